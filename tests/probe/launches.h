// The `launch` step:
//   launch TASK [as=LABEL] [over=POINTS [narrow]] [sharding=POINTS] [use=REQUIREMENT]... [rounds=N]
//   [traced]
//          [must_epoch[=singles]] [concurrent] [shards=NODE.CPU,...] [sleep=MS] [only=POINT] [a
//          gate]
// Without `over` it is a single task. `only` keeps the gate and the sleep to one point, and
// `cancelled` adds a predicate that turns out false after the launch has begun to map. Further:
//   mapper=ID  tag=N,...  region_tag=N   the tags take turns, round by round; `tag=round` is a new
//   one each
//                                        time, counted from first_tag=N
//   quiet                                its tasks do nothing, and report nothing
//   result=NAME  after=NAME              keep a single task's future, and wait for one
//   arrives  awaits  awaits_inside       the barrier; the last waits in the task's body
//   output=REGION                        make an output region
//   summed                               add up the points' results
#pragma once

#include "scope.h"
#include "shards.h"
#include "variants.h"

namespace probe {

template <typename Launcher>
Launcher with_options(Launcher launcher, const Scope& scope, const Step& step) {
  for (const std::string& use : step.every("use")) {
    launcher.add_region_requirement(scope.requirement(use)).tag = step.integer("region_tag");
  }
  launcher.map_id = step.integer("mapper");
  if (step.has("after")) launcher.add_future(scope.results.at(step.text("after")));
  if (step.has("arrives")) launcher.add_arrival_barrier(scope.barrier);
  if (step.has("awaits"))
    launcher.add_wait_barrier(scope.runtime->advance_phase_barrier(scope.context, scope.barrier));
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

inline void launch(Scope& scope, const Step& step) {
  Runtime* const runtime = scope.runtime;
  Arguments arguments{step.number, 0, scope.task->index_point, scope.barrier};
  const UntypedBuffer bytes(&arguments, sizeof arguments);
  const TaskID id = task_ids.at(step.name);
  IndexSpace points;
  if (step.has("over")) {
    points =
        step.has("narrow") ? scope.narrow_space(step.text("over")) : scope.space(step.text("over"));
  }
  TaskLauncher single = with_options(TaskLauncher(id, bytes), scope, step);
  IndexTaskLauncher index = with_options(IndexTaskLauncher(id, points, bytes, {}), scope, step);
  index.concurrent = step.has("concurrent");
  const std::vector<std::string> tags = split(step.text("tag"), ',');
  std::vector<OutputRequirement> outputs;
  if (step.has("output"))
    outputs.emplace_back(scope.field_space(step), std::set<FieldID>{0, 1}, 2, points.exists());
  std::vector<OutputRequirement>* const made = outputs.empty() ? nullptr : &outputs;

  for (; arguments.round < step.integer("rounds", 1); ++arguments.round) {
    if (step.text("tag") == "round")
      single.tag = index.tag = MappingTagID(arguments.round + step.integer("first_tag")) << 8;
    else if (!tags.empty())
      single.tag = index.tag = std::stoi(tags[arguments.round % tags.size()]);
    if (step.has("traced")) runtime->begin_trace(scope.context, step.number);
    if (step.has("must_epoch")) {
      launch_must_epoch(scope, step, single, index);
    } else if (step.has("summed")) {
      runtime
          ->reduce_future_map(scope.context, runtime->execute_index_space(scope.context, index),
                              LEGION_REDOP_SUM_INT32)
          .get_void_result(/*silence_warnings=*/true);
    } else if (points.exists()) {
      runtime->execute_index_space(scope.context, index, made);
    } else {
      const Future result = runtime->execute_task(scope.context, single, made);
      if (step.has("result")) scope.results[step.text("result")] = result;
    }
    if (step.has("traced")) runtime->end_trace(scope.context, step.number);
  }
  if (made != nullptr) scope.add_region(step.text("output"), outputs[0].parent);
}

}  // namespace probe
