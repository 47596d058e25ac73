// What one running task knows, by the names that its steps use.
#pragma once

#include <unistd.h>

#include <optional>
#include <utility>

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
// Above the number of any step.
constexpr TaskID verdict_task = 100000;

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
  // The lock that the innermost `locked` step holds.
  std::optional<Lock> held = {};
  // The futures and digests of the steps so far. Nothing waits for them before the task's end.
  std::vector<std::pair<std::string, Future>> results = {};

  void keep(const Step& step, const Future& future) {
    // With no file too, Legion may give any value for the points of a launch that it skips.
    const bool is_skipped = step.text("if") == "false" && step.has("shape");
    futures[step.name] = is_skipped ? Future::from_value<Cell>(0) : future;
    results.emplace_back(step.name, futures[step.name]);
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
    CoherenceProperty coherence = use.has("shared")    ? LEGION_SIMULTANEOUS
                                  : use.has("atomic")  ? LEGION_ATOMIC
                                  : use.has("relaxed") ? LEGION_RELAXED
                                                       : LEGION_EXCLUSIVE;
    if (use.has("collective")) coherence = CoherenceProperty(coherence | LEGION_COLLECTIVE_MASK);
    const LogicalRegion parent = regions.at(use.text("of"));
    const auto with = [&](auto privilege) {
      return use.has("part") && !use.has("piece")
                 ? RegionRequirement(partition_of(use), 0, privilege, coherence, parent)
                 : RegionRequirement(region_of(use), privilege, coherence, parent);
    };
    RegionRequirement asked =
        access == "none"     ? with(LEGION_NO_ACCESS)
        : access == "read"   ? with(use.has("last") ? LEGION_READ_ONLY | LEGION_DISCARD_OUTPUT_MASK
                                                    : LEGION_READ_ONLY)
        : access == "update" ? with(LEGION_READ_WRITE)
        : access == "write"  ? with(use.has("only") ? LEGION_WRITE_ONLY : LEGION_WRITE_DISCARD)
                             : with(operator_named(access));
    if (use.has("hidden")) asked.add_flags(LEGION_NO_ACCESS_FLAG);
    asked.add_flags(RegionFlags(use.integer("flags")));
    for (const coord_t field : use.integers("fields")) asked.add_field(field);
    asked.tag = use.integer("tag");
    return asked;
  }

  // Its answer comes late, so that Legion maps the operation first.
  Predicate predicate_of(const Step& step) const {
    if (!step.has("if")) return Predicate::TRUE_PRED;
    const bool answer = step.text("if") == "true";
    const TaskLauncher verdict(verdict_task, UntypedBuffer(&answer, sizeof answer));
    return runtime->create_predicate(context, runtime->execute_task(context, verdict));
  }

  // Gives the launcher what the step says of its conditions, and launches it.
  template <typename Launcher, typename Issue>
  void issue(const Step& step, Launcher& launcher, const Issue& call) const {
    launcher.predicate = predicate_of(step);
    if (!step.has("grant")) return call();
    const Grant grant = runtime->acquire_grant(
        context, {LockRequest(held ? *held : runtime->create_lock(context))});
    launcher.add_grant(grant);
    call();
    runtime->release_grant(context, grant);
  }

  template <typename Launcher>
  void add_barriers(const Step& step, Launcher& launcher) const {
    if (step.has("wait")) launcher.add_wait_barrier(argument.waits[step.integer("wait")]);
    if (step.has("arrive")) launcher.add_arrival_barrier(argument.arrivals[step.integer("arrive")]);
  }
};

inline void run_steps(Frame& frame, const Step& parent);

}  // namespace soak
