// Counts the tasks that are mapped and unfinished on this rank's processors.
#pragma once

#include <map>
#include <mutex>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "beacon.h"

namespace mapple {

// What a task needs before it may map: a candidate that has fewer than `limit` tasks of its ID and
// depth. A limit of 0 is none.
struct Claim {
  TaskID task;
  int depth;
  int limit;
  std::vector<Processor> candidates;

  bool operator<(const Claim& other) const {
    return std::tie(task, depth, limit, candidates) <
           std::tie(other.task, other.depth, other.limit, other.candidates);
  }
};

class Throttle {
 public:
  // The processor that holds a slot for the task, if one does.
  Processor slot_of(const Task& task);
  // Takes a slot on the least loaded candidate that has room. Returns no processor if none has.
  Processor admit(const Task& task, const Claim& claim);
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
