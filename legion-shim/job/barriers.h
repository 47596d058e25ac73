// Wakes the mapper calls that the core holds for a barrier, when that triggers or the core gives
// up.
#pragma once

#include "../common/topology.h"

namespace mapple {

class Barriers {
 public:
  Barriers(const ffi::Job& job, const Topology& topology, bool is_needed) : job_(job) {
    if (!is_needed) return;
    waker_ = topology.service_processors()[topology.node];
    void* const self = this;
    waker_.register_task(wake_id, CodeDescriptor(wake), {}, static_cast<const void*>(&self),
                         sizeof self);
  }

  // What a launch that waits on `barrier` must wait for before it maps, if anything.
  Realm::Event hold(const PhaseBarrier& barrier) {
    const Realm::Event phase = barrier.get_barrier().get_previous_phase();
    if (bool is_poisoned = false; !waker_.exists() || phase.has_triggered_faultaware(is_poisoned))
      return Realm::Event::NO_EVENT;
    std::unique_lock lock(mutex_);
    if (const auto found = held_.find(phase); found != held_.end()) return found->second;
    if (!job_.hold_for_barrier()) return Realm::Event::NO_EVENT;
    const Realm::Event go = held_[phase] = Realm::UserEvent::create_user_event();
    lock.unlock();
    // Realm has no event for the first of two, so a task triggers this one.
    waker_.spawn(wake_id, &phase, sizeof phase, phase);
    return go;
  }

  void release_all() {
    std::unique_lock lock(mutex_);
    const auto held = std::exchange(held_, {});
    lock.unlock();
    for (const auto& [phase, go] : held) go.trigger();
  }

 private:
  // Beside Post's.
  static constexpr Processor::TaskFuncID wake_id = 0x4d504c01;

  static void wake(const void* phase, size_t, const void* self, size_t, Processor) {
    Barriers& barriers = *static_cast<Barriers*>(*static_cast<void* const*>(self));
    std::unique_lock lock(barriers.mutex_);
    const auto held = barriers.held_.extract(*static_cast<const Realm::Event*>(phase));
    if (held.empty()) return;
    barriers.job_.barrier_triggered();
    lock.unlock();
    held.mapped().trigger();
  }

  const ffi::Job& job_;
  Processor waker_ = Processor::NO_PROC;
  std::mutex mutex_;
  std::map<Realm::Event, Realm::UserEvent> held_;
};

}  // namespace mapple
