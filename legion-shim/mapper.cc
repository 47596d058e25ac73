// MappleMapper: the rules over DefaultMapper, in one object that a program can subclass.

#include <mapple/mapper.h>

#include "facts/machine.h"
#include "rule_mapper.h"

namespace mapple {

class MappleMapper::Shim : public RuleMapper {
  using RuleMapper::RuleMapper;
};

MappleMapper::MappleMapper(MapperRuntime* runtime, Machine machine, Processor processor,
                           const char* name)
    : DefaultMapper(runtime, machine, processor, name),
      shim_(
          std::make_unique<Shim>(BaseMapper{*this, this, true, Tags::DefaultMappers}, processor)) {
  uninstalled_mappers().insert(processor);
}

MappleMapper::~MappleMapper() = default;

// Defines a callback that has an input and an output.
#define MAPPLE_PASS(NAME, OP, PREFIX)                                                              \
  void MappleMapper::NAME(MapperContext context, const Legion::OP& op, const PREFIX##Input& input, \
                          PREFIX##Output& output) {                                                \
    mapple::NAME(shim_->call(context), op, input, output);                                         \
  }
MAPPLE_RULED_CALLBACKS(MAPPLE_PASS)
#undef MAPPLE_PASS

void MappleMapper::select_sharding_functor(MapperContext context, const MustEpoch& epoch,
                                           const SelectShardingFunctorInput& input,
                                           MustEpochShardingFunctorOutput& output) {
  mapple::select_sharding_functor(shim_->call(context), epoch, input, output);
}

void MappleMapper::map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                            MapTaskOutput& output) {
  shim_->map_task(context, task, input, output);
}

void MappleMapper::select_task_options(MapperContext context, const Task& task,
                                       TaskOptions& output) {
  mapple::select_task_options(shim_->call(context), task, output);
}

void MappleMapper::select_tasks_to_map(MapperContext context, const SelectMappingInput& input,
                                       SelectMappingOutput& output) {
  mapple::select_tasks_to_map(shim_->call(context), input, output);
}

void MappleMapper::map_must_epoch(MapperContext context, const MapMustEpochInput& input,
                                  MapMustEpochOutput& output) {
  check_epoch_kinds(shim_->call(context), input);
  for (const Task* task : input.tasks) default_find_preferred_variant(*task, context, false);
  DefaultMapper::map_must_epoch(context, input, output);
}

void MappleMapper::report_profiling(MapperContext, const Task& task,
                                    const TaskProfilingInfo& input) {
  shim_->report_profiling(task, input);
}

void MappleMapper::configure_context(MapperContext context, const Task& task,
                                     ContextConfigOutput& output) {
  mapple::configure_context(shim_->call(context), task, output);
}

Processor MappleMapper::default_policy_select_initial_processor(MapperContext context,
                                                                const Task& task) {
  const Launch launch = shim_->call(context).launch_of(task);
  // DefaultMapper takes turns among processors, and keeps the first kind that it picks for a task.
  // It is asked even where a function decides, or the launches that no rule selects would move.
  const auto runs_on = [&](Processor::Kind kind, const Processors& local) {
    return !local.empty() && have_proc_kind_variant(context, task.task_id, kind);
  };
  const bool has_answer =
      !launch.summary.is_placed || preferred_variants.count({task.task_id, Processor::NO_KIND}) ||
      runs_on(Processor::LOC_PROC, local_cpus) || runs_on(Processor::TOC_PROC, local_gpus) ||
      runs_on(Processor::OMP_PROC, local_omps);
  const Processor chosen =
      has_answer ? DefaultMapper::default_policy_select_initial_processor(context, task)
                 : local_proc;
  record_base_choice(shim_->rank, task, chosen);
  return destination(launch, task, launch.summary.is_placed ? local_proc : chosen);
}

void MappleMapper::default_policy_rank_processor_kinds(MapperContext context, const Task& task,
                                                       std::vector<Processor::Kind>& ranking) {
  DefaultMapper::default_policy_rank_processor_kinds(context, task, ranking);
  // The first answer for a task stays for all its launches. After it, only map_must_epoch asks.
  if (!task.must_epoch_task || preferred_variants.count({task.task_id, Processor::NO_KIND}) == 0)
    return;
  const ffi::Kind kind = shim_->call(context).launch_of(task).summary.ruled_kind;
  if (kind != ffi::Kind::Other) ranking.insert(ranking.begin(), processor_kinds.at(size_t(kind)));
}

void MappleMapper::default_policy_select_target_processors(MapperContext context, const Task& task,
                                                           std::vector<Processor>& targets) {
  targets = shim_->with_launch(context, task, ruled_targets);
  if (targets.empty())
    DefaultMapper::default_policy_select_target_processors(context, task, targets);
}

TaskPriority MappleMapper::default_policy_select_task_priority(MapperContext context,
                                                               const Task& task) {
  const auto ruled = shim_->with_launch(context, task, ruled_priority);
  return ruled ? *ruled : DefaultMapper::default_policy_select_task_priority(context, task);
}

bool MappleMapper::default_policy_select_must_epoch_processors(
    MapperContext context, const std::vector<std::set<const Task*>>& groups, Processor::Kind kind,
    std::map<const Task*, Processor>& processors) {
  std::vector<std::pair<const Task*, Processor::Kind>> members;
  for (const auto& group : groups) {
    for (const Task* task : group) members.emplace_back(task, kind);
  }
  const auto ruled = place_epoch(shim_->call(context), members, groups, true);
  processors.insert(ruled.begin(), ruled.end());
  return !ruled.empty() || DefaultMapper::default_policy_select_must_epoch_processors(
                               context, groups, kind, processors);
}

Memory MappleMapper::default_policy_select_constrained_instance_constraints(
    MapperContext context, const std::vector<const Task*>& tasks,
    const std::vector<unsigned>& indexes, const std::vector<Processor>& processors,
    const std::set<LogicalRegion>& regions, const std::set<FieldID>& fields,
    LayoutConstraintSet& constraints) {
  const Memory memory = DefaultMapper::default_policy_select_constrained_instance_constraints(
      context, tasks, indexes, processors, regions, fields, constraints);
  Instances ruled;
  select_shared_instances(shim_->call(context), tasks, indexes, processors, memory, false, ruled);
  if (ruled.empty()) return memory;
  // DefaultMapper then finds that instance.
  const FieldConstraint needed = constraints.field_constraint;
  constraints = runtime->find_layout_constraints(context, ruled.front().get_layout_id());
  constraints.field_constraint = needed;
  return ruled.front().get_location();
}

}  // namespace mapple
