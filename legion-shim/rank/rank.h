// What all the mappers of one process share.
#pragma once

#include "rank/idle_detector.h"

namespace mapple {

// Nothing holds a lock while it calls Legion: a call that blocks hands the thread to another.
class Rank {
 public:
  // Set before the runtime starts, perhaps before main.
  static ffi::Preset& preset();
  // Null until the first get(). Never deleted: Legion's threads may outlive static destructors.
  static inline std::atomic<Rank*> started = nullptr;
  // The first call, from a registration callback on every rank, loads the mapper or ends the run.
  static Rank& get();

  const rust::Box<ffi::Job> job;
  const ffi::Settings settings = job->settings();
  const ffi::Traces& traces = job->traces();
  RankChannel channel{*job};
  IdleDetector idle{*job, channel};

 private:
  Rank();
};

}  // namespace mapple
