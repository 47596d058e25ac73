// map_task, where a task like an earlier one gets the same instances without asking anyone.

#include "apply/callbacks.h"
#include "apply/instance_selector.h"
#include "compat/workarounds.h"
#include "facts/machine.h"
#include "facts/outcome.h"

namespace mapple {
namespace {

using Rulings = std::vector<ffi::Ruling>;

Rulings map_or_repeat(const MapperCall& call, MappingCache& cache, const TaskLaunch& launch,
                      const Task& task, const Mapper::MapTaskInput& input,
                      Mapper::MapTaskOutput& output, Processors targets, bool is_waiting) {
  const auto& [rank, base, runtime, context] = call;
  if (targets.empty())
    base.defaults->default_policy_select_target_processors(context, task, targets);
  const bool may_repeat = task.output_regions.empty() && input.premapped_regions.empty() &&
                          !is_waiting &&
                          !uses_acquired_data(rank, task, /*holds_launches=*/false) &&
                          base.caches_mappings(context, task);
  const Processor processor = targets.front();
  const auto key = [&]() -> auto& {
    return cache.key_of(launch.summary, task, processor, input.shard_variant);
  };
  if (const auto* earlier =
          may_repeat ? cache.find(key(), launch.summary.reads_region_names) : nullptr) {
    Rulings rulings;
    if (rank.settings.logs || launch.summary.reduces) rulings = earlier->rulings;
    output.chosen_variant = earlier->variant;
    for (const auto& [index, instance] : earlier->instances)
      output.chosen_instances[index].push_back(instance);
    // Legion may have collected one of them.
    if (runtime->acquire_instances(context, output.chosen_instances)) {
      output.target_procs = std::move(targets);
      output.task_priority = base.defaults->default_policy_select_task_priority(context, task);
      return rulings;
    }
    runtime->release_instances(context, output.chosen_instances);
    output.chosen_instances.assign(task.regions.size(), {});
  }
  const ffi::Selection selection =
      select_task_instances(call, launch, task, input, output, std::move(targets), is_waiting);
  Rulings rulings(selection.rulings.begin(), selection.rulings.end());
  if (may_repeat && selection.is_repeatable) cache.store(key(), output, rulings);
  return rulings;
}

// Every processor of a kind reaches the other memories alike.
void keep_targets_that_reach(Mapper::MapTaskOutput& output) {
  for (const Instances& instances : output.chosen_instances) {
    if (instances.empty() || is_virtual(instances)) continue;
    if (const Memory memory = instances.front().get_location(); memory.kind() == Memory::SOCKET_MEM)
      drop_if(output.target_procs,
              [&](Processor it) { return !Machine::get_machine().has_affinity(it, memory); });
  }
}

// Legion would choose system memory too, but only one that the processor reaches, as a GPU does
// not.
void locate_remote_futures(const Rank& rank, const Task& task, Mapper::MapTaskOutput& output) {
  static const bool is_needed = compat::is_on("remote-future-memory");
  const Processor target =
      output.target_procs.empty() ? task.target_proc : output.target_procs.front();
  if (!is_needed || !rank.settings.moves_data || target.address_space() == rank.settings.rank)
    return;
  Machine::MemoryQuery memories(Machine::get_machine());
  memories.same_address_space_as(target).only_kind(Memory::SYSTEM_MEM).has_capacity(1);
  output.future_locations.resize(task.futures.size(), memories.first());
}

void report_outcome(const MapperCall& call, const Launch& launch, const Task& task,
                    const Mapper::MapTaskOutput& output, const Rulings& rulings) {
  ffi::Outcome outcome = outcome_of(call, task, output.target_procs);
  outcome.priority = output.task_priority;
  outcome.variant = output.chosen_variant;
  if (outcome.variant != 0) {
    outcome.is_leaf = call.runtime->is_leaf_variant(call.context, task.task_id, outcome.variant);
    outcome.is_inner = call.runtime->is_inner_variant(call.context, task.task_id, outcome.variant);
  }
  for (unsigned index = 0; index < rulings.size(); ++index) {
    if (const size_t made = index - task.regions.size(); index >= task.regions.size()) {
      ffi::RegionOutcome region{};
      region.index = index;
      region.memory = facts_of(output.output_targets[made]);
      region.layout = layout_of(output.output_constraints[made]);
      region.ruling = rulings[index];
      outcome.regions.push_back(std::move(region));
    } else if (rulings[index].needs_instance) {
      outcome.regions.push_back(outcome_of(call, task.regions[index], index,
                                           output.chosen_instances[index], rulings[index]));
      outcome.regions.back().is_untracked = output.untracked_valid_regions.count(index) > 0;
    }
  }
  launch.rules->report_outcome(outcome);
}

}  // namespace

void map_task(const MapperCall& call, MappingCache& cache, const TaskLaunch& launch,
              const Task& task, const Mapper::MapTaskInput& input, Mapper::MapTaskOutput& output,
              bool is_waiting) {
  const auto& [rank, base, runtime, context] = call;
  // A MappleMapper's policies give the rules' targets and priority.
  Processors targets = input.shard_processor.exists() ? Processors{input.shard_processor}
                       : base.is_self                 ? Processors()
                                                      : ruled_targets(launch, task);
  Rulings rulings;
  if (base.defaults == nullptr) {
    const auto selection =
        select_task_instances(call, launch, task, input, output, std::move(targets), is_waiting);
    rulings.assign(selection.rulings.begin(), selection.rulings.end());
  } else if (task.regions.empty() && task.output_regions.empty()) {
    base.map_task(context, task, input, output);
    if (!targets.empty()) output.target_procs = targets;
  } else {
    rulings =
        map_or_repeat(call, cache, launch, task, input, output, std::move(targets), is_waiting);
  }
  if (output.abort_mapping) return;
  if (!base.is_self)
    output.task_priority = ruled_priority(launch, task).value_or(output.task_priority);
  if (launch.summary.reduces) {
    const bool is_leaf = runtime->is_leaf_variant(context, task.task_id, output.chosen_variant);
    for (size_t index = 0; index < task.regions.size(); ++index)
      claim_reduction_instances(call, launch, task, task.regions[index], rulings[index], !is_leaf,
                                output.chosen_instances[index]);
  }
  if (may_need_separating(call, task)) {
    std::vector<Answered> all;
    for (unsigned index = 0; index < task.regions.size(); ++index) {
      if (!contains(input.premapped_regions, index))
        all.push_back({index, &task.regions[index], &output.chosen_instances[index]});
    }
    separate_contexts(call, launch, task, all);
  }
  if (launch.schedule.forbids_reports && input.shard_processor.exists() &&
      !(output.task_prof_requests.empty() && output.copy_prof_requests.empty())) {
    output.task_prof_requests = output.copy_prof_requests = {};
    launch.rules->report_lost_reports();
  }
  if (output.target_procs.size() > 1) keep_targets_that_reach(output);
  if (output.future_locations.size() < task.futures.size())
    locate_remote_futures(rank, task, output);
  if (rank.settings.logs) report_outcome(call, launch, task, output, rulings);
  order_atomics(call, launch, task, is_waiting);
}

Processors ruled_targets(const TaskLaunch& launch, const Task& task) {
  if (launch.schedule.targets == ffi::Targets::Base) return {};
  if (launch.schedule.targets == ffi::Targets::Pinned) return {task.target_proc};
  return processors_of(launch.rules->candidates(point_of(task), task.target_proc.id));
}

std::optional<TaskPriority> ruled_priority(const TaskLaunch& launch, const Task& task) {
  if (!launch.schedule.has_priority) return std::nullopt;
  return launch.schedule.reads_point ? launch.rules->priority(point_of(task), task.target_proc.id)
                                     : launch.schedule.priority;
}

}  // namespace mapple
