// What only the rank that launched a task can know of it. A launch gets one in a run that may swap
// mappers, or if a function reads its replicated parent. It follows the program's own bytes in
// mapper_data, which Legion copies to slices, points and shards on any rank.
#pragma once

#include "rank.h"

namespace mapple {

struct Stamp {
  static constexpr uint64_t mark = 0x31'65'6c'70'70'61'4d'ff;

  ffi::Lineage lineage{};
  // The same for all shards of a replicated task, unlike get_unique_id().
  UniqueID launch = 0;
  bool has_replicated_parent = false;
  uint64_t end = mark;

  static std::optional<Stamp> read(const Mappable& operation) {
    Stamp stamp;
    if (operation.mapper_data_size < sizeof stamp) return std::nullopt;
    const char* data = static_cast<const char*>(operation.mapper_data);
    std::memcpy(&stamp, data + operation.mapper_data_size - sizeof stamp, sizeof stamp);
    return stamp.end == mark ? std::optional(stamp) : std::nullopt;
  }

  void write(MapperRuntime* runtime, MapperContext context, const Mappable& operation) const {
    const size_t kept = operation.mapper_data_size - (read(operation) ? sizeof *this : 0);
    std::vector<char> data(kept + sizeof *this);
    std::copy_n(static_cast<const char*>(operation.mapper_data), kept, data.begin());
    std::memcpy(&data[kept], this, sizeof *this);
    runtime->update_mappable_data(context, operation, data.data(), data.size());
  }
};

// On another rank Legion stands in for the parent with a shard, which may have ended.
inline const Task* local_parent(const Rank& rank, const Mappable& operation) {
  const Task* task = operation.as_task();
  const bool has_travelled =
      task != nullptr && task->orig_proc.address_space() != rank.topology.node;
  return has_travelled || operation.get_depth() == 0 ? nullptr : operation.get_parent_task();
}

// What a point launches belongs to the point's own launch.
inline ffi::Parent as_parent(const Rank& rank, const Task& task) {
  const Stamp stamp = Stamp::read(task).value_or(Stamp{rank.first_lineage()});
  return {rust::String::lossy(task.get_task_name()),
          task.get_unique_id(),
          task.get_shard_id(),
          uint32_t(task.get_total_shards()),
          task.get_depth() == 0 ? 0 : stamp.launch,
          stamp.lineage,
          task.is_index_space};
}

}  // namespace mapple
