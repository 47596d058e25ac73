// Carries letters between ranks, as Realm tasks. Mapper messages would go to the program's own
// mappers, which may not take one while a call of theirs waits for it.
#pragma once

#include "../common/beacon.h"
#include "../common/topology.h"

namespace mapple {

class Post {
 public:
  // Flashes when a letter has been read.
  Beacon delivered;

  Post(const ffi::Job& job, const Topology& topology) : job_(job), is_first_(topology.node == 0) {
    if (topology.nodes == 1) return;
    offices_ = topology.service_processors();
    void* const self = this;
    offices_[topology.node].register_task(delivery, CodeDescriptor(receive), {},
                                          static_cast<const void*>(&self), sizeof self);
  }

  // The event triggers once all that this rank has sent is read.
  Realm::Event send() {
    const std::lock_guard lock(mutex_);
    for (const ffi::Letter& letter : job_.take_mail()) {
      const Realm::Event read =
          offices_[letter.rank].spawn(delivery, letter.bytes.data(), letter.bytes.size());
      unread_ = Realm::Event::merge_events(unread_, read);
    }
    return unread_;
  }

  void send_and_wait(MapperRuntime* runtime, MapperContext context) {
    if (offices_.empty()) return;
    if (const Realm::Event read = send(); !read.has_triggered())
      runtime->wait_on_mapper_event(context, as_mapper_event(read));
  }

 private:
  // Far above the IDs that Legion gives its variants.
  static constexpr Processor::TaskFuncID delivery = 0x4d504c00;

  static void receive(const void* letter, size_t size, const void* self, size_t, Processor) {
    Post& post = *static_cast<Post*>(*static_cast<void* const*>(self));
    post.job_.receive({static_cast<const uint8_t*>(letter), size});
    post.delivered.flash();
    // The first rank passes news on to all. No other waits here, so the waits form no cycle.
    if (const Realm::Event read = post.send(); post.is_first_) read.wait();
  }

  const ffi::Job& job_;
  const bool is_first_;
  std::vector<Processor> offices_;
  std::mutex mutex_;
  Realm::Event unread_ = Realm::Event::NO_EVENT;
};

}  // namespace mapple
