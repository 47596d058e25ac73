// MappleMapper: the rules over DefaultMapper, in one object that a program can subclass.

#include "layer.h"

namespace mapple {

class MappleMapper::Shim : public Layer {
 public:
  using Layer::Layer;
};

MappleMapper::MappleMapper(MapperRuntime* runtime, Machine machine, Processor processor,
                           const char* name)
    : DefaultMapper(runtime, machine, processor, name),
      shim_(std::make_unique<Shim>(Base{*this, this, true, true}, processor)) {
  Layer::uninstalled().insert(processor);
}

MappleMapper::~MappleMapper() = default;

void MappleMapper::select_task_options(MapperContext context, const Task& task,
                                       TaskOptions& output) {
  shim_->select_task_options(context, task, output);
}

#define MAPPLE_SHARD(OP)                                                                  \
  void MappleMapper::select_sharding_functor(MapperContext context, const Legion::OP& op, \
                                             const SelectShardingFunctorInput& input,     \
                                             SelectShardingFunctorOutput& output) {       \
    shim_->placer.shard(context, op, input, output);                                      \
  }
MAPPLE_SHARD(Task)
MAPPLE_SHARD(Copy)
MAPPLE_SHARD(Fill)
MAPPLE_SHARD(Partition)
#undef MAPPLE_SHARD

// Defines a callback that has an input and an output.
#define MAPPLE_PASS(NAME, OP, PREFIX, HANDLER)                                                     \
  void MappleMapper::NAME(MapperContext context, const Legion::OP& op, const PREFIX##Input& input, \
                          PREFIX##Output& output) {                                                \
    shim_->HANDLER(context, op, input, output);                                                    \
  }
MAPPLE_PASS(slice_task, Task, SliceTask, slice_task)
MAPPLE_PASS(replicate_task, Task, ReplicateTask, placer.replicate)
MAPPLE_PASS(map_task, Task, MapTask, map_task)
MAPPLE_PASS(map_inline, InlineMapping, MapInline, map_operation)
MAPPLE_PASS(map_copy, Copy, MapCopy, map_operation)
MAPPLE_PASS(map_partition, Partition, MapPartition, map_operation)
MAPPLE_PASS(memoize_operation, Mappable, Memoize, memoize_operation)
#undef MAPPLE_PASS

void MappleMapper::select_tasks_to_map(MapperContext context, const SelectMappingInput& input,
                                       SelectMappingOutput& output) {
  shim_->gate.select(context, input, output);
}

void MappleMapper::report_profiling(MapperContext, const Task& task,
                                    const TaskProfilingInfo& input) {
  if (input.task_response) shim_->gate.release(task);
}

void MappleMapper::configure_context(MapperContext context, const Task& task,
                                     ContextConfigOutput& output) {
  shim_->configure_context(context, task, output);
}

Processor MappleMapper::default_policy_select_initial_processor(MapperContext context,
                                                                const Task& task) {
  const Launch launch = shim_->launches.launch(context, task);
  return shim_->placer.destination(
      launch, task,
      launch.plan->is_placed()
          ? local_proc
          : DefaultMapper::default_policy_select_initial_processor(context, task));
}

void MappleMapper::default_policy_rank_processor_kinds(MapperContext context, const Task& task,
                                                       std::vector<Processor::Kind>& ranking) {
  DefaultMapper::default_policy_rank_processor_kinds(context, task, ranking);
  // map_must_epoch asks here. Other tasks must not, as DefaultMapper keeps their answer for good.
  if (!task.must_epoch_task) return;
  for (const ffi::Kind kind : shim_->launches.launch(context, task).plan->ruled_kind())
    ranking.insert(ranking.begin(), to_legion(kind));
}

void MappleMapper::default_policy_select_target_processors(MapperContext context, const Task& task,
                                                           std::vector<Processor>& targets) {
  targets = shim_->with_launch(context, task, [&](const Placed& launch) {
    return shim_->tasks.ruled_targets(launch, task);
  });
  if (targets.empty())
    DefaultMapper::default_policy_select_target_processors(context, task, targets);
}

TaskPriority MappleMapper::default_policy_select_task_priority(MapperContext context,
                                                               const Task& task) {
  const auto ruled = shim_->with_launch(context, task, [&](const Placed& launch) {
    return TaskMapper::ruled_priority(launch, task);
  });
  return ruled ? *ruled : DefaultMapper::default_policy_select_task_priority(context, task);
}

bool MappleMapper::default_policy_select_must_epoch_processors(
    MapperContext context, const std::vector<std::set<const Task*>>& groups, Processor::Kind kind,
    std::map<const Task*, Processor>& processors) {
  std::vector<const Task*> tasks;
  for (const auto& group : groups) tasks.insert(tasks.end(), group.begin(), group.end());
  const auto ruled = shim_->placer.place_epoch(
      context, tasks, groups, [&](const Task*) { return kind_of(kind); }, true);
  processors.insert(ruled.begin(), ruled.end());
  return !ruled.empty() || DefaultMapper::default_policy_select_must_epoch_processors(
                               context, groups, kind, processors);
}

Memory MappleMapper::default_policy_select_constrained_instance_constraints(
    MapperContext context, const std::vector<const Task*>& tasks,
    const std::vector<unsigned>& indexes, const std::vector<Processor>& processors,
    const std::set<LogicalRegion>& regions, const std::set<FieldID>& fields,
    LayoutConstraintSet& constraints) {
  Site site{indexes.front(), {}, ffi::Role::Shared, processors};
  site.usual_memory = DefaultMapper::default_policy_select_constrained_instance_constraints(
      context, tasks, indexes, processors, regions, fields, constraints);
  const Inventory inventory{shim_->rank, runtime, context};
  const Instances ruled =
      share_in_epoch(inventory, shim_->base, shim_->launches.launch(context, *tasks.front()), tasks,
                     indexes, site);
  if (ruled.empty()) return site.usual_memory;
  // DefaultMapper then finds that instance.
  const FieldConstraint needed = constraints.field_constraint;
  constraints = inventory.constraints_of(ruled.front());
  constraints.field_constraint = needed;
  return ruled.front().get_location();
}

}  // namespace mapple
