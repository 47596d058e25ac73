// While tasks are held back, takes the machine's pulse, so that the core can tell a stuck job from
// a slow one. The pulse is how soon each processor runs an empty Realm task of the lowest priority.
#pragma once

#include <thread>

#include "../job/rank.h"

namespace mapple {

class Watchdog {
 public:
  // Flashes when held tasks should ask again.
  Beacon changed;
  // Flashes when a batch of tasks that waits for a shorter queue should look again.
  Beacon drained;
  // Counts the ticks at which a batch should go on anyway: no task ended, or a queue has run dry.
  std::atomic<uint64_t> overdue = 0;
  std::atomic<bool> has_dry_queue = false;

  static Watchdog& get() {
    static Watchdog& watchdog = *new Watchdog;
    return watchdog;
  }

  void start() {
    std::call_once(started_, [this] { thread_ = std::thread([this] { run(Rank::get()); }); });
  }

  void stop() {
    is_stopped_ = true;
    if (thread_.joinable()) thread_.join();
  }

 private:
  static constexpr std::chrono::milliseconds tick{25}, prompt{2};
  static constexpr int ticks_until_busy = 6, ticks_until_remote = 4;

  struct Probe {
    Processor processor;
    Realm::Event done = Realm::Event::NO_EVENT;
    int age = 0;
  };

  void run(Rank& rank) {
    std::vector<Probe> probes;
    for (const Processor processor : Machine::ProcessorQuery(rank.topology.machine))
      probes.push_back({processor});
    for (int quiet_ticks = 0; !is_stopped_; changed.flash()) {
      const uint64_t changes = changed.flashes();
      std::this_thread::sleep_for(tick - prompt);
      overdue += changed.flashes() == changes || has_dry_queue ? 1 : 0;
      drained.flash();
      std::vector<ffi::Pulse> pulses;
      // Other ranks are asked only while nothing is known to be busy.
      if (rank.job->is_stalled())
        pulses = take_pulses(rank.topology, probes, quiet_ticks >= ticks_until_remote);
      const auto is_busy = [](const ffi::Pulse& it) {
        return it.promptness == ffi::Promptness::Busy;
      };
      quiet_ticks = pulses.empty() || std::any_of(pulses.begin(), pulses.end(), is_busy)
                        ? 0
                        : quiet_ticks + 1;
      if (rank.job->tick(tick.count(), view(pulses))) rank.barriers.release_all();
    }
  }

  static std::vector<ffi::Pulse> take_pulses(const Topology& topology, std::vector<Probe>& probes,
                                             bool asks_all) {
    for (Probe& probe : probes) {
      // A Python processor cannot run the empty task.
      const bool is_asked = (asks_all || probe.processor.address_space() == topology.node) &&
                            probe.processor.kind() != Processor::PY_PROC;
      probe.age = !probe.done.has_triggered() ? probe.age + 1 : is_asked ? 0 : 1;
      if (probe.age == 0)
        probe.done = probe.processor.spawn(Processor::TASK_ID_PROCESSOR_NOP, nullptr, 0,
                                           Realm::Event::NO_EVENT, lowest_priority);
    }
    std::this_thread::sleep_for(prompt);
    std::vector<ffi::Pulse> pulses;
    for (const Probe& probe : probes) {
      const bool is_prompt = probe.age == 0 && probe.done.has_triggered();
      pulses.push_back({contains(processor_kinds, probe.processor.kind()),
                        topology.place(probe.processor),
                        is_prompt                      ? ffi::Promptness::Prompt
                        : probe.age < ticks_until_busy ? ffi::Promptness::Slow
                                                       : ffi::Promptness::Busy});
    }
    return pulses;
  }

  // Just below what a `Priority` rule can give.
  static constexpr int lowest_priority = -1'000'000'001;

  std::once_flag started_;
  std::atomic<bool> is_stopped_ = false;
  std::thread thread_;
};

}  // namespace mapple
