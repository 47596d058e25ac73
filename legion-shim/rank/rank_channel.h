// Carries the core's messages between ranks, in Mapple's one Realm task. Mapper messages would go
// to the program's own mappers, which may not take one while a call of theirs waits for it.
#pragma once

#include "rank/event_count.h"

namespace mapple {

class RankChannel {
 public:
  // Notified at each message, which may bring what a call is waiting for.
  EventCount delivered;

  explicit RankChannel(const ffi::Job& job) : job_(job) {}

  // Lets this rank's processors take messages, even before it has a job. Only the first call acts.
  static void open();
  // Has every other rank end with status 1.
  static void stop_others();

  void send();

  // Keeps the call waiting until the barrier has triggered, or the core gives up on barriers.
  void await_barrier(MapperRuntime* runtime, MapperContext context, Realm::Event phase);
  void release_barriers();

 private:
  static void receive(const void* message, size_t size, const void*, size_t, Processor here);

  const ffi::Job& job_;
  std::mutex mutex_;
  // By the ID of a barrier's phase.
  std::map<uint64_t, Realm::UserEvent> barriers_;
};

}  // namespace mapple
