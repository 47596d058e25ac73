#include "rank/rank.h"

#include "compat/condition_guard.h"
#include "compat/copy_guard.h"
#include "compat/future_guard.h"
#include "compat/merge_guard.h"
#include "compat/pointwise_guard.h"
#include "compat/replay_guard.h"
#include "facts/machine.h"
#include "rank/handshake.h"

namespace mapple {

ffi::Preset& Rank::preset() {
  static ffi::Preset preset{ffi::Origin::Nothing, {}};
  return preset;
}

Rank& Rank::get() {
  if (started != nullptr) return *started;
  end_whole_job_on_errors();
  started = new Rank;
  return *started;
}

Rank::Rank() : job(ffi::start_job(startup_facts(preset()))) {
  const ffi::Recorder* recorder = settings.profiles ? &job->recorder() : nullptr;
  const unsigned guarded = compat::guard_copies(settings.moves_data, recorder);
  if (recorder != nullptr) recorder->record_counted_dimensions(guarded, LEGION_MAX_DIM);
  if (settings.moves_data) {
    job->report_guarded_copies(guarded);
    compat::guard_pointwise_analysis();
    compat::guard_replayed_reductions();
    compat::guard_trace_conditions();
    compat::guard_recorded_merges();
    compat::guard_shared_futures();
  }
  if (settings.gets_messages) RankChannel::open();
  const std::string ours(job->configuration());
  job->begin_run(
      bytes(settings.ranks == 1 ? ours : shake_hands(ours, [&] { job->await_first_rank(); })));
}

}  // namespace mapple
