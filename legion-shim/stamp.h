// What is decided once for a launch and must hold on whichever rank its tasks are mapped.
#pragma once

#include <cstring>
#include <optional>
#include <vector>

#include "bridge.h"

namespace mapple {

// It follows the application's own bytes in mapper_data, which Legion copies to slices, points
// and shards.
struct Stamp {
  static constexpr uint64_t mark = 0x31'65'6c'70'70'61'4d'ff;

  ffi::Lineage lineage{};
  // The same for all shards of a replicated task, unlike get_unique_id().
  UniqueID launch = 0;
  // The mapping rule that placed the task, or 0.
  uint32_t rule = 0;
  // By a ControlReplicate rule.
  bool is_replicated = false;
  // With these a point finds its set of processors again.
  bool has_sets = false;
  ffi::Place parent{};
  Bounds bounds;
  uint64_t end = mark;

  static std::optional<Stamp> read(const Task& task) {
    Stamp stamp;
    if (task.mapper_data_size < sizeof stamp) return std::nullopt;
    const char* data = static_cast<const char*>(task.mapper_data);
    std::memcpy(&stamp, data + task.mapper_data_size - sizeof stamp, sizeof stamp);
    return stamp.end == mark ? std::optional(stamp) : std::nullopt;
  }

  void write(MapperRuntime* runtime, MapperContext context, const Task& task) const {
    const size_t kept = task.mapper_data_size - (read(task) ? sizeof *this : 0);
    std::vector<char> data(kept + sizeof *this);
    std::copy_n(static_cast<const char*>(task.mapper_data), kept, data.begin());
    std::memcpy(&data[kept], this, sizeof *this);
    runtime->update_mappable_data(context, task, data.data(), data.size());
  }
};

}  // namespace mapple
