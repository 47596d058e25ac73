// Finds the version of the mapper that a task belongs to, and what that version says about it.

#include "shim.h"

namespace mapple {

Subject MappleMapper::Shim::begin_launch(MapperContext context, const Task& task) {
  rank_.mapper_used();
  const std::optional<Stamp> stamp = Stamp::read(task);
  // A program may pass a task's mapper_data on to a child, stamp and all.
  const bool is_inherited = stamp && stamp->launch != task.get_unique_id();
  if (is_inherited || (!stamp && rank_.may_swap())) {
    Stamp fresh;
    fresh.launch = task.get_unique_id();
    fresh.lineage = rank_.swaps.choose(rank_, runtime_, context, task);
    fresh.lineage.version = first_sound_version(context, task, fresh.lineage);
    fresh.write(runtime_, context, task);
  }
  return subject(context, task);
}

Subject MappleMapper::Shim::subject(MapperContext context, const Task& task) {
  std::optional<Stamp> stamp = Stamp::read(task);
  if (!stamp) {
    stamp.emplace();
    stamp->launch = task.get_unique_id();
    stamp->lineage = rank_.first_lineage();
  }
  return {task, *stamp, info(context, task, stamp->lineage.version, stamp->lineage.holder)};
}

// A file that was swapped in must not end the job, though only a launch can show some faults.
// Every shard finds the same ones, because it tries the whole launch.
uint64_t MappleMapper::Shim::first_sound_version(MapperContext context, const Task& task,
                                                 ffi::Lineage lineage) {
  for (const uint64_t version : {lineage.version, lineage.previous}) {
    if (version == rank_.settings.first_version) break;
    const Bounds bounds = task.is_index_space ? Bounds(launch_space(context, task)) : Bounds();
    if (bounds.is_empty()) return version;
    const std::vector<int64_t> boxes =
        task.is_index_space ? boxes_of(task.index_domain) : std::vector<int64_t>{0, 0};
    const bool is_sound =
        info(context, task, version, lineage.holder)
            ->policy->can_place(parent_place(task), bounds.slice(), {boxes.data(), boxes.size()});
    if (is_sound) return version;
    rank_.send_notices(runtime_, context);
  }
  return rank_.settings.first_version;
}

std::shared_ptr<TaskInfo> MappleMapper::Shim::info(MapperContext context, const Task& task,
                                                   uint64_t version, AddressSpace holder) {
  const bool is_top_level = task.get_depth() == 0;
  const bool prefers_cpu = (task.tag & PREFER_CPU_VARIANT) != 0;
  const unsigned manner =
      (task.is_index_space ? 1 : 0) | (is_top_level ? 2 : 0) | (prefers_cpu ? 4 : 0);
  const auto key = std::make_tuple(version, task.task_id, task.regions.size(), manner);
  if (const auto found = infos_.find(key); found != infos_.end()) return found->second;

  rank_.fetch(runtime_, context, version, holder);
  ffi::TaskFacts facts{task.is_index_space, is_top_level, 0, ffi::Kind::Cpu,
                       static_cast<uint32_t>(task.regions.size())};
  bool has_only_leaf_variants = true;
  for (size_t kind = 0; kind < processor_kinds.size(); ++kind) {
    std::vector<VariantID> variants;
    runtime_->find_valid_variants(context, task.task_id, variants, processor_kinds[kind]);
    if (!variants.empty()) facts.variants |= 1U << kind;
    for (const VariantID variant : variants) {
      has_only_leaf_variants &= runtime_->is_leaf_variant(context, task.task_id, variant);
    }
  }
  std::vector<Processor::Kind> ranking;
  mapper_.DefaultMapper::default_policy_rank_processor_kinds(context, task, ranking);
  const auto usable = std::find_if(ranking.begin(), ranking.end(), [&](Processor::Kind kind) {
    return (facts.variants >> static_cast<unsigned>(to_mapple(kind)) & 1U) != 0;
  });
  if (usable != ranking.end()) facts.default_kind = to_mapple(*usable);

  rust::Box<ffi::TaskPolicy> policy = rank_.job->task(version, bytes(task.get_task_name()), facts);
  const ffi::TaskSummary rules = policy->summary();
  if (std::find(cached_versions_.begin(), cached_versions_.end(), version) ==
      cached_versions_.end()) {
    constexpr size_t most_versions = 4;
    if (cached_versions_.size() == most_versions) {
      cached_versions_.clear();
      infos_.clear();
    }
    cached_versions_.push_back(version);
  }
  return infos_[key] = std::make_shared<TaskInfo>(
             TaskInfo{std::move(policy), rules, has_only_leaf_variants, 0, {}, {}});
}

void MappleMapper::Shim::sight(MapperContext context, const Subject& subject,
                               Processor::Kind kind) {
  const unsigned bit = 1U << static_cast<unsigned>(to_mapple(kind));
  if ((subject.info->sighted & bit) != 0) return;
  subject.info->sighted |= bit;
  subject.policy().sight(to_mapple(kind), {});
  rank_.send_notices(runtime_, context);
}

void MappleMapper::Shim::warn(MapperContext context, const Subject& subject, uint32_t rule,
                              const std::string& message, const char* hint) {
  if (!subject.info->warnings.emplace(rule, message).second) return;
  subject.policy().warn(rule, rust::String::lossy(message), hint);
  rank_.send_notices(runtime_, context);
}

}  // namespace mapple
