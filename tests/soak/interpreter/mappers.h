// Mappers of the program's own, for a file to be laid over.
#pragma once

#include <mappers/default_mapper.h>
#include <mappers/forwarding_mapper.h>

#include <cstring>

#include "cells.h"

namespace soak {

using namespace Legion::Mapping;

constexpr MapperID library_mapper_id = 7;
constexpr ShardingID own_sharding_id = 77;
constexpr TunableID own_tunable_id = 11;
constexpr Cell own_tunable_value = 42;

// Task tags with which a launch asks OwnMapper for the rest of what a mapper may say.
enum Habit : MappingTagID {
  replicates = 1024,
  is_thorough = 2048,
  roams = 4096,
  inlines = 8192,
  binds_to_ranks = 16384,
  skips_valid = 32768
};

// Region tags. Legion would lose the pending reductions of one that is not tracked.
constexpr MappingTagID untracked_tag = 32, eager_tag = 64;

struct BackwardsSharding : ShardingFunctor {
  ShardID shard(const DomainPoint& point, const Domain&, const size_t shards) override {
    return shards - 1 - point[0] % shards;
  }
};

// Decides otherwise than DefaultMapper wherever it can, and relies on what it asked for. To it,
// region tag 1 asks for Fortran order, and task tag 16 for a high priority.
class OwnMapper : public DefaultMapper {
 public:
  OwnMapper(MapperRuntime* runtime, Machine machine, Processor processor)
      : DefaultMapper(runtime, machine, processor, "own") {}

  void select_task_options(MapperContext context, const Task& task, TaskOptions& output) override {
    DefaultMapper::select_task_options(context, task, output);
    if (!is_ordinary(task)) return;
    output.check_collective_regions.clear();
    if (!task.is_index_space) output.initial_proc = nth(output.initial_proc.kind(), task.task_id);
    output.inline_task = (task.tag & inlines) != 0;
    output.replicate = (task.tag & replicates) != 0;
    if (output.replicate || output.inline_task || task.local_function)
      output.initial_proc = task.orig_proc;
    if ((task.tag & roams) != 0) output.stealable = output.map_locally = true;
    if ((task.tag & skips_valid) != 0) output.valid_instances = false;
    runtime->update_mappable_data(context, task, &note, sizeof note);
  }

  // Two shards on the parent's rank.
  void replicate_task(MapperContext context, const Task& task, const ReplicateTaskInput& input,
                      ReplicateTaskOutput& output) override {
    if (task.get_depth() == 0) return DefaultMapper::replicate_task(context, task, input, output);
    expect((task.tag & replicates) != 0, "a task to replicate that it had not asked for");
    output.chosen_variant =
        default_find_preferred_variant(task, context, true, true, Processor::LOC_PROC).variant;
    Machine::ProcessorQuery cpus(machine);
    cpus.only_kind(Processor::LOC_PROC).same_address_space_as(task.orig_proc);
    output.target_processors = {cpus.first(), cpus.next(cpus.first())};
  }

  using DefaultMapper::select_sharding_functor;
  void select_sharding_functor(MapperContext, const Task&, const SelectShardingFunctorInput&,
                               SelectShardingFunctorOutput& output) override {
    output.chosen_functor = own_sharding_id;
  }

  void slice_task(MapperContext, const Task& task, const SliceTaskInput& input,
                  SliceTaskOutput& output) override {
    if (is_ordinary(task)) expect_note(task);
    for (Domain::DomainPointIterator point(input.domain); point; point++) {
      const Processor::Kind kind = task.target_proc.kind();
      const size_t step = (task.tag & binds_to_ranks) != 0 ? count_of(kind) / total_nodes : 1;
      output.slices.emplace_back(Domain(*point, *point), nth(kind, (*point)[0] * step),
                                 /*recurse=*/false, /*stealable=*/false);
    }
  }

  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    if (!is_ordinary(task) || !task.output_regions.empty()) {
      return DefaultMapper::map_task(context, task, input, output);
    }
    expect_note(task);
    expect_its_options(task, input);
    const Processor processor =
        input.shard_processor.exists() ? input.shard_processor : task.target_proc;
    const VariantInfo variant =
        default_find_preferred_variant(task, context, true, true, processor.kind());
    output.chosen_variant = variant.variant;
    output.target_procs = {processor};
    output.task_priority = task.tag == 16 ? 1 : 0;
    for (size_t index = 0; index < task.regions.size(); ++index) {
      const RegionRequirement& requirement = task.regions[index];
      const bool is_virtual = requirement.prop == LEGION_EXCLUSIVE && !variant.is_leaf &&
                              (variant.is_inner || requirement.redop != 0);
      if (requirement.privilege == LEGION_NO_ACCESS) continue;
      output.chosen_instances[index] = {is_virtual ? PhysicalInstance::get_virtual_instance()
                                                   : own_instance(context, processor, requirement)};
    }
    if ((task.tag & is_thorough) != 0)
      say_everything(context, task, input, variant.is_leaf, output);
    if (is_restated(task)) {
      output.postmap_task = true;
      chosen_[task.get_unique_id()] = output.chosen_instances;
    }
    if (is_profiled(task)) {
      output.task_prof_requests.add_measurement<Realm::ProfilingMeasurements::OperationTimeline>();
    }
  }

  void postmap_task(MapperContext, const Task& task, const PostMapInput& input,
                    PostMapOutput&) override {
    const auto chosen = chosen_.extract(task.get_unique_id());
    expect(chosen || (task.tag & is_thorough) != 0, "a task to postmap that it had not asked for");
    expect(!chosen || chosen.mapped() == input.mapped_regions, "other instances than it chose");
  }

  using DefaultMapper::report_profiling;
  void report_profiling(MapperContext, const Task& task, const TaskProfilingInfo& input) override {
    using Timeline = Realm::ProfilingMeasurements::OperationTimeline;
    expect(is_profiled(task) && input.profiling_responses.has_measurement<Timeline>(),
           "a profiling report that it did not ask for");
  }

  void select_tunable_value(MapperContext context, const Task& task,
                            const SelectTunableInput& input, SelectTunableOutput& output) override {
    if (input.tunable_id != own_tunable_id) {
      return DefaultMapper::select_tunable_value(context, task, input, output);
    }
    output.value = &tunable_;
    output.size = sizeof tunable_;
    output.take_ownership = false;
  }

 protected:
  // A file only repeats this mapper if it also has that layout where DefaultMapper makes the
  // instances, as for must-epoch launches.
  void default_policy_select_constraints(MapperContext context, LayoutConstraintSet& layout,
                                         Memory memory, const RegionRequirement& wanted) override {
    DefaultMapper::default_policy_select_constraints(context, layout, memory, wanted);
    order_as_restated(layout, wanted.region);
  }

  Memory default_policy_select_constrained_instance_constraints(
      MapperContext context, const std::vector<const Task*>& tasks,
      const std::vector<unsigned>& indexes, const std::vector<Processor>& processors,
      const std::set<LogicalRegion>& regions, const std::set<FieldID>& fields,
      LayoutConstraintSet& layout) override {
    order_as_restated(layout, *regions.begin());
    return DefaultMapper::default_policy_select_constrained_instance_constraints(
        context, tasks, indexes, processors, regions, fields, layout);
  }

 private:
  static constexpr Cell note = 0x5eed5eed;
  Cell tunable_ = own_tunable_value;
  std::map<UniqueID, std::vector<std::vector<PhysicalInstance>>> chosen_;

  static bool is_ordinary(const Task& task) {
    return task.get_depth() > 0 && !task.must_epoch_task;
  }

  static void order_as_restated(LayoutConstraintSet& layout, LogicalRegion region) {
    if (!find_step("machine").has("restated")) return;
    std::vector order{LEGION_DIM_F};
    for (int axis = region.get_dim(); axis-- > 0;)
      order.push_back(static_cast<DimensionKind>(LEGION_DIM_X + axis));
    layout.ordering_constraint = OrderingConstraint(order, /*contiguous=*/false);
  }

  static bool is_profiled(const Task& task) { return is_ordinary(task) && task.task_id % 2 == 0; }

  static void expect(bool holds, const char* complaint) {
    if (holds) return;
    std::fprintf(stderr, "error: the program's mapper got %s\n", complaint);
    std::abort();
  }

  static void expect_note(const Task& task) {
    expect(task.mapper_data_size >= sizeof note &&
               std::memcmp(task.mapper_data, &note, sizeof note) == 0,
           "a task without the data that it had stored");
  }

  // The file only repeats this mapper's choices. A task that waits may need instances of its own.
  static bool is_restated(const Task& task) {
    return task.task_id < script.size() && find_step("machine").has("restated") &&
           script[task.task_id].text("form") == "leaf" && task.wait_barriers.empty() &&
           task.grants.empty();
  }

  void expect_its_options(const Task& task, const MapTaskInput& input) const {
    const auto is_empty = [](const auto& instances) { return instances.empty(); };
    expect((task.tag & skips_valid) == 0 ||
               std::all_of(input.valid_instances.begin(), input.valid_instances.end(), is_empty),
           "valid instances that it had not asked for");
    expect((task.tag & roams) == 0 || !script[task.task_id].has("assumes") ||
               task.orig_proc.address_space() == node_id,
           "a task to map away from its origin");
  }

  void say_everything(MapperContext context, const Task& task, const MapTaskInput& input,
                      bool is_leaf, MapTaskOutput& output) {
    const Memory memory =
        default_policy_select_target_memory(context, output.target_procs.front(), {}, {});
    output.postmap_task = true;
    output.future_locations.assign(task.futures.size(), memory);
    if (is_leaf) output.leaf_pool_bounds[memory] = PoolBounds(1024, 16);
    for (unsigned index = 0; index < task.regions.size(); ++index) {
      if (task.regions[index].privilege != LEGION_READ_ONLY) continue;
      output.source_instances[index] = input.valid_instances[index];
      runtime->acquire_and_filter_instances(context, output.source_instances[index]);
      if (task.regions[index].tag == untracked_tag) output.untracked_valid_regions.insert(index);
    }
  }

  size_t count_of(Processor::Kind kind) const {
    return Machine::ProcessorQuery(machine).only_kind(kind).count();
  }

  // Counts back from the last processor of the last node.
  Processor nth(Processor::Kind kind, size_t number) const {
    Machine::ProcessorQuery query(machine);
    query.only_kind(kind);
    const std::set<Processor> all(query.begin(), query.end());
    return *std::next(all.rbegin(), static_cast<long>(number % all.size()));
  }

  // Just the requirement's cells and fields, as an array of structs in C order by default.
  PhysicalInstance own_instance(MapperContext context, Processor processor,
                                const RegionRequirement& requirement) {
    const Memory memory = default_policy_select_target_memory(context, processor, {}, {});
    const bool reduces = requirement.redop != 0;
    LayoutConstraintSet layout;
    layout.add_constraint(FieldConstraint(requirement.privilege_fields, false, false));
    layout.add_constraint(SpecializedConstraint(
        reduces ? LEGION_AFFINE_REDUCTION_SPECIALIZE : LEGION_AFFINE_SPECIALIZE,
        requirement.redop));
    std::vector order{LEGION_DIM_F, LEGION_DIM_Y, LEGION_DIM_X};
    if (requirement.tag == 1) std::swap(order[1], order[2]);
    layout.add_constraint(OrderingConstraint(order, /*contiguous=*/false));
    PhysicalInstance instance;
    bool is_new = false;
    const bool writes_together = (requirement.prop & LEGION_COLLECTIVE_MASK) != 0 &&
                                 (requirement.privilege & LEGION_WRITE_PRIV) != 0;
    expect(reduces || writes_together
               ? runtime->create_physical_instance(context, memory, layout, {requirement.region},
                                                   instance)
               : runtime->find_or_create_physical_instance(context, memory, layout,
                                                           {requirement.region}, instance, is_new),
           "no instance");
    if (requirement.tag == eager_tag)
      runtime->set_garbage_collection_priority(context, instance, LEGION_GC_EAGER_PRIORITY);
    return instance;
  }
};

// Is no DefaultMapper, and has another synchronisation model.
struct Forwarder : ForwardingMapper {
  using ForwardingMapper::ForwardingMapper;
  const char* get_mapper_name() const override { return "forwarder"; }
  MapperSyncModel get_mapper_sync_model() const override {
    return SERIALIZED_NON_REENTRANT_MAPPER_MODEL;
  }
};

inline void install_mappers(Machine machine, Runtime* runtime,
                            const std::set<Processor>& processors) {
  const Step& wishes = find_step("machine");
  for (const Processor processor : processors) {
    const auto own = [&] {
      return new OwnMapper(runtime->get_mapper_runtime(), machine, processor);
    };
    if (wishes.text("mapper") == "own") runtime->replace_default_mapper(own(), processor);
    if (wishes.text("mapper") == "forwarder") {
      runtime->replace_default_mapper(new Forwarder(own()), processor);
    }
    if (wishes.has("library")) runtime->add_mapper(library_mapper_id, own(), processor);
  }
}

}  // namespace soak
