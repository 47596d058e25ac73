// Lets mapper calls wait for something that another mapper of this process makes true.
#pragma once

#include <mutex>
#include <utility>

#include "bridge.h"

namespace mapple {

class Beacon {
 public:
  // Read it before looking at the condition, so that no flash in between is missed.
  uint64_t flashes() {
    const std::lock_guard lock(mutex_);
    return flashes_;
  }

  void flash(MapperRuntime* runtime, MapperContext context) {
    std::unique_lock lock(mutex_);
    ++flashes_;
    const MapperEvent awaited = std::exchange(next_, {});
    lock.unlock();
    if (awaited.exists()) runtime->trigger_mapper_event(context, awaited);
  }

  // An event that triggers once there have been more than `seen` flashes.
  MapperEvent after(MapperRuntime* runtime, MapperContext context, uint64_t seen) {
    const MapperEvent fresh = runtime->create_mapper_event(context);
    std::unique_lock lock(mutex_);
    const bool has_happened = flashes_ != seen;
    if (!has_happened && !next_.exists()) return next_ = fresh;
    const MapperEvent awaited = has_happened ? fresh : next_;
    lock.unlock();
    runtime->trigger_mapper_event(context, fresh);
    return awaited;
  }

  // Asks again after each flash, and returns the first answer that is true.
  template <typename Question>
  auto wait_for(MapperRuntime* runtime, MapperContext context, Question ask) {
    while (true) {
      const uint64_t seen = flashes();
      if (auto answer = ask()) return answer;
      runtime->wait_on_mapper_event(context, after(runtime, context, seen));
    }
  }

 private:
  std::mutex mutex_;
  uint64_t flashes_ = 0;
  MapperEvent next_;
};

}  // namespace mapple
