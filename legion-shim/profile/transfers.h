// Listens to Realm's log of the copies that it plans. On several ranks that is the only safe way to
// count bytes: asked for reports, Legion follows another rank's pointer when it copies for a task
// that was mapped there.
#pragma once

#include "../job/rank.h"

namespace mapple {

class Transfers final : public Realm::LoggerOutputStream {
 public:
  // Whether to count copies here. A debug build of Legion 25.06 aborts if asked about a task's.
  static bool are_needed([[maybe_unused]] const Rank& rank) {
#ifdef DEBUG_LEGION
    return true;
#else
    return rank.topology.nodes > 1;
#endif
  }

  // Before the runtime starts.
  static void listen() { Realm::Logger::set_logger_output("xplan", new Transfers); }

  void log_msg(Realm::Logger::LoggingLevel, const char*, const char* text, size_t size) override {
    const Rank* rank = Rank::started;
    if (rank == nullptr || !are_needed(*rank) || !rank->settings.profiles) return;
    const ffi::Recorder& recorder = rank->job->recorder();
    for (const ffi::Transfer& moved : recorder.read_plan(bytes({text, size})))
      recorder.note_copy({}, memory_of(moved.from), memory_of(moved.to), moved.bytes, 0, 0);
  }
  void flush() override {}

 private:
  static uint64_t memory_of(uint64_t instance) {
    return Realm::RegionInstance{instance}.get_location().id;
  }
};

}  // namespace mapple
