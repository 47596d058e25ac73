// Counts the tasks that are mapped and unfinished on this rank's processors.
#pragma once

#include <map>
#include <mutex>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "beacon.h"

namespace mapple {

class Throttle {
 public:
  // The processor that holds a slot for the task, if one does.
  Processor slot_of(const Task& task);
  // Takes a slot on the least loaded candidate that has fewer than `limit` such tasks. A limit of
  // 0 is none. Returns no processor if all are full.
  Processor admit(const Task& task, const std::vector<Processor>& candidates, int limit);
  void release(MapperRuntime* runtime, MapperContext context, const Task& task);

  // Flashes when a slot is released.
  Beacon released;

 private:
  // Depths count apart, or a task that waits for a child of its own name would block that child.
  using Queue = std::tuple<Processor, TaskID, int>;

  std::mutex mutex_;
  std::unordered_map<UniqueID, Queue> slots_;
  std::map<Queue, int> counts_;
  std::map<Processor, int> loads_;
};

}  // namespace mapple
