#include "rank/rank.h"

#include "compat/copy_guard.h"
#include "compat/pointwise_guard.h"
#include "compat/workarounds.h"
#include "facts/machine.h"

namespace mapple {

ffi::Preset& Rank::preset() {
  static ffi::Preset preset{ffi::Origin::Nothing, {}};
  return preset;
}

Rank& Rank::get() {
  if (started == nullptr) started = new Rank;
  return *started;
}

// Ranks compare what they read through a task ID that is never launched, since rank 0 may not take
// messages yet.
Rank::Rank() : job(ffi::start_job(startup_facts(preset()))) {
  const ffi::Recorder* recorder = settings.profiles ? &job->recorder() : nullptr;
  const unsigned guarded = compat::guard_copies(settings.moves_data, recorder);
  if (recorder != nullptr) recorder->record_counted_dimensions(guarded, LEGION_MAX_DIM);
  if (settings.moves_data) {
    job->report_guarded_copies(guarded);
    compat::guard_pointwise_analysis();
  }
  const rust::String ours = job->configuration();
  if (settings.ranks == 1) {
    job->begin_run(bytes({ours.data(), ours.size()}));
    return;
  }
  constexpr SemanticTag tag = 1;
  Runtime* runtime = Runtime::get_runtime();
  const TaskID holder = runtime->generate_library_task_ids("mapple", 1);
  if (settings.rank == 0)
    runtime->attach_semantic_information(holder, tag, ours.data(), ours.size());
  const bool polls = compat::is_on("semantic-wait-aborts");
  const void* theirs = nullptr;
  size_t size = 0;
  while (!runtime->retrieve_semantic_information(holder, tag, theirs, size, /*can_fail=*/polls,
                                                 /*wait_until_ready=*/!polls))
    job->await_first_rank();
  job->begin_run({static_cast<const uint8_t*>(theirs), size});
}

}  // namespace mapple
