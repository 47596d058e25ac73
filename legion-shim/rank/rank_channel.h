// Carries the core's messages between ranks, in Mapple's one Realm task. Mapper messages would go
// to the program's own mappers, which may not take one while a call of theirs waits for it.
#pragma once

#include "rank/event_count.h"

namespace mapple {

class RankChannel {
 public:
  // Notified when a message brings what a call may be waiting for.
  EventCount delivered;

  RankChannel(const ffi::Job& job, Processor inbox);

  // The event triggers once all that this rank has sent, and must wait for, is read.
  Realm::Event send();
  void send_and_wait(MapperRuntime* runtime, MapperContext context);

  // Keeps the call waiting until the barrier has triggered, or the core gives up on barriers.
  void await_barrier(MapperRuntime* runtime, MapperContext context, Realm::Event phase);
  void release_barriers();

 private:
  static void receive(const void* message, size_t size, const void* self, size_t, Processor);

  const ffi::Job& job_;
  std::mutex mutex_;
  Realm::Event unread_ = Realm::Event::NO_EVENT;
  // By the ID of a barrier's phase.
  std::map<uint64_t, Realm::UserEvent> barriers_;
};

}  // namespace mapple
