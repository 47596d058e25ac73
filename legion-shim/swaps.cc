#include "swaps.h"

#include <mappers/default_mapper.h>

#include "rank.h"
#include "stamp.h"

namespace mapple {
namespace {

// Tunables are answered in program order, so afterwards every earlier launch has its stamp.
void wait_for_earlier_launches(Runtime* runtime, Context context) {
  runtime->select_tunable_value(context, DefaultMapper::DEFAULT_TUNABLE_NODE_COUNT)
      .get_void_result(/*silence_warnings=*/true);
}

bool all_shards_have(Runtime* runtime, Context context, uint64_t value) {
  uint64_t common = 0;
  const Future count = runtime->consensus_match(context, &value, &common, 1, sizeof value);
  return count.get_result<size_t>(/*silence_warnings=*/true) == 1;
}

}  // namespace

std::string reload_mapper(Runtime* runtime, Context context, std::string_view path) {
  const Task& task = *runtime->get_current_task(context);
  const bool is_first_shard = task.get_shard_id() == 0;
  const auto refuse = [](const std::string& error, bool is_printed) {
    if (is_printed) std::fputs((error + "mapple: the old mapper stays\n").c_str(), stderr);
    return error;
  };
  Rank* rank = Rank::started();
  if (rank == nullptr || !rank->settings.reload) {
    return refuse("mapple: error: mapple_reload needs a run with the flag -mapple:reload\n",
                  is_first_shard);
  }
  const ffi::Loaded loaded = rank->job->load(bytes(path));
  const std::string error(loaded.error);
  if (task.get_total_shards() > 1 && !all_shards_have(runtime, context, loaded.version)) {
    std::ostringstream text;
    text << error << "mapple: error: the ranks read different mappers at a reload; rank "
         << rank->node;
    if (error.empty()) text << " has contents " << std::hex << loaded.version;
    return refuse(text.str() + (error.empty() ? "\n" : " has the error above\n"), true);
  }
  if (!error.empty()) return refuse(error, is_first_shard);

  const ffi::Lineage before = rank->swaps.current(*rank, task);
  if (loaded.version == before.version) return {};
  if (is_first_shard) {
    rank->job->announce(loaded.version,
                        bytes(std::string("a reload in `") + task.get_task_name() + "`"));
  }
  wait_for_earlier_launches(runtime, context);
  rank->swaps.reloaded(task, {loaded.version, before.version, rank->node});
  return {};
}

ffi::Lineage Swaps::current(const Rank& rank, const Task& parent) {
  const std::lock_guard lock(mutex_);
  const auto reload = reloads_.find({parent.get_unique_id(), parent.get_shard_id()});
  if (reload != reloads_.end()) return reload->second;
  const std::optional<Stamp> stamp = Stamp::read(parent);
  return stamp ? stamp->lineage : rank.first_lineage();
}

void Swaps::reloaded(const Task& parent, ffi::Lineage lineage) {
  const std::lock_guard lock(mutex_);
  reloads_[{parent.get_unique_id(), parent.get_shard_id()}] = lineage;
}

ffi::Lineage Swaps::choose(const Rank& rank, MapperRuntime* runtime, MapperContext context,
                           const Task& task) {
  if (task.get_depth() == 0) return rank.first_lineage();
  const Task& parent = *task.get_parent_task();
  // What a point launches belongs to the point's own launch. Must-epoch tasks have no index of
  // their own among the parent's launches.
  if (!rank.settings.watch || parent.is_index_space || task.must_epoch_task)
    return current(rank, parent);
  if (parent.get_total_shards() <= 1) return newest(rank, task);

  const UniqueID key = parent.get_depth() == 0 ? 0 : Stamp::read(parent).value_or(Stamp()).launch;
  return parent.get_shard_id() == 0 ? lead(rank, runtime, context, task, key)
                                    : follow(runtime, context, task, key);
}

ffi::Lineage Swaps::newest(const Rank& rank, const Task& task) {
  std::unique_lock lock(mutex_);
  const ffi::Lineage lineage = rank.job->watched();
  const bool is_new = lineage.version != announced_.value_or(rank.settings.first_version);
  announced_ = lineage.version;
  lock.unlock();
  if (is_new) {
    rank.job->announce(lineage.version,
                       bytes("operation " + std::to_string(task.get_context_index()) + " of `" +
                             task.get_parent_task()->get_task_name() + "`, a launch of `" +
                             task.get_task_name() + "`"));
  }
  return lineage;
}

ffi::Lineage Swaps::lead(const Rank& rank, MapperRuntime* runtime, MapperContext context,
                         const Task& task, UniqueID parent) {
  const uint64_t launch = task.get_context_index();
  const auto settled = [&] { return ledgers_[parent].find(launch); };
  std::unique_lock lock(mutex_);
  if (const auto lineage = settled()) return *lineage;
  lock.unlock();
  const ffi::Lineage lineage = newest(rank, task);
  lock.lock();
  // A later launch may have been decided meanwhile, and this one with it.
  if (const auto decided = settled()) return *decided;

  Ledger& ledger = ledgers_[parent];
  Lease lease = ledger.latest;
  if (lease.switches == 0 || lease.lineage != lineage) {
    lease = {parent, 0, lease.switches + 1, lease.switches == 0 ? 0 : launch, lineage};
  }
  lease.horizon = launch + 1;
  ledger.record(lease);
  lock.unlock();
  runtime->broadcast(context, &lease, sizeof lease, lease_message);
  return lineage;
}

ffi::Lineage Swaps::follow(MapperRuntime* runtime, MapperContext context, const Task& task,
                           UniqueID parent) {
  const auto find = [&] {
    const std::lock_guard lock(mutex_);
    return ledgers_[parent].find(task.get_context_index());
  };
  return leased_.wait_for(runtime, context, find).value_or(ffi::Lineage());
}

void Swaps::receive(MapperRuntime* runtime, MapperContext context, const Lease& lease) {
  std::unique_lock lock(mutex_);
  ledgers_[lease.parent].record(lease);
  lock.unlock();
  leased_.flash(runtime, context);
}

void Swaps::Ledger::record(const Lease& lease) {
  switches[lease.last_switch_at] = lease.lineage;
  if (lease.horizon > latest.horizon) latest = lease;
}

std::optional<ffi::Lineage> Swaps::Ledger::find(uint64_t launch) const {
  if (launch >= latest.horizon || switches.size() < latest.switches) return std::nullopt;
  return std::prev(switches.upper_bound(launch))->second;
}

}  // namespace mapple
