#include "rank/idle_detector.h"

#include "compat/copy_guard.h"
#include "compat/running_tasks.h"

namespace mapple {

void IdleDetector::start() {
  std::call_once(started_, [this] { thread_ = std::thread([this] { run(); }); });
}

void IdleDetector::stop() {
  // Another rank may still ask for it.
  std::call_once(started_, [] {});
  if (!thread_.joinable()) return;
  stopped_.set_value();
  thread_.join();
}

void IdleDetector::run() {
  constexpr std::chrono::milliseconds tick{25}, prompt{2};
  // Just below what a `Priority` rule can give.
  constexpr int lowest_priority = -1'000'000'001;
  std::map<uint64_t, Realm::Event> probes;
  const auto unanswered = [&] {
    std::vector<uint64_t> processors;
    for (const auto& [processor, done] : probes) {
      if (!done.has_triggered()) processors.push_back(processor);
    }
    return processors;
  };
  for (const std::future<void> stopped = stopped_.get_future();; slots_changed.notify()) {
    const uint64_t changes = slots_changed.count();
    if (stopped.wait_for(tick - prompt) == std::future_status::ready) return;
    look_at_watched();
    const auto asked = job_.begin_tick(slots_changed.count() != changes, view(unanswered()));
    queue_drained.notify();
    for (const uint64_t processor : asked)
      probes[processor] = Processor{processor}.spawn(Processor::TASK_ID_PROCESSOR_NOP, nullptr, 0,
                                                     Realm::Event::NO_EVENT, lowest_priority);
    if (!asked.empty()) std::this_thread::sleep_for(prompt);
    if (job_.end_tick(tick.count(), view(unanswered()), job_.is_probing() && compat::is_copying()))
      channel_.release_barriers();
    if (job_.has_messages()) channel_.send();
  }
}

void IdleDetector::look_at_watched() const {
  std::vector<uint64_t> finished;
  for (const uint64_t event : job_.watched_events(view(compat::running_tasks()))) {
    if (bool is_poisoned = false; Realm::Event{event}.has_triggered_faultaware(is_poisoned))
      finished.push_back(event);
  }
  job_.report_finished(view(finished));
}

}  // namespace mapple
