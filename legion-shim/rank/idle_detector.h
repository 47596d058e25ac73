// While tasks are held back, times how soon each processor runs an empty task of the lowest
// priority, so that the core can tell a stuck job from a slow one.
#pragma once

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

 private:
  void run();

  const ffi::Job& job_;
  RankChannel& channel_;
  std::once_flag started_;
  std::atomic<bool> is_stopped_ = false;
  std::thread thread_;
};

}  // namespace mapple
