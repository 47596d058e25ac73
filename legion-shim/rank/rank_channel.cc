#include "rank/rank_channel.h"

#include "compat/internals.h"
#include "compat/running_tasks.h"
#include "compat/versions.h"

namespace mapple {

// Far above the IDs that Legion gives its variants.
constexpr Processor::TaskFuncID channel_task = 0x4d504c00;

RankChannel::RankChannel(const ffi::Job& job, Processor inbox) : job_(job) {
  void* const self = this;
  if (!inbox.exists()) return;
  Machine::ProcessorQuery query(Machine::get_machine());
  query.local_address_space().only_kind(Processor::LOC_PROC);
  std::set<Processor> processors(query.begin(), query.end());
  processors.insert(inbox);
  for (const Processor it : processors) {
    const Realm::Event registered = it.register_task(channel_task, CodeDescriptor(receive), {},
                                                     static_cast<const void*>(&self), sizeof self);
    if (it.kind() == Processor::LOC_PROC) it.spawn(channel_task, nullptr, 0, registered);
  }
}

Realm::Event RankChannel::send() {
  const std::lock_guard lock(mutex_);
  for (const ffi::Message& message : job_.take_messages()) {
    const Realm::Event read =
        Processor{message.to}.spawn(channel_task, message.bytes.data(), message.bytes.size());
    if (message.is_awaited) unread_ = Realm::Event::merge_events(unread_, read);
  }
  return unread_;
}

void RankChannel::send_and_wait(MapperRuntime* runtime, MapperContext context) {
  if (const Realm::Event read = send(); !read.has_triggered())
    runtime->wait_on_mapper_event(context, compat::as_mapper_event(read));
}

// Realm has no event for the first of two, so a message to this rank triggers the one waited for.
void RankChannel::await_barrier(MapperRuntime* runtime, MapperContext context, Realm::Event phase) {
  std::unique_lock lock(mutex_);
  if (barriers_.count(phase.id) == 0) {
    const ffi::Message alarm = job_.hold_for_barrier(phase.id);
    if (alarm.to == 0) return;
    barriers_[phase.id] = Realm::UserEvent::create_user_event();
    Processor{alarm.to}.spawn(channel_task, alarm.bytes.data(), alarm.bytes.size(), phase);
  }
  const MapperEvent released = compat::as_mapper_event(barriers_[phase.id]);
  lock.unlock();
  runtime->wait_on_mapper_event(context, released);
}

void RankChannel::release_barriers() {
  std::unique_lock lock(mutex_);
  const auto held = std::exchange(barriers_, {});
  lock.unlock();
  for (const auto& [phase, released] : held) released.trigger();
}

void RankChannel::receive(const void* message, size_t size, const void* self, size_t,
                          Processor here) {
  if (size == 0) return compat::note_thread_of(here);
  RankChannel& channel = *static_cast<RankChannel*>(*static_cast<void* const*>(self));
  const ffi::Delivery delivery = channel.job_.receive({static_cast<const uint8_t*>(message), size});
  for (const ffi::ReductionQuery& query : delivery.queries)
    channel.job_.answer_query(query, compat::find_reductions(query));
  std::unique_lock lock(channel.mutex_);
  const auto held = channel.barriers_.extract(delivery.barrier);
  lock.unlock();
  if (!held.empty()) held.mapped().trigger();
  if (delivery.wakes_waiters) channel.delivered.notify();
  if (const Realm::Event read = channel.send(); delivery.awaits_relay) read.wait();
}

}  // namespace mapple
