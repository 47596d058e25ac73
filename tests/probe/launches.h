// The `launch` step:
//   launch TASK [as=LABEL] [over=POINTS [narrow]] [sharding=POINTS] [use=REQUIREMENT]... [rounds=N]
//   [traced]
//          [must_epoch[=singles]] [concurrent] [shards=NODE.CPU,...] [sleep=MS] [only=POINT] [a
//          gate]
// Without `over` it is a single task. `only` keeps the gate and the sleep to one point, and
// `cancelled` adds a predicate that turns out false after the launch has begun to map.
#pragma once

#include "scope.h"
#include "shards.h"
#include "variants.h"

namespace probe {

struct Arguments {
  int step;
  int round;
  DomainPoint parent_point;
};

template <typename Launcher>
Launcher with_options(Launcher launcher, const Scope& scope, const Step& step) {
  for (const std::string& use : step.every("use")) {
    launcher.add_region_requirement(scope.requirement(use));
  }
  if (step.has("sharding")) launcher.sharding_space = scope.space(step.text("sharding"));
  if (step.has("cancelled")) {
    const Future verdict =
        scope.runtime->execute_task(scope.context, TaskLauncher(late_refusal_id, {}));
    launcher.predicate = scope.runtime->create_predicate(scope.context, verdict);
  }
  if (step.has("shards")) {
    launcher.map_id = shard_placer_id;
    launcher.tag = static_cast<MappingTagID>(step.number) << ShardPlacer::step_shift;
  }
  return launcher;
}

// Only single tasks may share a region with simultaneous coherence.
inline void launch_must_epoch(const Scope& scope, const Step& step, TaskLauncher single,
                              const IndexTaskLauncher& index) {
  MustEpochLauncher epoch;
  epoch.launch_space = index.launch_space;
  if (step.text("must_epoch") == "singles") {
    const Domain points = scope.runtime->get_index_space_domain(index.launch_space);
    for (Domain::DomainPointIterator point(points); point; ++point) {
      single.point = *point;
      epoch.add_single_task(*point, single);
    }
  } else {
    epoch.add_index_task(index);
  }
  scope.runtime->execute_must_epoch(scope.context, epoch);
}

inline void launch(const Scope& scope, const Step& step) {
  Runtime* const runtime = scope.runtime;
  Arguments arguments{step.number, 0, scope.task->index_point};
  const UntypedBuffer bytes(&arguments, sizeof arguments);
  const TaskID id = task_ids.at(step.name);
  IndexSpace points;
  if (step.has("over")) {
    points =
        step.has("narrow") ? scope.narrow_space(step.text("over")) : scope.space(step.text("over"));
  }
  const TaskLauncher single = with_options(TaskLauncher(id, bytes), scope, step);
  IndexTaskLauncher index = with_options(IndexTaskLauncher(id, points, bytes, {}), scope, step);
  index.concurrent = step.has("concurrent");

  for (; arguments.round < step.integer("rounds", 1); ++arguments.round) {
    if (step.has("traced")) runtime->begin_trace(scope.context, step.number);
    if (step.has("must_epoch")) {
      launch_must_epoch(scope, step, single, index);
    } else if (points.exists()) {
      runtime->execute_index_space(scope.context, index);
    } else {
      runtime->execute_task(scope.context, single);
    }
    if (step.has("traced")) runtime->end_trace(scope.context, step.number);
  }
}

}  // namespace probe
