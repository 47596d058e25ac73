// Lets mapper calls and tasks wait for something that any thread of this process makes true.
#pragma once

#include "bridge.h"

namespace mapple {

class EventCount {
 public:
  // Read it before looking at the condition, so that no notification in between is missed.
  uint64_t count() const { return count_; }
  void notify();

  // An event that triggers once the count is past `seen`.
  Realm::Event after(uint64_t seen);

 private:
  std::mutex mutex_;
  std::atomic<uint64_t> count_ = 0;
  Realm::UserEvent next_ = Realm::UserEvent::NO_USER_EVENT;
};

}  // namespace mapple
