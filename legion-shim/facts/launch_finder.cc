#include "facts/launch_finder.h"

namespace mapple {
namespace {

// What only the rank that launched a task can know of it. A launch gets this in a run that may swap
// mappers, or if a function reads its replicated parent. It follows the program's own bytes in
// mapper_data, which Legion copies to slices, points and shards on any rank.
struct LaunchMetadata {
  ffi::Lineage lineage{};
  // The same for all shards of a replicated task, unlike get_unique_id().
  UniqueID launch = 0;
  bool has_replicated_parent = false;
  uint64_t end = mapple_mark;

  static std::optional<LaunchMetadata> read(const Mappable& op) {
    LaunchMetadata found;
    if (op.mapper_data_size < sizeof found) return std::nullopt;
    const char* data = static_cast<const char*>(op.mapper_data);
    std::memcpy(&found, data + op.mapper_data_size - sizeof found, sizeof found);
    return found.end == mapple_mark ? std::optional(found) : std::nullopt;
  }

  void attach(const MapperCall& call, const Mappable& op) const {
    const size_t kept = op.mapper_data_size - (read(op) ? sizeof *this : 0);
    std::vector<char> data(kept + sizeof *this);
    std::copy_n(static_cast<const char*>(op.mapper_data), kept, data.begin());
    std::memcpy(&data[kept], this, sizeof *this);
    call.runtime->update_mappable_data(call.context, op, data.data(), data.size());
  }
};

// Another mapper may have overwritten the metadata, and an operation that is not sharded has none.
ffi::Lineage lineage_of(const MapperCall& call, const Mappable& op) {
  const Rank& rank = call.rank;
  if (!rank.settings.may_swap) return rank.settings.first_lineage;
  if (const auto metadata = LaunchMetadata::read(op)) return metadata->lineage;
  const Task* parent = local_parent(rank, op);
  if (parent == nullptr) return rank.settings.first_lineage;
  const ffi::Choice choice =
      rank.job->current_version(as_parent(rank, *parent), op.get_unique_id());
  if (choice.is_known) LaunchMetadata{choice.lineage, op.get_unique_id()}.attach(call, op);
  return choice.lineage;
}

bool has_replicated_parent(const MapperCall& call, const Mappable& op) {
  auto metadata =
      LaunchMetadata::read(op).value_or(LaunchMetadata{call.rank.settings.first_lineage});
  const Task* parent = local_parent(call.rank, op);
  if (parent != nullptr && metadata.has_replicated_parent != (parent->get_total_shards() > 1)) {
    metadata.has_replicated_parent ^= true;
    // An operation that has no metadata gets its version afresh, and stays on this rank.
    if (op.as_task() != nullptr) metadata.attach(call, op);
  }
  return metadata.has_replicated_parent;
}

}  // namespace

const Task* local_parent(const Rank& rank, const Mappable& op) {
  const Task* task = op.as_task();
  const bool has_travelled =
      task != nullptr && task->orig_proc.address_space() != rank.settings.rank;
  return has_travelled || op.get_depth() == 0 ? nullptr : op.get_parent_task();
}

ffi::Parent as_parent(const Rank& rank, const Task& task) {
  const LaunchMetadata metadata =
      LaunchMetadata::read(task).value_or(LaunchMetadata{rank.settings.first_lineage});
  return {rust::String::lossy(task.get_task_name()),
          task.get_unique_id(),
          task.get_shard_id(),
          uint32_t(task.get_total_shards()),
          task.get_depth() == 0 ? 0 : metadata.launch,
          metadata.lineage,
          task.is_index_space};
}

void LaunchFinder::fix_version(const MapperCall& call, const Mappable& op) const {
  Rank& rank = call.rank;
  if (!rank.settings.may_swap) return;
  ffi::Choice choice{true, rank.settings.first_lineage, {}};
  if (op.get_depth() > 0) {
    ffi::Parent parent = as_parent(rank, *op.get_parent_task());
    // Must-epoch tasks have no place of their own among the parent's launches.
    parent.is_pinned |= op.as_task() != nullptr && op.as_task()->must_epoch_task;
    call.wait_until(rank.channel.delivered, [&] {
      choice = rank.job->choose_version(parent, op.get_unique_id(), op.get_context_index(),
                                        bytes(name_of(op)));
      return choice.is_known;
    });
    rank.channel.send();
    // Every shard finds the same faults, because it tries the whole launch.
    const auto is_sound = [&](uint64_t version) {
      const auto [key, inputs] =
          facts_of(call, op, {version, version, choice.lineage.holder}, IndexSpace::NO_SPACE);
      const Domain points = state->needs(key).bounds ? shape_of(op).domain : Domain(Rect<1>(0, 0));
      return state->can_place(key, inputs, view(boxes_of(points)));
    };
    const auto sound = std::find_if(choice.untried.begin(), choice.untried.end(), is_sound);
    if (sound != choice.untried.end()) choice.lineage.version = *sound;
    rank.job->remember_version(op.get_unique_id(), choice.lineage);
  }
  LaunchMetadata{choice.lineage, op.get_unique_id()}.attach(call, op);
}

Launch LaunchFinder::find(const MapperCall& call, const Mappable& op, IndexSpace tight) const {
  const auto [key, inputs] = facts_of(call, op, lineage_of(call, op), tight);
  return {state->launch(key, inputs)};
}

std::shared_ptr<const TaskLaunch> LaunchFinder::find_for_point(const MapperCall& call,
                                                               const Task& task) {
  static_assert(std::has_unique_object_representations_v<ffi::LaunchKey>);
  const ffi::LaunchKey key = key_of(task);
  const Processor::Kind kind = task.target_proc.kind();
  std::unique_lock lock(mutex_);
  Recent& recent = recent_[task.task_id % std::size(recent_)];
  if (recent.launch && std::memcmp(&recent.key, &key, sizeof key) == 0 && recent.kind == kind &&
      recent.sharding_space == task.sharding_space && recent.domain == task.index_domain)
    return recent.launch;
  lock.unlock();
  Launch found = find(call, task);
  const ffi::Schedule schedule = found.rules->schedule(task.target_proc.id);
  const Domain& domain = task.index_domain;
  if (schedule.reads_point && task.is_index_space && !domain.dense() &&
      !task.sharding_space.exists())
    found = find(call, task, space_of(call, {domain}, domain.is_type));
  auto launch = std::make_shared<const TaskLaunch>(TaskLaunch{std::move(found), schedule});
  lock.lock();
  if (launch->summary.serves_every_point) recent = {launch, key, kind, task.sharding_space, domain};
  return launch;
}

void LaunchFinder::restore_metadata(const MapperCall& call, const Task& task,
                                    const Launch& launch) {
  lineage_of(call, task);
  if (launch.summary.needs.parent) has_replicated_parent(call, task);
}

IndexSpace LaunchFinder::space_of(const MapperCall& call, const std::vector<Domain>& boxes,
                                  TypeTag type) {
  std::unique_lock lock(mutex_);
  if (const auto found = spaces_.find({type, boxes}); found != spaces_.end()) return found->second;
  lock.unlock();
  const IndexSpace space = boxes.size() == 1
                               ? call.runtime->create_index_space(call.context, boxes.front(), type)
                               : call.runtime->create_index_space(call.context, boxes);
  lock.lock();
  return spaces_[{type, boxes}] = space;
}

std::pair<ffi::LaunchKey, ffi::LaunchInputs> LaunchFinder::facts_of(const MapperCall& call,
                                                                    const Mappable& op,
                                                                    ffi::Lineage lineage,
                                                                    IndexSpace tight) const {
  ffi::LaunchKey key = key_of(op);
  key.version = lineage.version;
  ffi::Needs needs = state->needs(key);
  if (needs.description) {
    // A task can reach a rank that has not read its version of the mapper.
    call.wait_until(call.rank.channel.delivered, [&] {
      const bool is_here = call.rank.job->has_version(lineage);
      call.rank.channel.send();
      return is_here;
    });
    needs = state->describe(key, bytes(name_of(op)), variants_of(call, op));
  }
  ffi::LaunchInputs inputs = inputs_of(call, op, needs, tight);
  if (needs.parent) {
    inputs.has_replicated_parent = has_replicated_parent(call, op);
    inputs.parent =
        (op.as_task() ? op.as_task()->orig_proc : op.get_parent_task()->current_proc).id;
  }
  return {key, std::move(inputs)};
}

}  // namespace mapple
