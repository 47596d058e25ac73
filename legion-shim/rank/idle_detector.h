// While tasks are held back or watched, times how soon each processor of this rank runs an empty
// task of the lowest priority, and looks at what it runs, so that the core can tell a stuck job
// from a slow one.
#pragma once

#include <future>
#include <thread>

#include "rank/rank_channel.h"

namespace mapple {

class IdleDetector {
 public:
  // Notified when held tasks should ask again: at each tick, and when a slot is freed.
  EventCount slots_changed;
  // Notified when a batch of tasks that waits for a shorter queue should look again.
  EventCount queue_drained;

  IdleDetector(const ffi::Job& job, RankChannel& channel) : job_(job), channel_(channel) {}

  void start();
  void stop();

  void add_parent_on(Processor processor) { hosts_ |= uint64_t{1} << processor.id % 64; }
  bool may_have_parent(Processor processor) const { return (hosts_ >> processor.id % 64 & 1) != 0; }

 private:
  void run();
  void look_at_watched() const;

  const ffi::Job& job_;
  RankChannel& channel_;
  std::once_flag started_;
  std::promise<void> stopped_;
  std::atomic<uint64_t> hosts_ = 0;
  std::thread thread_;
};

}  // namespace mapple
