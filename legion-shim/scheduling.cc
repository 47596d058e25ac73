// Backpressure, LoadBalance and sets of processors.
//
// A task that may run on several CPUs is given to them all, and the first free one takes it. A task
// that is throttled, or whose data lives in one GPU, must have its processor before it is mapped:
// it is *counted* in the Throttle and moved to the least loaded one.

#include "shim.h"

namespace mapple {

// Holding back a task that others rendezvous with would hang them all.
const char* MappleMapper::Shim::why_it_cannot_wait(const Subject& subject) {
  const Task& task = subject.task;
  const auto is_collective = [](const RegionRequirement& requirement) {
    return (requirement.prop & LEGION_COLLECTIVE_MASK) != 0;
  };
  if (task.get_depth() == 0) return "is the top-level task";
  if (task.concurrent_task) return "is in a concurrent launch";
  if (task.must_epoch_task) return "is in a must-epoch launch";
  if (task.local_function) return "is a local function task";
  if (!task.wait_barriers.empty()) return "waits on a barrier";
  if (subject.stamp.is_replicated) return "is replicated";
  if (std::any_of(task.regions.begin(), task.regions.end(), is_collective))
    return "has a collective region";
  return nullptr;
}

bool MappleMapper::Shim::is_counted(const Subject& subject) {
  const bool needs_counting =
      subject.rules().backpressure.rule != 0 ||
      (subject.has_choice() && subject.task.target_proc.kind() == Processor::TOC_PROC);
  return needs_counting && why_it_cannot_wait(subject) == nullptr;
}

// The task's present target is the first.
std::vector<Processor> MappleMapper::Shim::candidates(const Subject& subject) const {
  const Task& task = subject.task;
  std::vector<Processor> processors;
  if (subject.rules().balance.rule != 0) {
    processors = rank_.topology.processors(to_mapple(task.target_proc.kind()),
                                           task.target_proc.address_space());
  } else if (const auto found =
                 subject.stamp.has_sets ? plan(subject, subject.stamp.bounds) : std::nullopt) {
    const DomainPoint point = task.is_index_space ? task.index_point : DomainPoint(0);
    processors = rank_.topology.processors((*found)->target(coordinates(point)));
  }
  const auto target = std::find(processors.begin(), processors.end(), task.target_proc);
  if (target == processors.end()) return {task.target_proc};
  std::rotate(processors.begin(), target, processors.end());
  return processors;
}

void MappleMapper::Shim::adjust_options(MapperContext context, const Subject& launch,
                                        TaskOptions& output) {
  Subject subject = launch;
  const ffi::TaskSummary& rules = subject.rules();
  if (wants_replication(context, subject, output.initial_proc.kind())) {
    output.replicate = subject.stamp.is_replicated = true;
    subject.stamp.write(runtime_, context, subject.task);
  }
  const char* obstacle = why_it_cannot_wait(subject);
  if (obstacle != nullptr && rules.backpressure.rule != 0 &&
      (rules.backpressure.names_task || subject.task.get_depth() > 0)) {
    warn(context, subject, rules.backpressure.rule,
         std::string(obstacle) + ", so it is not held back",
         "holding it could hang the job; leave this task out of the rule");
  }
  const bool may_wait = rules.backpressure.rule != 0 || rules.balance.rule != 0;
  // Mapping at the origin would skip select_tasks_to_map, and could not see the target's memories.
  if (may_wait || subject.stamp.is_replicated || subject.stamp.rule != 0 ||
      rules.has_region_rules) {
    output.map_locally = false;
  }
  // The points of a collective region wait for each other to map. Across ranks Legion also hangs
  // on one that is mapped virtually.
  if (may_wait || rules.collects || rules.may_be_virtual || !subject.info->has_only_leaf_variants) {
    output.check_collective_regions.clear();
  }
  // Across ranks, Legion 25.12 can lose contributions to a collective reduction in a trace.
  for (unsigned index = 0; rank_.topology.nodes() > 1 && index < subject.task.regions.size();
       ++index) {
    if (subject.task.regions[index].privilege == LEGION_REDUCE)
      output.check_collective_regions.erase(index);
  }
}

void MappleMapper::Shim::select_tasks(MapperContext context, const SelectMappingInput& input,
                                      SelectMappingOutput& output) {
  if (!rank_.may_count_tasks)
    return mapper_.DefaultMapper::select_tasks_to_map(context, input, output);
  const uint64_t releases = rank_.throttle.released.flashes();
  SelectMappingInput others;
  // Legion offers every waiting task on every pass, so one whose claim has just been refused must
  // cost next to nothing.
  std::vector<const Claim*> refused;
  for (const Task* task : input.ready_tasks) {
    const auto held = held_.find(task);
    if (held != held_.end() && std::count(refused.begin(), refused.end(), held->second) > 0)
      continue;
    if (held != held_.end()) held_.erase(held);
    const Subject subject = this->subject(context, *task);
    // A single task passes through its parent's processor on the way to its own.
    if (task->target_proc != mapper_.local_proc || !is_counted(subject)) {
      others.ready_tasks.push_back(task);
      continue;
    }
    Processor slot = rank_.throttle.slot_of(*task);
    if (!slot.exists()) {
      const Claim& claim = *claims_
                                .insert({task->task_id, task->get_depth(),
                                         subject.rules().backpressure.number, candidates(subject)})
                                .first;
      const bool was_refused = std::count(refused.begin(), refused.end(), &claim) > 0;
      if (!was_refused) slot = rank_.throttle.admit(*task, claim);
      if (!slot.exists()) held_[task] = &claim;
      if (!slot.exists() && !was_refused) refused.push_back(&claim);
    }
    if (slot == mapper_.local_proc) {
      output.map_tasks.insert(task);
    } else if (slot.exists()) {
      output.relocate_tasks[task] = slot;
    }
  }
  if (!others.ready_tasks.empty())
    mapper_.DefaultMapper::select_tasks_to_map(context, others, output);
  if (output.map_tasks.empty() && output.relocate_tasks.empty()) {
    output.deferral_event = rank_.throttle.released.after(runtime_, context, releases);
  }
}

void MappleMapper::Shim::target_processors(MapperContext context, const Subject& subject,
                                           std::vector<Processor>& targets) {
  const Task& task = subject.task;
  const bool is_pinned = task.concurrent_task || task.must_epoch_task ||
                         task.target_proc.kind() == Processor::TOC_PROC;
  if (is_pinned || (subject.stamp.rule != 0 && !subject.has_choice()) || is_counted(subject)) {
    targets.push_back(task.target_proc);
  } else if (subject.has_choice()) {
    targets = candidates(subject);
  } else {
    mapper_.DefaultMapper::default_policy_select_target_processors(context, task, targets);
  }
}

// A replay calls no mapper, and keeps every instance that it recorded.
bool MappleMapper::Shim::may_be_replayed(MapperContext context, const Task& task) {
  const Subject subject = this->subject(context, task);
  return !is_counted(subject) && !subject.rules().collects && subject.rules().replicate.rule == 0;
}

}  // namespace mapple
