// Holds tasks back: for a slot under Backpressure or balancing over GPUs, and for their barriers.

#include "apply/callbacks.h"
#include "compat/internals.h"
#include "compat/versions.h"

namespace mapple {
namespace {

void offer_to_base(const RuleCall& call, const Mapper::SelectMappingInput& offer,
                   Mapper::SelectMappingOutput& output) {
  Mapper::SelectMappingOutput chosen;
  call.base.select_tasks_to_map(call.context, offer, chosen);
  output.map_tasks = std::move(chosen.map_tasks);
  output.deferral_event = chosen.deferral_event;
  for (const auto& [task, elsewhere] : chosen.relocate_tasks) {
    if (call.launches.find_for_point(call, *task)->schedule.fixes_processor)
      output.map_tasks.insert(task);
    else
      output.relocate_tasks[task] = elsewhere;
  }
}

}  // namespace

void select_tasks_to_map(const RuleCall& call, const Mapper::SelectMappingInput& input,
                         Mapper::SelectMappingOutput& output) {
  const auto& [rank, base, runtime, context] = static_cast<const MapperCall&>(call);
  for (const Task* task :
       rank.job->has_acquires() ? input.ready_tasks : decltype(input.ready_tasks)()) {
    const auto choice =
        task->is_index_space ? std::nullopt : base_choice_after_acquire(call, *task);
    // Legion cannot move one that is to be mapped at its origin, and need not.
    if (choice && compat::maps_at_origin(*task))
      const_cast<Task*>(task)->target_proc = *choice;
    else if (choice)
      output.relocate_tasks[task] = *choice;
  }
  if (!output.relocate_tasks.empty()) return;
  const Processor here = input.ready_tasks.front()->current_proc;
  const auto report_queue = [&] {
    const size_t taken = output.map_tasks.size() + output.relocate_tasks.size();
    if (call.rank.job->has_batches() &&
        call.launches.state->report_queue(here.id, input.ready_tasks.size() - taken))
      call.rank.idle.queue_drained.notify();
  };
  if (!rank.settings.may_count) {
    base.select_tasks_to_map(context, input, output);
    return report_queue();
  }
  const ffi::QueueState queue = call.launches.state->queue(here.id);
  const auto is_free = [&](const Task* task) {
    return contains(queue.never_counted, task->task_id);
  };
  // DefaultMapper takes a few and remembers nothing, which saves a walk of them all.
  if (base.defaults != nullptr && !queue.is_holding) {
    base.select_tasks_to_map(context, input, output);
    if (std::all_of(output.map_tasks.begin(), output.map_tasks.end(), is_free))
      return report_queue();
    output.map_tasks.clear();
  } else if (std::all_of(input.ready_tasks.begin(), input.ready_tasks.end(), is_free)) {
    base.select_tasks_to_map(context, input, output);
    return report_queue();
  }

  const uint64_t changes = rank.idle.slots_changed.count();
  const std::vector<const Task*> ready(input.ready_tasks.begin(), input.ready_tasks.end());
  std::vector<ffi::ReadyTask> facts(ready.size());
  for (size_t index = 0; index < ready.size(); ++index)
    facts[index] = {uintptr_t(ready[index]),
                    queue.needs_order ? ready[index]->get_context_index() : 0};
  rust::Box<ffi::AdmissionRound> round = call.launches.state->begin_round(here.id, view(facts));
  Mapper::SelectMappingInput offer = compat::without_tasks(input);
  for (size_t index = round->next(); index < ready.size(); index = round->next()) {
    const Task& task = *ready[index];
    Processor slot = here;
    if (!is_free(&task))
      slot.id = round->admit(*call.launches.find_for_point(call, task)->rules, point_of(task),
                             {task.get_unique_id(), task.get_context_index(),
                              uint32_t(task.get_depth()), task.orig_proc.id, task.target_proc.id});
    if (slot == here)
      offer.ready_tasks.push_back(&task);
    else if (slot.exists())
      output.relocate_tasks[&task] = slot;
  }
  if (!offer.ready_tasks.empty()) offer_to_base(call, offer, output);
  const size_t taken = output.map_tasks.size() + output.relocate_tasks.size();
  const ffi::RoundEnd end = round->end(ready.size() - taken);
  if (end.has_drained) rank.idle.queue_drained.notify();
  if (end.is_holding) rank.idle.start();
  // The detector's ticks also stand in for any event of the base mapper's.
  if (end.is_holding && taken == 0)
    output.deferral_event = compat::as_mapper_event(rank.idle.slots_changed.after(changes));
  call.send_notices();
}

void pace_batch(const MapperCall& call, const Launch& launch, const Task& task,
                const Domain& batch) {
  if (!launch.summary.is_placed || !call.base.is_reentrant()) return;
  ffi::Batch facts{task.current_proc.id, task.target_proc.id, task.index_domain.get_volume(),
                   batch.get_volume(), 0};
  call.wait_until(call.rank.idle.queue_drained, [&] {
    if (ffi::admit_batch(*launch.rules, facts)) return true;
    call.rank.idle.start();
    return false;
  });
}

bool prepare_to_map(const MapperCall& call, const Launch& launch, const Mappable& op) {
  const auto [barriers, has_grant] = waits_of(op);
  remove_unsafe_discards(call, op);
  bool is_waiting = has_grant;
  for (const PhaseBarrier& barrier : barriers) {
    const Realm::Event phase = barrier.get_barrier().get_previous_phase();
    bool is_poisoned = false;
    if (phase.has_triggered_faultaware(is_poisoned)) continue;
    if (launch.summary.awaits_barriers && call.base.is_reentrant()) {
      call.rank.idle.start();
      call.rank.channel.await_barrier(call.runtime, call.context, phase);
    }
    is_waiting |= !phase.has_triggered_faultaware(is_poisoned);
  }
  if (!is_waiting || !call.rank.settings.moves_data) return false;
  if (const Realm::Event done = compat::completion_of(op); done.exists())
    launch.rules->watch(done.id, 0);
  call.rank.idle.start();
  return true;
}

}  // namespace mapple
