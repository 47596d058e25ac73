// The rules over a mapper that the program made, which stays alive and gets every other callback.
#pragma once

#include <mappers/forwarding_mapper.h>

#include "job/reload.h"
#include "layer.h"
#include "scheduling/reports.h"

namespace mapple {

class Overlay final : public ForwardingMapper {
 public:
  // It owns `base.mapper`.
  Overlay(const Base& base, Processor processor)
      : ForwardingMapper(&base.mapper), layer_(base, processor) {}

  void select_task_options(MapperContext context, const Task& task, TaskOptions& output) override {
    layer_.select_task_options(context, task, output);
  }

  using ForwardingMapper::select_sharding_functor;
#define MAPPLE_PASS(NAME, OP, PREFIX, HANDLER)                                       \
  void NAME(MapperContext context, const Legion::OP& op, const PREFIX##Input& input, \
            PREFIX##Output& output) override {                                       \
    layer_.HANDLER(context, op, input, output);                                      \
  }
  MAPPLE_PASS(select_sharding_functor, Task, SelectShardingFunctor, placer.shard)
  MAPPLE_PASS(select_sharding_functor, Copy, SelectShardingFunctor, placer.shard)
  MAPPLE_PASS(select_sharding_functor, Fill, SelectShardingFunctor, placer.shard)
  MAPPLE_PASS(select_sharding_functor, Partition, SelectShardingFunctor, placer.shard)
  MAPPLE_PASS(slice_task, Task, SliceTask, slice_task)
  MAPPLE_PASS(replicate_task, Task, ReplicateTask, placer.replicate)
  MAPPLE_PASS(map_inline, InlineMapping, MapInline, map_operation)
  MAPPLE_PASS(map_copy, Copy, MapCopy, map_operation)
  MAPPLE_PASS(map_partition, Partition, MapPartition, map_operation)
  MAPPLE_PASS(memoize_operation, Mappable, Memoize, memoize_operation)
#undef MAPPLE_PASS

  void select_tasks_to_map(MapperContext context, const SelectMappingInput& input,
                           SelectMappingOutput& output) override {
    layer_.gate.select(context, input, output);
  }

  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    if (layer_.map_task(context, task, input, output))
      reports_.borrow(task, !output.copy_prof_requests.empty());
  }

  using ForwardingMapper::report_profiling;
  void report_profiling(MapperContext context, const Task& task,
                        const TaskProfilingInfo& input) override {
    if (input.task_response) layer_.gate.release(task);
    if (const auto asked = reports_.as_asked(task, input))
      mapper->report_profiling(context, task, *asked);
  }

  void configure_context(MapperContext context, const Task& task,
                         ContextConfigOutput& output) override {
    layer_.configure_context(context, task, output);
  }

  void select_tunable_value(MapperContext context, const Task& task,
                            const SelectTunableInput& input, SelectTunableOutput& output) override {
    if (input.mapping_tag != reload_tag) mapper->select_tunable_value(context, task, input, output);
  }

  void map_must_epoch(MapperContext context, const MapMustEpochInput& input,
                      MapMustEpochOutput& output) override {
    mapper->map_must_epoch(context, input, output);
    std::map<const Task*, Processor> processors;
    for (size_t index = 0; index < input.tasks.size(); ++index)
      processors[input.tasks[index]] = output.task_processors[index];
    std::vector<std::vector<const Task*>> groups;
    groups.reserve(input.constraints.size());
    for (const MappingConstraint& constraint : input.constraints)
      groups.push_back(constraint.constrained_tasks);
    const auto ruled = layer_.placer.place_epoch(
        context, input.tasks, groups, [&](const Task* task) { return kind_of(processors[task]); },
        input.shard_mapping.empty());
    if (!input.shard_mapping.empty()) return;
    if (!ruled.empty()) processors = ruled;
    for (size_t index = 0; index < input.tasks.size(); ++index)
      output.task_processors[index] = processors[input.tasks[index]];

    for (size_t index = 0; index < groups.size(); ++index) {
      const std::vector<unsigned>& indexes = input.constraints[index].requirement_indexes;
      Site site{indexes.front(), {}, ffi::Role::Shared, {}, {}, output.constraint_mappings[index]};
      for (const Task* task : groups[index]) site.processors.push_back(processors[task]);
      site.needs_mapping = !ruled.empty() && !site.usual.empty() &&
                           !contains(layer_.rank.topology.memories(site.processors),
                                     site.usual.front().get_location());
      const Instances shared = share_in_epoch(
          {layer_.rank, runtime, context}, layer_.base,
          layer_.launches.launch(context, *groups[index].front()), groups[index], indexes, site);
      if (!shared.empty()) output.constraint_mappings[index] = shared;
    }
  }

  // ForwardingMapper leaves these two out.
  void map_future_map_reduction(MapperContext context, const FutureMapReductionInput& input,
                                FutureMapReductionOutput& output) override {
    mapper->map_future_map_reduction(context, input, output);
  }
  void handle_instance_collection(MapperContext context,
                                  const PhysicalInstance& instance) override {
    mapper->handle_instance_collection(context, instance);
  }

 private:
  Layer layer_;
  Reports reports_;
};

}  // namespace mapple
