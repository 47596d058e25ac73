// A DefaultMapper that reports each callback that it gets, as "callback". It subscribes to its
// tasks' instances and messages its peers, so that the rarer callbacks come too.
#pragma once

#include <mappers/default_mapper.h>

#include "report.h"

namespace probe {

class Listener : public Mapping::DefaultMapper {
 public:
  using DefaultMapper::DefaultMapper;
  using MapperContext = Mapping::MapperContext;

  // As Legate's is.
  MapperSyncModel get_mapper_sync_model() const override {
    return SERIALIZED_NON_REENTRANT_MAPPER_MODEL;
  }

  using DefaultMapper::report_profiling;
  using DefaultMapper::select_sharding_functor;
#define PROBE_LISTEN(NAME, OP, PREFIX)                                       \
  void NAME(MapperContext context, const OP& op, const PREFIX##Input& input, \
            PREFIX##Output& output) override {                               \
    note(#NAME);                                                             \
    DefaultMapper::NAME(context, op, input, output);                         \
  }
  PROBE_LISTEN(slice_task, Task, SliceTask)
  PROBE_LISTEN(replicate_task, Task, ReplicateTask)
  PROBE_LISTEN(select_task_sources, Task, SelectTaskSrc)
  PROBE_LISTEN(select_sharding_functor, Task, SelectShardingFunctor)
  PROBE_LISTEN(map_inline, InlineMapping, MapInline)
  PROBE_LISTEN(map_copy, Copy, MapCopy)
  PROBE_LISTEN(select_partition_projection, Partition, SelectPartitionProjection)
  PROBE_LISTEN(map_partition, Partition, MapPartition)
  PROBE_LISTEN(memoize_operation, Mappable, Memoize)
#undef PROBE_LISTEN

// NOLINTBEGIN(bugprone-macro-parentheses): they are types.
#define PROBE_LISTEN(NAME, FIRST, SECOND)                                         \
  void NAME(MapperContext context, const FIRST& input, SECOND& output) override { \
    note(#NAME);                                                                  \
    DefaultMapper::NAME(context, input, output);                                  \
  }
  // NOLINTEND(bugprone-macro-parentheses)
  PROBE_LISTEN(select_task_options, Task, TaskOptions)
  PROBE_LISTEN(configure_context, Task, ContextConfigOutput)
  PROBE_LISTEN(select_tasks_to_map, SelectMappingInput, SelectMappingOutput)
  PROBE_LISTEN(select_steal_targets, SelectStealingInput, SelectStealingOutput)
  PROBE_LISTEN(map_must_epoch, MapMustEpochInput, MapMustEpochOutput)
  PROBE_LISTEN(map_future_map_reduction, FutureMapReductionInput, FutureMapReductionOutput)
#undef PROBE_LISTEN

  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    note("map_task");
    DefaultMapper::map_task(context, task, input, output);
    if (task.get_depth() == 0) return runtime->broadcast(context, "hello", 1);
    output.postmap_task = !task.must_epoch_task;
    output.task_prof_requests.add_measurement<Realm::ProfilingMeasurements::OperationTimeline>();
    for (const auto& instances : output.chosen_instances) {
      for (const Mapping::PhysicalInstance& instance : instances)
        runtime->subscribe(context, instance);
    }
  }

  void select_tunable_value(MapperContext context, const Task& task,
                            const SelectTunableInput& input, SelectTunableOutput& output) override {
    note("select_tunable_value");
    SelectTunableInput known = input;
    known.tunable_id = DEFAULT_TUNABLE_NODE_COUNT;
    DefaultMapper::select_tunable_value(context, task, known, output);
  }

  void postmap_task(MapperContext, const Task&, const PostMapInput&, PostMapOutput&) override {
    note("postmap_task");
  }
  void report_profiling(MapperContext, const Task&, const TaskProfilingInfo&) override {
    note("report_profiling");
  }
  void handle_message(MapperContext, const MapperMessage&) override { note("handle_message"); }
  void handle_instance_collection(MapperContext, const Mapping::PhysicalInstance&) override {
    note("handle_instance_collection");
  }

 private:
  static void note(const char* name) {
    report(Record().add_text("label", "callback").add_text("name", name));
  }
};

}  // namespace probe
