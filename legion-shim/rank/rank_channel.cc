#include "rank/rank_channel.h"

#include "compat/pending_reductions.h"
#include "compat/running_tasks.h"
#include "compat/versions.h"
#include "rank/rank.h"

namespace mapple {

// Far above the IDs that Legion gives its variants.
constexpr Processor::TaskFuncID channel_task = 0x4d504c00;

// The core's messages are longer.
constexpr char stop_message = 0;

static bool takes_messages(Processor it) {
  return it.kind() == Processor::LOC_PROC || it.kind() == Processor::UTIL_PROC;
}

void RankChannel::open() {
  static bool is_open = false;
  if (std::exchange(is_open, true)) return;
  Machine::ProcessorQuery processors(Machine::get_machine());
  for (const Processor it : processors.local_address_space()) {
    if (!takes_messages(it)) continue;
    const Realm::Event registered = it.register_task(channel_task, CodeDescriptor(receive), {});
    if (it.kind() == Processor::LOC_PROC) it.spawn(channel_task, nullptr, 0, registered);
  }
}

// Any one processor may be held up by a long task.
void RankChannel::stop_others() {
  for (const Processor it : Machine::ProcessorQuery(Machine::get_machine())) {
    if (takes_messages(it))
      it.spawn(channel_task, &stop_message, sizeof stop_message, Realm::Event::NO_EVENT,
               INT_MAX / 2);
  }
}

void RankChannel::send() {
  for (const ffi::Message& message : job_.take_messages())
    Processor{message.to}.spawn(channel_task, message.bytes.data(), message.bytes.size());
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

void RankChannel::receive(const void* message, size_t size, const void*, size_t, Processor here) {
  if (size == 0) return compat::note_thread_of(here);
  if (size == sizeof stop_message) return ffi::stop_with_job();
  Rank& rank = *Rank::started;
  RankChannel& channel = rank.channel;
  const ffi::Delivery delivery = rank.job->receive({static_cast<const uint8_t*>(message), size});
  std::unique_lock lock(channel.mutex_);
  const auto held = channel.barriers_.extract(delivery.barrier);
  lock.unlock();
  if (!held.empty()) held.mapped().trigger();
  if (const auto& states = delivery.states; !states.empty())
    rank.job->answer(delivery,
                     std::any_of(states.begin(), states.end(), compat::may_have_reductions));
  if (delivery.starts_detector) rank.idle.start();
  channel.send();
  channel.delivered.notify();
}

}  // namespace mapple
