// One run of an example, and shorthands for the regions, partitions and launches that it makes.
#pragma once

#include <legion.h>

#include <cstdint>
#include <functional>

#include "observe.h"
#include "options.h"

namespace examples {

using namespace Legion;

// The options of every run, parsed alike by each rank before Legion starts.
inline std::vector<Options> all_runs;

// What every task is passed.
struct Arguments {
  int run;
  int step;
};

// What the body of a task is given.
struct Call {
  const Task* task;
  const std::vector<PhysicalRegion>& regions;
  Context context;
  Runtime* runtime;

  const Arguments& arguments() const { return *static_cast<const Arguments*>(task->args); }
  const Options& options() const { return all_runs.at(arguments().run); }
  Domain domain(size_t index) const {
    return runtime->get_index_space_domain(task->regions[index].region.get_index_space());
  }
};

// Affine accessors follow an instance's strides, so the mapper may choose the layout.
template <PrivilegeMode Privilege, int N, typename Value = double>
using Access =
    FieldAccessor<Privilege, Value, N, coord_t, Realm::AffineAccessor<Value, N, coord_t>>;
template <int N>
using SumAccess = ReductionAccessor<SumReduction<double>, false, N, coord_t,
                                    Realm::AffineAccessor<double, N, coord_t>>;

// Inputs come from a formula, so that the serial check needs no copy of them.
inline uint64_t scramble(uint64_t seed, uint64_t position) {
  uint64_t bits = (position * 4099 + seed + 1) * 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 31)) * 0xd6e8feb86659fd93;
  return bits >> 33;
}

struct Partition {
  LogicalRegion root;
  LogicalPartition pieces;

  // Each point of a launch uses the piece that has the point as its colour.
  RegionRequirement use(PrivilegeMode privilege, const std::vector<FieldID>& fields) const {
    RegionRequirement requirement =
        privilege == LEGION_REDUCE
            ? RegionRequirement(pieces, 0, LEGION_REDOP_SUM_FLOAT64, LEGION_EXCLUSIVE, root)
            : RegionRequirement(pieces, 0, privilege, LEGION_EXCLUSIVE, root);
    return requirement.add_fields(fields);
  }
};

inline RegionRequirement use(LogicalRegion region, PrivilegeMode privilege, LogicalRegion parent,
                             const std::vector<FieldID>& fields) {
  return RegionRequirement(region, privilege, LEGION_EXCLUSIVE, parent).add_fields(fields);
}

// All index launches of a run have one shape, so one prediction of `mapple map` covers them.
class Run {
 public:
  Run(Context context, Runtime* runtime, int number)
      : context(context), runtime(runtime), number_(number) {}
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run() {
    for (LogicalRegion region : regions_) runtime->destroy_logical_region(context, region);
  }

  const Context context;
  Runtime* const runtime;

  const Options& options() const { return all_runs.at(number_); }
  const Domain& shape() const { return shape_; }
  IndexSpace colors() const { return colors_; }

  void set_shape(const Domain& shape) {
    shape_ = shape;
    colors_ = runtime->create_index_space(context, shape);
  }

  // The fields are numbered from 0 and hold 8 bytes each.
  LogicalRegion create_region(const char* name, const Domain& bounds, FieldID field_count) {
    const FieldSpace fields = runtime->create_field_space(context);
    FieldAllocator allocator = runtime->create_field_allocator(context, fields);
    for (FieldID field = 0; field < field_count; ++field) allocator.allocate_field(8, field);
    regions_.push_back(runtime->create_logical_region(
        context, runtime->create_index_space(context, bounds), fields));
    runtime->attach_name(regions_.back(), name);
    return regions_.back();
  }

  Partition name_partition(const char* name, LogicalRegion root, IndexPartition spaces) const {
    const LogicalPartition pieces =
        runtime->get_logical_partition_by_tree(spaces, root.get_field_space(), root.get_tree_id());
    runtime->attach_name(pieces, name);
    return {root, pieces};
  }

  // Gives each point of the launch the part of `region` within `bounds_of(point)`.
  Partition partition(const char* name, LogicalRegion region, PartitionKind kind,
                      const std::function<Domain(const DomainPoint&)>& bounds_of,
                      Color color = LEGION_AUTO_GENERATE_ID) const {
    std::map<DomainPoint, Domain> bounds;
    for (Domain::DomainPointIterator point(shape_); point; ++point)
      bounds[*point] = bounds_of(*point);
    return name_partition(
        name, region,
        runtime->create_partition_by_domain(context, region.get_index_space(), bounds, colors_,
                                            /*perform_intersections=*/true, kind, color));
  }

  FutureMap launch(TaskID task, const std::vector<RegionRequirement>& uses, int step = 0) const {
    const Arguments arguments{number_, step};
    IndexTaskLauncher launcher(task, colors_, UntypedBuffer(&arguments, sizeof arguments),
                               ArgumentMap());
    launcher.region_requirements = uses;
    return runtime->execute_index_space(context, launcher);
  }

  void fill(const Partition& target, FieldID field, double value) const {
    IndexFillLauncher launcher(colors_, target.pieces, target.root,
                               UntypedBuffer(&value, sizeof value));
    launcher.add_field(field);
    runtime->fill_fields(context, launcher);
  }

  void copy(const Partition& within, FieldID source, FieldID destination) const {
    IndexCopyLauncher launcher(colors_);
    launcher.add_copy_requirements(within.use(LEGION_READ_ONLY, {source}),
                                   within.use(LEGION_WRITE_DISCARD, {destination}));
    runtime->issue_copy_operation(context, launcher);
  }

  Future time_when_idle() const {
    return runtime->get_current_time(context, runtime->issue_execution_fence(context));
  }

  // Waits for all that was launched, and gives the end of a title, such as " in 0.25 s".
  std::string time_since(const Future& started) const {
    const double ended = time_when_idle().get_result<double>(/*silence_warnings=*/true);
    return " in " + std::to_string(ended - started.get_result<double>(true)) + " s";
  }

  // Runs the single task that returns the largest difference from the serial computation.
  double check(TaskID task, LogicalRegion region, FieldID field) const {
    const Arguments arguments{number_, 0};
    TaskLauncher launcher(task, UntypedBuffer(&arguments, sizeof arguments));
    launcher.add_region_requirement(use(region, LEGION_READ_ONLY, region, {field}));
    return runtime->execute_task(context, launcher).get_result<double>(/*silence_warnings=*/true);
  }

 private:
  int number_;
  Domain shape_;
  IndexSpace colors_;
  std::vector<LogicalRegion> regions_;
};

}  // namespace examples
