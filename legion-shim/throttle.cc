#include "throttle.h"

namespace mapple {

Processor Throttle::slot_of(const Task& task) {
  const std::lock_guard lock(mutex_);
  const auto slot = slots_.find(task.get_unique_id());
  return slot != slots_.end() ? std::get<Processor>(slot->second) : Processor::NO_PROC;
}

Processor Throttle::admit(const Task& task, const Claim& claim) {
  const std::lock_guard lock(mutex_);
  Processor best = Processor::NO_PROC;
  for (const Processor candidate : claim.candidates) {
    if (claim.limit > 0 && counts_[{candidate, claim.task, claim.depth}] >= claim.limit) continue;
    if (!best.exists() || loads_[candidate] < loads_[best]) best = candidate;
  }
  if (best.exists()) {
    const Queue queue(best, claim.task, claim.depth);
    slots_[task.get_unique_id()] = queue;
    ++counts_[queue];
    ++loads_[best];
  }
  return best;
}

void Throttle::release(MapperRuntime* runtime, MapperContext context, const Task& task) {
  std::unique_lock lock(mutex_);
  const auto slot = slots_.extract(task.get_unique_id());
  if (slot.empty()) return;
  --counts_[slot.mapped()];
  --loads_[std::get<Processor>(slot.mapped())];
  lock.unlock();
  released.flash(runtime, context);
}

}  // namespace mapple
