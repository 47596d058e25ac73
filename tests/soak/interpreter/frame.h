// What one running task knows, by the names that its steps use.
#pragma once

#include <unistd.h>

#include "cells.h"

namespace soak {

// One write, so that the lines of threads and ranks do not mix.
inline void say(const std::string& words) {
  const std::string line = words + "\n";
  if (write(STDOUT_FILENO, line.data(), line.size()) < 0) std::abort();
}

// A run that stops saying this has hung.
inline void show_progress() { say("."); }

constexpr size_t most_barriers = 24;

// What every task is given. It has no padding, because shards must pass equal bytes.
struct Argument {
  size_t step = 0;
  Cell round = 0;
  PhaseBarrier arrivals[most_barriers], waits[most_barriers];
};

struct Frame {
  Runtime* runtime;
  Context context;
  Argument argument;
  std::map<std::string, LogicalRegion> regions = {};
  std::vector<LogicalRegion> made = {};
  std::map<std::string, IndexPartition> partitions = {};
  std::map<std::string, Future> futures = {};
  // The futures and digests of the steps so far. Nothing waits for them before the task's end.
  std::vector<std::pair<std::string, Future>> results = {};

  void keep(const Step& step, const Future& future) {
    futures[step.name] = future;
    results.emplace_back(step.name, future);
  }

  void keep(const Step& step, Cell digest) {
    results.emplace_back(step.name, Future::from_value(digest));
  }

  LogicalPartition partition_of(const Step& use) const {
    return runtime->get_logical_partition(regions.at(use.text("of")),
                                          partitions.at(use.text("part")));
  }

  LogicalRegion region_of(const Step& use) const {
    if (!use.has("piece")) return regions.at(use.text("of"));
    return runtime->get_logical_subregion_by_color(partition_of(use), use.point("piece"));
  }

  RegionRequirement requirement(const Step& use) const {
    const std::string access = use.text("as");
    const CoherenceProperty coherence = use.has("shared")   ? LEGION_SIMULTANEOUS
                                        : use.has("atomic") ? LEGION_ATOMIC
                                                            : LEGION_EXCLUSIVE;
    const LogicalRegion parent = regions.at(use.text("of"));
    const auto with = [&](auto privilege) {
      return use.has("part") && !use.has("piece")
                 ? RegionRequirement(partition_of(use), 0, privilege, coherence, parent)
                 : RegionRequirement(region_of(use), privilege, coherence, parent);
    };
    RegionRequirement asked = access == "read"     ? with(LEGION_READ_ONLY)
                              : access == "update" ? with(LEGION_READ_WRITE)
                              : access == "write"  ? with(LEGION_WRITE_DISCARD)
                                                   : with(operator_named(access));
    for (const coord_t field : use.integers("fields")) asked.add_field(field);
    asked.tag = use.integer("tag");
    return asked;
  }

  template <typename Launcher>
  void add_barriers(const Step& step, Launcher& launcher) const {
    if (step.has("wait")) launcher.add_wait_barrier(argument.waits[step.integer("wait")]);
    if (step.has("arrive")) launcher.add_arrival_barrier(argument.arrivals[step.integer("arrive")]);
  }
};

inline void run_steps(Frame& frame, const Step& parent);

}  // namespace soak
