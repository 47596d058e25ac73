#include "rank/handshake.h"

#include <thread>

#include "compat/workarounds.h"
#include "rank/rank_channel.h"

namespace mapple {
namespace {

struct JobHandles {
  // The rank that gets it prints its error, and keeps it.
  Realm::Reservation first_error;
  Realm::UserEvent printed;
  // Every rank can be told to stop.
  Realm::Barrier opened;
};
JobHandles handles{};

// A thread that has failed must not give way to another task, which may need a lock that it holds.
void pause() { std::this_thread::sleep_for(std::chrono::milliseconds(5)); }

bool claim_first_error() {
  if (!handles.printed.exists()) shake_hands("", pause);
  const Realm::Event granted = handles.first_error.acquire();
  for (handles.printed.subscribe(); !granted.has_triggered(); pause()) {
    if (handles.printed.has_triggered()) return false;
  }
  return true;
}

void end_other_ranks() {
  for (handles.opened.subscribe(); !handles.opened.has_triggered();) pause();
  RankChannel::stop_others();
  handles.printed.trigger();
}

}  // namespace

void end_whole_job_on_errors() {
  if (Machine::get_machine().get_address_space_count() > 1)
    ffi::set_job_ender(uintptr_t(&claim_first_error), uintptr_t(&end_other_ranks));
}

// It goes through a task ID that is never launched, since no rank takes messages yet.
std::string shake_hands(std::string_view configuration, const std::function<void()>& wait) {
  constexpr SemanticTag tag = 1;
  Runtime* runtime = Runtime::get_runtime();
  const TaskID holder = runtime->generate_library_task_ids("mapple", 1);
  if (Machine::ProcessorQuery(Machine::get_machine())
          .local_address_space()
          .first()
          .address_space() == 0) {
    const JobHandles made{
        Realm::Reservation::create_reservation(), Realm::UserEvent::create_user_event(),
        Realm::Barrier::create_barrier(Machine::get_machine().get_address_space_count())};
    const std::string ours =
        std::string(reinterpret_cast<const char*>(&made), sizeof made).append(configuration);
    runtime->attach_semantic_information(holder, tag, ours.data(), ours.size());
  }
  const bool polls = compat::is_on("semantic-wait-aborts");
  const void* theirs = nullptr;
  size_t size = 0;
  while (!runtime->retrieve_semantic_information(holder, tag, theirs, size, /*can_fail=*/polls,
                                                 /*wait_until_ready=*/!polls))
    wait();
  std::memcpy(static_cast<void*>(&handles), theirs, sizeof handles);
  RankChannel::open();
  handles.opened.arrive();
  // The first rank has met an error, which will end this one too.
  while (size == sizeof handles && !configuration.empty()) pause();
  return {static_cast<const char*>(theirs) + sizeof handles, size - sizeof handles};
}

}  // namespace mapple
