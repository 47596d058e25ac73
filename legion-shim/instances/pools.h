// Leaves room for the scratch pools that variants reserve, which Legion allocates after map_task.
#pragma once

#include "../common/topology.h"

namespace mapple {

class Pools {
 public:
  using ByKind = std::map<Memory::Kind, PoolBounds>;

  static const ByKind& of(TaskID task, VariantID variant);

  // Call it for each launch, so that the instances of other tasks leave room too.
  static void expect(MapperRuntime* runtime, MapperContext context, TaskID task) {
    std::unique_lock lock(mutex_);
    if (!expected_.insert(task).second) return;
    lock.unlock();
    std::vector<VariantID> variants;
    runtime->find_valid_variants(context, task, variants);
    for (const VariantID variant : variants) {
      for (const auto& [kind, bounds] : of(task, variant)) {
        const std::lock_guard relock(mutex_);
        if (bounds.is_bounded()) largest_[kind] = std::max(largest_[kind], bounds.size);
      }
    }
  }

  static size_t largest(Memory::Kind kind) {
    const std::lock_guard lock(mutex_);
    return largest_[kind];
  }

 private:
  static inline std::mutex mutex_;
  static inline std::set<TaskID> expected_;
  static inline std::map<Memory::Kind, size_t> largest_;
};

}  // namespace mapple
