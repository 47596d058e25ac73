// Counters that order a rank's tasks, so that tests of scheduling do not rest on timing.
#pragma once

#include <atomic>
#include <chrono>
#include <limits>
#include <mutex>
#include <thread>

#include "script.h"

namespace probe {

// Stamps each start and end of a task. Two tasks of a rank overlapped if their stamps interleave.
inline std::atomic<long> next_stamp{0};

class Starts {
 public:
  void add(const std::string& label) {
    const std::lock_guard<std::mutex> lock(mutex_);
    ++counts_[label];
  }
  int count(const std::string& label) {
    const std::lock_guard<std::mutex> lock(mutex_);
    return counts_[label];
  }

 private:
  std::mutex mutex_;
  std::map<std::string, int> counts_;
};

inline Starts starts;

// What Runtime::yield does, which fails an assertion in a debug build of Legion 25.06.
inline void give_way() {
  const Realm::Event turn = Processor::get_executing_processor().spawn(
      Processor::TASK_ID_PROCESSOR_NOP, nullptr, 0, Realm::Event::NO_EVENT,
      std::numeric_limits<int>::min());
  Internal::LgEvent(turn).wait();
}

// `until=LABEL:N` waits for N such tasks per round to have started on this rank, for at most
// `patience` milliseconds. Other tasks may use the processor meanwhile, unless `hold` is given.
// Returns whether they started.
inline bool pass_gate(const Step& step, int round) {
  if (!step.has("until")) return true;
  const std::vector<std::string> gate = split(step.text("until"), ':');
  const auto is_open = [&] { return starts.count(gate[0]) >= std::stoi(gate[1]) * (round + 1); };
  const auto deadline =
      std::chrono::steady_clock::now() + std::chrono::milliseconds(step.integer("patience", 30000));
  while (!is_open()) {
    if (!step.has("hold")) give_way();
    if (std::chrono::steady_clock::now() >= deadline) break;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return is_open();
}

}  // namespace probe
