#include "rank/event_count.h"

namespace mapple {

void EventCount::notify() {
  std::unique_lock lock(mutex_);
  ++count_;
  const Realm::UserEvent awaited = std::exchange(next_, Realm::UserEvent::NO_USER_EVENT);
  lock.unlock();
  if (awaited.exists()) awaited.trigger();
}

Realm::Event EventCount::after(uint64_t seen) {
  std::unique_lock lock(mutex_);
  if (!next_.exists()) next_ = Realm::UserEvent::create_user_event();
  const Realm::Event event = next_;
  lock.unlock();
  if (count_ != seen) notify();
  return event;
}

}  // namespace mapple
