#include "facts/launch_metadata.h"

#include "facts/launch.h"

namespace mapple {

std::optional<LaunchMetadata> LaunchMetadata::read(const Mappable& op) {
  LaunchMetadata found;
  if (op.mapper_data_size < sizeof found) return std::nullopt;
  const char* data = static_cast<const char*>(op.mapper_data);
  std::memcpy(&found, data + op.mapper_data_size - sizeof found, sizeof found);
  return found.end == mapple_mark ? std::optional(found) : std::nullopt;
}

LaunchMetadata LaunchMetadata::of(const Rank& rank, const Mappable& op) {
  return read(op).value_or(LaunchMetadata{rank.settings.first_lineage});
}

void LaunchMetadata::attach(const MapperCall& call, const Mappable& op) const {
  const size_t kept = op.mapper_data_size - (read(op) ? sizeof *this : 0);
  std::vector<char> data(kept + sizeof *this);
  std::copy_n(static_cast<const char*>(op.mapper_data), kept, data.begin());
  std::memcpy(&data[kept], this, sizeof *this);
  call.runtime->update_mappable_data(call.context, op, data.data(), data.size());
}

const Task* local_parent(const Rank& rank, const Mappable& op) {
  const Task* task = op.as_task();
  const bool has_travelled =
      task != nullptr && task->orig_proc.address_space() != rank.settings.rank;
  return has_travelled || op.get_depth() == 0 ? nullptr : op.get_parent_task();
}

static bool is_noted_as_shared(const Task& task) {
  const std::optional<LaunchMetadata> metadata = LaunchMetadata::read(task);
  return metadata && metadata->has_sharing_ancestor;
}

static bool gets_shared_data(const Mappable& op, const Task& parent) {
  for (const RegionRequirement& held : parent.regions) {
    const bool is_exclusive = (held.prop & ~LEGION_COLLECTIVE_MASK) == LEGION_EXCLUSIVE;
    if (is_exclusive && !is_noted_as_shared(parent)) continue;
    for (const RegionRequirement* it : requirements_of(op)) {
      if (it->parent.get_tree_id() == held.parent.get_tree_id()) return true;
    }
  }
  return false;
}

bool has_sharing_ancestor(const Mappable& op) {
  if (op.get_depth() < 2) return false;
  const Task* task = op.as_task();
  return task != nullptr ? is_noted_as_shared(*task) : gets_shared_data(op, *op.get_parent_task());
}

void note_sharing_ancestor(const MapperCall& call, const Task& task) {
  const Task* parent = task.get_depth() > 1 ? local_parent(call.rank, task) : nullptr;
  if (parent == nullptr || !gets_shared_data(task, *parent)) return;
  LaunchMetadata metadata = LaunchMetadata::of(call.rank, task);
  metadata.has_sharing_ancestor = true;
  metadata.attach(call, task);
}

ffi::Parent as_parent(const Rank& rank, const Task& task) {
  const LaunchMetadata metadata = LaunchMetadata::of(rank, task);
  return {rust::String::lossy(task.get_task_name()),
          task.get_unique_id(),
          task.get_shard_id(),
          uint32_t(task.get_total_shards()),
          task.get_depth() == 0 ? 0 : metadata.launch,
          metadata.lineage,
          task.is_index_space};
}

// An operation that is not sharded has no metadata.
ffi::Lineage lineage_of(const MapperCall& call, const Mappable& op) {
  const Rank& rank = call.rank;
  if (!rank.settings.may_swap) return rank.settings.first_lineage;
  if (const auto metadata = LaunchMetadata::read(op)) return metadata->lineage;
  const Task* parent = local_parent(rank, op);
  if (parent == nullptr) return rank.settings.first_lineage;
  const ffi::Choice choice = rank.job->current_version(as_parent(rank, *parent), op.get_unique_id(),
                                                       op.get_context_index());
  if (choice.is_known) LaunchMetadata{choice.lineage, op.get_unique_id()}.attach(call, op);
  return choice.lineage;
}

bool has_replicated_parent(const MapperCall& call, const Mappable& op) {
  LaunchMetadata metadata = LaunchMetadata::of(call.rank, op);
  const Task* parent = local_parent(call.rank, op);
  if (parent != nullptr && metadata.has_replicated_parent != (parent->get_total_shards() > 1)) {
    metadata.has_replicated_parent ^= true;
    // An operation that has no metadata gets its version afresh, and stays on this rank.
    if (op.as_task() != nullptr) metadata.attach(call, op);
  }
  return metadata.has_replicated_parent;
}

}  // namespace mapple
