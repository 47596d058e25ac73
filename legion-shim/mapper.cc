// Legion's callbacks. Each passes to DefaultMapper whatever no rule decides.

#include "shim.h"

namespace mapple {

MappleMapper::MappleMapper(MapperRuntime* runtime, Machine machine, Processor processor,
                           const char* name)
    : DefaultMapper(runtime, machine, processor, name), shim_(std::make_unique<Shim>(*this)) {
  shim_->rank().mapper_created();
}

MappleMapper::~MappleMapper() { shim_->rank().mapper_deleted(); }

void MappleMapper::select_task_options(MapperContext context, const Task& task,
                                       TaskOptions& output) {
  shim_->begin_launch(context, task);
  DefaultMapper::select_task_options(context, task, output);
  // Choosing the processor may have added to the stamp.
  const Subject subject = shim_->subject(context, task);
  if (!task.is_index_space || subject.stamp.rule == 0)
    shim_->sight(context, subject, output.initial_proc.kind());
  shim_->adjust_options(context, subject, output);
}

void MappleMapper::select_sharding_functor(MapperContext context, const Task& task,
                                           const SelectShardingFunctorInput& input,
                                           SelectShardingFunctorOutput& output) {
  DefaultMapper::select_sharding_functor(context, task, input, output);
  if (const ShardingID id = shim_->choose_functor(context, task, input.shard_mapping))
    output.chosen_functor = id;
}

void MappleMapper::slice_task(MapperContext context, const Task& task, const SliceTaskInput& input,
                              SliceTaskOutput& output) {
  if (shim_->slice(context, task, input, output)) {
    shim_->adjust_slices(context, task, input, output);
  } else {
    DefaultMapper::slice_task(context, task, input, output);
  }
}

void MappleMapper::select_tasks_to_map(MapperContext context, const SelectMappingInput& input,
                                       SelectMappingOutput& output) {
  shim_->select_tasks(context, input, output);
}

void MappleMapper::replicate_task(MapperContext context, const Task& task,
                                  const ReplicateTaskInput& input, ReplicateTaskOutput& output) {
  if (!shim_->replicate(context, task, output))
    DefaultMapper::replicate_task(context, task, input, output);
}

void MappleMapper::map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                            MapTaskOutput& output) {
  shim_->map(context, task, input, output);
}

void MappleMapper::map_inline(MapperContext context, const InlineMapping& mapping,
                              const MapInlineInput& input, MapInlineOutput& output) {
  MapInlineInput visible = input;
  shim_->hide_ruled_layouts(context, mapping.requirement, visible.valid_instances);
  DefaultMapper::map_inline(context, mapping, visible, output);
}

void MappleMapper::map_partition(MapperContext context, const Partition& partition,
                                 const MapPartitionInput& input, MapPartitionOutput& output) {
  MapPartitionInput visible = input;
  shim_->hide_compact_layouts(context, visible.valid_instances);
  DefaultMapper::map_partition(context, partition, visible, output);
}

void MappleMapper::report_profiling(MapperContext context, const Task& task,
                                    const TaskProfilingInfo& input) {
  if (input.task_response) shim_->rank().throttle.release(runtime, context, task);
}

void MappleMapper::configure_context(MapperContext context, const Task& task,
                                     ContextConfigOutput& output) {
  DefaultMapper::configure_context(context, task, output);
  Rank& rank = shim_->rank();
  rank.mapper_used();
  // Such traces could never be replayed, and recording them again and again is slow.
  if (rank.may_swap() || rank.job->is_dynamic(rank.settings.first_version))
    output.auto_tracing_enabled = false;
}

void MappleMapper::memoize_operation(MapperContext context, const Mappable& mappable,
                                     const MemoizeInput& input, MemoizeOutput& output) {
  DefaultMapper::memoize_operation(context, mappable, input, output);
  if (shim_->rank().may_swap()) {
    if (mappable.get_parent_task()->get_total_shards() > 1) {
      stop("swapping mappers is unsafe in a replicated task's traces; add -lg:no_tracing");
    }
    output.memoize = false;
  } else if (const Task* task = mappable.as_task()) {
    output.memoize = output.memoize && shim_->may_be_replayed(context, *task);
  }
}

void MappleMapper::handle_message(MapperContext context, const MapperMessage& message) {
  if (!shim_->rank().receive(runtime, context, message))
    DefaultMapper::handle_message(context, message);
}

Processor MappleMapper::default_policy_select_initial_processor(MapperContext context,
                                                                const Task& task) {
  const Processor ruled = shim_->initial_processor(context, task);
  return ruled.exists() ? ruled
                        : DefaultMapper::default_policy_select_initial_processor(context, task);
}

void MappleMapper::default_policy_rank_processor_kinds(MapperContext context, const Task& task,
                                                       std::vector<Processor::Kind>& ranking) {
  DefaultMapper::default_policy_rank_processor_kinds(context, task, ranking);
  // map_must_epoch asks here. Other tasks must not, as DefaultMapper keeps their answer for good.
  if (task.must_epoch_task) shim_->prefer_ruled_kind(context, task, ranking);
}

void MappleMapper::default_policy_select_target_processors(MapperContext context, const Task& task,
                                                           std::vector<Processor>& targets) {
  // They have been chosen already if the shim hands DefaultMapper some requirements.
  if (!targets.empty()) return;
  shim_->with_subject(context, task, [&](const Subject& subject) {
    shim_->target_processors(context, subject, targets);
  });
}

bool MappleMapper::default_policy_select_must_epoch_processors(
    MapperContext context, const std::vector<std::set<const Task*>>& groups, Processor::Kind kind,
    std::map<const Task*, Processor>& processors) {
  return shim_->place_epoch(context, groups, kind, processors) ||
         DefaultMapper::default_policy_select_must_epoch_processors(context, groups, kind,
                                                                    processors);
}

Memory MappleMapper::default_policy_select_constrained_instance_constraints(
    MapperContext context, const std::vector<const Task*>& tasks,
    const std::vector<unsigned>& indexes, const std::vector<Processor>& processors,
    const std::set<LogicalRegion>& regions, const std::set<FieldID>& fields,
    LayoutConstraintSet& constraints) {
  const Memory memory = DefaultMapper::default_policy_select_constrained_instance_constraints(
      context, tasks, indexes, processors, regions, fields, constraints);
  return shim_->constrain_shared_instance(context, *tasks.front(), indexes.front(), processors,
                                          memory, constraints);
}

TaskPriority MappleMapper::default_policy_select_task_priority(MapperContext context,
                                                               const Task& task) {
  const ffi::Ruling priority = shim_->with_subject(
      context, task, [](const Subject& subject) { return subject.rules().priority; });
  return priority.rule != 0 ? priority.number
                            : DefaultMapper::default_policy_select_task_priority(context, task);
}

MappleMapper::CachedMappingPolicy MappleMapper::default_policy_select_task_cache_policy(
    MapperContext context, const Task& task) {
  // DefaultMapper's cache knows nothing of rules or versions.
  const bool has_rules = shim_->with_subject(
      context, task, [](const Subject& subject) { return subject.rules().has_region_rules; });
  return has_rules ? DEFAULT_CACHE_POLICY_DISABLE
                   : DefaultMapper::default_policy_select_task_cache_policy(context, task);
}

}  // namespace mapple
