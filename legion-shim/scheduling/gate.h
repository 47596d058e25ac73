// Holds tasks back until they have a slot: Backpressure, and balancing over GPUs.
#pragma once

#include "../launches/launches.h"
#include "watchdog.h"

namespace mapple {

class Gate {
 public:
  Gate(Rank& rank, const Base& base, Launches& launches)
      : rank_(rank), base_(base), launches_(launches) {}

  void select(MapperContext context, const Mapper::SelectMappingInput& input,
              Mapper::SelectMappingOutput& output) {
    if (!rank_.settings.may_count) return base_.select_tasks_to_map(context, input, output);
    Queue& queue = queue_of(input.ready_tasks.front()->current_proc);
    const auto is_free = [&](const Task* task) {
      return contains(queue.never_counted, task->task_id);
    };
    // DefaultMapper takes a few and remembers nothing, which saves a walk of them all.
    if (base_.defaults != nullptr && queue.held.empty()) {
      base_.select_tasks_to_map(context, input, output);
      if (std::all_of(output.map_tasks.begin(), output.map_tasks.end(), is_free)) return;
      output.map_tasks.clear();
    } else if (std::all_of(input.ready_tasks.begin(), input.ready_tasks.end(), is_free)) {
      return base_.select_tasks_to_map(context, input, output);
    }

    const uint64_t changes = watchdog_.changed.flashes();
    std::vector<const Task*> ready(input.ready_tasks.begin(), input.ready_tasks.end());
    if (rank_.job->is_passing()) {
      std::stable_sort(ready.begin(), ready.end(), [](const Task* one, const Task* other) {
        return one->get_context_index() < other->get_context_index();
      });
    }
    Mapper::SelectMappingInput offer = {};
    name_processor(offer, input, 0);
    std::vector<uint32_t> full_lines;
    for (const Task* task : ready) {
      // Legion offers every waiting task on every pass, so most must cost next to nothing.
      const auto held = queue.held.find(task);
      if (held != queue.held.end() && contains(full_lines, held->second)) continue;
      const Processor slot = is_free(task) ? task->current_proc : admit(context, *task, queue);
      if (slot == task->current_proc)
        offer.ready_tasks.push_back(task);
      else if (slot.exists())
        output.relocate_tasks[task] = slot;
      else if (!contains(full_lines, queue.held[task]))
        full_lines.push_back(queue.held[task]);
    }
    if (!offer.ready_tasks.empty()) offer_to_base(context, offer, output);
    const size_t length = ready.size() - output.map_tasks.size() - output.relocate_tasks.size();
    if (queue.length.exchange(length) > short_queue && length <= short_queue)
      watchdog_.drained.flash();
    if (length == 0) watchdog_.has_dry_queue = true;
    if (!full_lines.empty()) {
      watchdog_.start();
      // The watchdog's ticks also stand in for any event of the base mapper's.
      if (output.map_tasks.empty() && output.relocate_tasks.empty())
        output.deferral_event = watchdog_.changed.after(changes);
    }
    rank_.send_notices(base_.runtime, context);
  }

  // Keeps a batch of a large launch from becoming tasks while many wait for its processor.
  void pace(MapperContext context, const Task& task, const Domain& batch) {
    if (!base_.may_wait() || task.index_domain.get_volume() <= 2 * rank_.settings.batch_points ||
        batch.get_volume() > rank_.settings.batch_points)
      return;
    Queue& queue = queue_of(task.current_proc);
    if (!launches_.placed(context, task)->schedule.is_counted) return;
    watchdog_.start();
    const uint64_t overdue = watchdog_.overdue;
    watchdog_.drained.wait_for(base_.runtime, context, [&] {
      return queue.length <= short_queue || watchdog_.overdue != overdue;
    });
    if (queue.length.fetch_add(batch.get_volume()) == 0) watchdog_.has_dry_queue = false;
  }

  void release(const Task& task) {
    if (rank_.job->release_slot(task.get_unique_id())) watchdog_.changed.flash();
  }

 private:
  static constexpr size_t short_queue = 32;

  // Legion makes one call at a time for each processor, even to a concurrent mapper.
  struct Queue {
    // With the line that each is held in.
    std::unordered_map<const Task*, uint32_t> held;
    std::vector<TaskID> never_counted;
    // At the last call, and the batches that were let in since.
    std::atomic<size_t> length = 0;
  };

  // Only later versions of Legion name it.
  template <typename Input>
  static auto name_processor(Input& to, const Input& from, int) -> decltype(void(to.processor)) {
    to.processor = from.processor;
  }
  static void name_processor(Mapper::SelectMappingInput&, const Mapper::SelectMappingInput&, long) {
  }

  Queue& queue_of(Processor processor) {
    const std::lock_guard lock(mutex_);
    return queues_[processor];
  }

  // The processor on which the task may go on, or none if it is held.
  Processor admit(MapperContext context, const Task& task, Queue& queue) {
    queue.held.erase(&task);
    const auto launch = launches_.placed(context, task);
    if (!launch->subject->summary.may_count && !rank_.settings.may_swap)
      queue.never_counted.push_back(task.task_id);
    // A single task passes through its parent's processor on the way to its own.
    if (task.target_proc != task.current_proc || !launch->schedule.is_counted)
      return task.current_proc;
    const ffi::Place place = rank_.topology.place(task.target_proc);
    const ffi::Admission admission = launch->plan->admit(
        point_of(task), {task.get_unique_id(), task.get_context_index(), task.task_id,
                         uint32_t(task.get_depth()), rank_.topology.place(task.orig_proc), place,
                         uint32_t(rank_.topology.peers(place).size())});
    if (admission.is_held) queue.held[&task] = admission.line;
    return admission.is_held ? Processor::NO_PROC : rank_.topology.processor(admission.place);
  }

  void offer_to_base(MapperContext context, const Mapper::SelectMappingInput& offer,
                     Mapper::SelectMappingOutput& output) {
    Mapper::SelectMappingOutput chosen;
    base_.select_tasks_to_map(context, offer, chosen);
    output.map_tasks = std::move(chosen.map_tasks);
    output.deferral_event = chosen.deferral_event;
    for (const auto& [task, elsewhere] : chosen.relocate_tasks) {
      const ffi::Schedule schedule = launches_.placed(context, *task)->schedule;
      if (schedule.is_placed || schedule.is_counted)
        output.map_tasks.insert(task);
      else
        output.relocate_tasks[task] = elsewhere;
    }
  }

  Rank& rank_;
  const Base& base_;
  Launches& launches_;
  Watchdog& watchdog_ = Watchdog::get();
  std::mutex mutex_;
  std::map<Processor, Queue> queues_;
};

}  // namespace mapple
