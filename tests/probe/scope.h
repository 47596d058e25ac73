// The regions and partitions that the steps of one running task can name.
#pragma once

#include "arguments.h"
#include "instances.h"

namespace probe {

class Scope {
 public:
  // The task's own regions are `@0`, `@1` and so on.
  Scope(const Task* task, Context context, Runtime* runtime)
      : task(task), context(context), runtime(runtime), barrier(arguments_of(*task).barrier) {
    for (size_t index = 0; index < task->regions.size(); ++index) {
      const LogicalRegion region = task->regions[index].region;
      data_["@" + std::to_string(index)] = {region, LogicalPartition::NO_PART};
    }
  }

  const Task* const task;
  const Context context;
  Runtime* const runtime;
  // The latest that this task or its ancestors made.
  PhaseBarrier barrier;
  std::map<std::string, Future> results;

  IndexSpace space(const std::string& text) const {
    const std::vector<Domain> rectangles = parse_rectangles(text);
    return rectangles.size() == 1 ? runtime->create_index_space(context, rectangles[0])
                                  : runtime->create_index_space(context, rectangles);
  }

  // One dimension, with `int` coordinates.
  IndexSpace narrow_space(const std::string& text) const {
    std::vector<Rect<1, int>> intervals;
    for (const Domain& interval : parse_rectangles(text)) {
      intervals.emplace_back(static_cast<int>(interval.lo()[0]),
                             static_cast<int>(interval.hi()[0]));
    }
    return runtime->create_index_space(context, intervals);
  }

  // Has the fields 0 and 1, and then one of each size in `extra`.
  FieldSpace field_space(const Step& step) const {
    const FieldSpace fields = runtime->create_field_space(context);
    FieldAllocator allocator = runtime->create_field_allocator(context, fields);
    for (FieldID field : {0, 1}) allocator.allocate_field(sizeof(Cell), field);
    FieldID next = 2;
    for (const std::string& size : split(step.text("extra"), ','))
      allocator.allocate_field(std::stoi(size), next++);
    return fields;
  }

  // region NAME over=RECTANGLES [unnamed] [extra=BYTES,...]
  void create_region(const Step& step) {
    const LogicalRegion region =
        runtime->create_logical_region(context, space(step.text("over")), field_space(step));
    if (!step.has("unnamed")) runtime->attach_name(region, step.name.c_str());
    add_region(step.name, region);
  }

  void add_region(const std::string& name, LogicalRegion region) {
    data_[name] = {region, LogicalPartition::NO_PART};
  }

  // partition NAME of=REGION over=COLOURS [by_field]: equal pieces, or by the colour in field 0.
  void create_partition(const Step& step) {
    const LogicalRegion root = data(step.text("of")).root;
    const IndexSpace colors = space(step.text("over"));
    const IndexPartition spaces =
        step.has("by_field")
            ? runtime->create_partition_by_field(context, root, root, 0, colors)
            : runtime->create_equal_partition(context, root.get_index_space(), colors);
    const LogicalPartition pieces = runtime->get_logical_partition(root, spaces);
    runtime->attach_name(pieces, step.name.c_str());
    data_[step.name] = {root, pieces};
  }

  // `NAME:PRIVILEGE[:FIELD]`. A partition gives each point its piece, and `NAME/3` is one piece.
  RegionRequirement requirement(const std::string& text) const {
    static const std::map<std::string, PrivilegeMode> privileges{
        {"write", LEGION_WRITE_DISCARD},
        {"read", LEGION_READ_ONLY},
        {"update", LEGION_READ_WRITE},
        {"share", LEGION_READ_WRITE},
        {"reduce", LEGION_REDUCE},
        {"none", LEGION_NO_ACCESS},
        {"raise", LEGION_REDUCE},
        {"reduce_together", LEGION_REDUCE},
        {"consume", LEGION_READ_ONLY | LEGION_DISCARD_OUTPUT_MASK}};
    const std::vector<std::string> parts = split(text, ':'), path = split(parts[0], '/');
    const auto& [root, pieces] = data(path[0]);
    const CoherenceProperty coherence = parts[1] == "share" || parts[1] == "reduce_together"
                                            ? LEGION_SIMULTANEOUS
                                            : LEGION_EXCLUSIVE;
    const PrivilegeMode privilege = privileges.at(parts[1]);
    RegionRequirement result(root, privilege == LEGION_REDUCE ? LEGION_READ_ONLY : privilege,
                             coherence, root);
    if (path.size() > 1) {
      result.region = runtime->get_logical_subregion_by_color(pieces, parse_point(path[1]));
    } else if (pieces.exists()) {
      result = RegionRequirement(pieces, 0, result.privilege, coherence, root);
    }
    if (privilege == LEGION_REDUCE) {
      result.privilege = privilege;
      result.redop = parts[1] == "raise" ? LEGION_REDOP_MAX_INT64 : LEGION_REDOP_SUM_INT64;
    }
    return parts.size() > 2 ? result.add_field(std::stoi(parts[2]))
                            : result.add_field(0).add_field(1);
  }

 private:
  struct Data {
    LogicalRegion root;
    LogicalPartition pieces;
  };

  const Data& data(const std::string& name) const {
    if (data_.count(name) == 0) fail("no region or partition is called " + name);
    return data_.at(name);
  }

  std::map<std::string, Data> data_;
};

}  // namespace probe
