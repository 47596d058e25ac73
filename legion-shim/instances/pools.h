// Room for the scratch pools that variants reserve, which Legion would allocate after map_task.
#pragma once

#include "../common/internals.h"
#include "../scheduling/watchdog.h"

namespace mapple {

class Pools {
 public:
  // Call it for each launch, so that the instances of other tasks leave room too.
  static void expect(MapperRuntime* runtime, MapperContext context, TaskID launched) {
    std::unique_lock lock(mutex_);
    if (!launched_.insert(launched).second) return;
    const bool is_first = launched_.size() == 1;
    lock.unlock();
    for (const TaskID task : is_first ? internals::registered_tasks() : std::vector{launched}) {
      std::vector<VariantID> variants;
      runtime->find_valid_variants(context, task, variants);
      for (const VariantID variant : variants) {
        std::map<Memory::Kind, size_t> sizes;
        for (const internals::Pool& pool : internals::pools_of(task, variant))
          sizes[pool.kind] += pool.bounds.size;
        const std::lock_guard relock(mutex_);
        for (const auto& [kind, size] : sizes) is_launched_[kind][size] |= task == launched;
      }
    }
  }

  // A variant that may never run gets no more than half a memory.
  static size_t largest(Memory memory) {
    const std::lock_guard lock(mutex_);
    for (const auto& [size, is_launched] : is_launched_[memory.kind()]) {
      if (is_launched || size <= memory.capacity() / 2) return size;
    }
    return 0;
  }

  // Taken before its instances, these are the task's. Tasks that were mapped earlier give theirs
  // back as they end, so it waits a while for room; then Legion reports that there is none.
  static void acquire(Rank& rank, MapperRuntime* runtime, MapperContext context, TaskID task,
                      VariantID variant, Processor processor) {
    for (const internals::Pool& pool : internals::pools_of(task, variant)) {
      const Memory memory = first_of_kind(rank.topology.memories({processor}), pool.kind);
      const PoolBounds& bounds = pool.bounds;
      if (!memory.exists() || !pool.can_escape) continue;
      const auto deadline =
          std::chrono::steady_clock::now() + std::chrono::milliseconds(rank.settings.patience_ms);
      Watchdog::get().changed.wait_for(runtime, context, [&] {
        if (runtime->acquire_pool(context, memory, bounds)) return true;
        Watchdog::get().start();
        return bounds.size > memory.capacity() || std::chrono::steady_clock::now() > deadline;
      });
    }
  }

 private:
  static inline std::mutex mutex_;
  static inline std::set<TaskID> launched_;
  // By the size of a pool, the largest first.
  static inline std::map<Memory::Kind, std::map<size_t, bool, std::greater<>>> is_launched_;
};

}  // namespace mapple
