#include "swapping.h"

#include "compat/contexts.h"
#include "facts/launch_metadata.h"

namespace mapple {
namespace {

std::string install(const Rank& rank, Runtime* runtime, Context context,
                    const ffi::Loaded& loaded) {
  const Task& task = *Runtime::get_context_task(context);
  uint64_t common = 0;
  const bool is_agreed =
      task.get_total_shards() == 1 ||
      runtime->consensus_match(context, &loaded.version, &common, 1, sizeof common)
              .get_result<size_t>(/*silence_warnings=*/true) == 1;
  // Tunables are answered in program order, so afterwards every earlier launch has its version.
  if (is_agreed && loaded.error.empty())
    runtime
        ->select_tunable_value(context, DefaultMapper::DEFAULT_TUNABLE_NODE_COUNT, 0, mapple_mark)
        .get_void_result(/*silence_warnings=*/true);
  return std::string(rank.job->reload(as_parent(rank, task), loaded, is_agreed));
}

class TraceSteering final : public compat::TraceListener {
 public:
  explicit TraceSteering(Rank& rank) : rank_(rank) {}

  // A trace can hold neither the tunable nor the shards' agreement.
  void defer(Context context, const ffi::Loaded& loaded) {
    const std::lock_guard lock(mutex_);
    deferred_[context].push_back(loaded);
  }

  ffi::Pass begin(const Task& parent, const ffi::TraceCall& call) override {
    for (EventCount& delivered = rank_.channel.delivered;;) {
      const uint64_t seen = delivered.count();
      const ffi::Pass pass = rank_.job->begin_pass(as_parent(rank_, parent), call);
      if (rank_.job->has_messages()) rank_.channel.send();
      // Another shard of the parent may be on this rank.
      if (parent.get_total_shards() > 1 && parent.get_shard_id() == 0) delivered.notify();
      if (pass.is_known) return pass;
      compat::wait_in_task(delivered.after(seen));
    }
  }

  void give_up_waiting(const Task& parent) override {
    rank_.traces.report_long_wait(parent.get_unique_id());
  }

  ffi::Pass end(const Task& parent, const ffi::TraceCall& call) override {
    return rank_.job->end_pass(parent.get_unique_id(), call);
  }

  void after_end(Context context) override {
    std::unique_lock lock(mutex_);
    const auto due = deferred_.extract(context);
    lock.unlock();
    if (due.empty()) return;
    for (const ffi::Loaded& it : due.mapped()) install(rank_, Runtime::get_runtime(), context, it);
  }

 private:
  Rank& rank_;
  std::mutex mutex_;
  std::map<Context, std::vector<ffi::Loaded>> deferred_;
};

// Never deleted, like the rank.
TraceSteering* steering = nullptr;

}  // namespace

std::string reload_mapper(Runtime* runtime, Context context, const char* path) {
  const Task& task = *Runtime::get_context_task(context);
  const Rank* rank = Rank::started;
  if (rank == nullptr || !rank->settings.reload)
    return std::string(ffi::refuse_reload(task.get_shard_id()));
  const ffi::Loaded loaded = rank->job->load_version(bytes(path != nullptr ? path : ""));
  if (!rank->traces.is_in_pass(task.get_unique_id()))
    return install(*rank, runtime, context, loaded);
  steering->defer(context, loaded);
  return std::string(loaded.error);
}

void steer_traces(Rank& rank) {
  steering = new TraceSteering(rank);
  compat::listen_to_traces(*steering, rank.settings.logs);
}

}  // namespace mapple
