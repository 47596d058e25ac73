// Lets mapper calls wait for something that any thread of this process makes true.
#pragma once

#include <utility>

#include "bridge.h"

namespace mapple {

// A MapperEvent is a Realm event, but only a mapper call can make or trigger one by Legion's means.
inline MapperEvent as_mapper_event(Realm::Event event) {
  MapperEvent same;
  static_assert(sizeof same == sizeof event.id);
  std::memcpy(static_cast<void*>(&same), &event.id, sizeof same);
  return same;
}

class Beacon {
 public:
  // Read it before looking at the condition, so that no flash in between is missed.
  uint64_t flashes() const { return flashes_; }

  void flash() {
    std::unique_lock lock(mutex_);
    ++flashes_;
    const Realm::UserEvent awaited = std::exchange(next_, Realm::UserEvent::NO_USER_EVENT);
    lock.unlock();
    if (awaited.exists()) awaited.trigger();
  }

  // An event that triggers once there have been more than `seen` flashes.
  MapperEvent after(uint64_t seen) {
    std::unique_lock lock(mutex_);
    if (!next_.exists()) next_ = Realm::UserEvent::create_user_event();
    const MapperEvent event = as_mapper_event(next_);
    lock.unlock();
    if (flashes_ != seen) flash();
    return event;
  }

  // Asks again after each flash, until the answer is true.
  template <typename Question>
  void wait_for(MapperRuntime* runtime, MapperContext context, Question ask) {
    for (uint64_t seen = flashes_; !ask(); seen = flashes_)
      runtime->wait_on_mapper_event(context, after(seen));
  }

 private:
  std::mutex mutex_;
  std::atomic<uint64_t> flashes_ = 0;
  Realm::UserEvent next_ = Realm::UserEvent::NO_USER_EVENT;
};

}  // namespace mapple
