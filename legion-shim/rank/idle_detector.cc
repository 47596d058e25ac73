#include "rank/idle_detector.h"

namespace mapple {

void IdleDetector::start() {
  std::call_once(started_, [this] { thread_ = std::thread([this] { run(); }); });
}

void IdleDetector::stop() {
  is_stopped_ = true;
  if (thread_.joinable()) thread_.join();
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
  for (; !is_stopped_; slots_changed.notify()) {
    const uint64_t changes = slots_changed.count();
    std::this_thread::sleep_for(tick - prompt);
    const auto asked = job_.begin_tick(slots_changed.count() != changes, view(unanswered()));
    queue_drained.notify();
    for (const uint64_t processor : asked)
      probes[processor] = Processor{processor}.spawn(Processor::TASK_ID_PROCESSOR_NOP, nullptr, 0,
                                                     Realm::Event::NO_EVENT, lowest_priority);
    if (!asked.empty()) std::this_thread::sleep_for(prompt);
    if (job_.end_tick(tick.count(), view(unanswered()))) channel_.release_barriers();
  }
}

}  // namespace mapple
