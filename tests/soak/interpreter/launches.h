// Steps that launch tasks.
#pragma once

#include "data.h"

namespace soak {

inline TaskID task_id(const std::string& name) { return find_step("task", name).number; }

// The launcher refers to `argument`, which must outlive it.
template <typename Launcher>
Launcher describe_launch(const Frame& frame, const Step& step, Argument& argument,
                         UntypedBuffer Launcher::*buffer) {
  argument = frame.argument;
  argument.step = step.number;
  Launcher launcher;
  launcher.*buffer = UntypedBuffer(&argument, sizeof argument);
  launcher.task_id = task_id(step.text("task"));
  launcher.map_id = step.integer("mapper");
  launcher.tag = step.integer("tag");
  launcher.silence_warnings = true;
  static constexpr Cell if_skipped = 0;
  if (step.has("if"))
    launcher.predicate_false_result = UntypedBuffer(&if_skipped, sizeof if_skipped);
  if (step.has("indexes")) {
    const IndexSpace space = frame.regions.at(step.text("indexes")).get_index_space();
    launcher.add_index_requirement(IndexSpaceRequirement(space, LEGION_NO_MEMORY, space));
  }
  for (const Step* use : step.uses()) launcher.add_region_requirement(frame.requirement(*use));
  for (const std::string& name : step.words("futures")) launcher.add_future(frame.futures.at(name));
  frame.add_barriers(step, launcher);
  return launcher;
}

// Simultaneous coherence orders nothing, so the next such user must be kept from starting early.
inline void fence_if_shared(Frame& frame, const Step& step) {
  for (const Step* use : step.uses()) {
    if (use->has("shared")) frame.runtime->issue_execution_fence(frame.context);
  }
}

inline std::vector<OutputRequirement> outputs_of(Frame& frame, const Step& step) {
  if (!step.has("output")) return {};
  return {OutputRequirement(make_fields(frame, step), {0, 1, 2}, 2,
                            /*global_indexing=*/step.has("shape"))};
}

inline void keep_output(Frame& frame, const Step& step,
                        const std::vector<OutputRequirement>& outputs) {
  if (outputs.empty()) return;
  frame.regions[step.text("output")] = frame.made.emplace_back(outputs.front().parent);
}

inline void launch_single(Frame& frame, const Step& step) {
  Argument argument;
  auto launcher = describe_launch(frame, step, argument, &TaskLauncher::argument);
  launcher.local_function_task = step.has("local");
  launcher.enable_inlining = step.has("inlining");
  auto outputs = outputs_of(frame, step);
  frame.issue(step, launcher, [&] {
    frame.keep(step, frame.runtime->execute_task(frame.context, launcher,
                                                 outputs.empty() ? nullptr : &outputs));
  });
  keep_output(frame, step, outputs);
  fence_if_shared(frame, step);
}

inline IndexTaskLauncher describe_points(const Frame& frame, const Step& step, Argument& argument) {
  auto launcher = describe_launch(frame, step, argument, &IndexTaskLauncher::global_arg);
  launcher.launch_domain = step.domain();
  launcher.concurrent = step.has("concurrent");
  if (step.has("gap")) {
    const std::vector<Rect<1>> ends{{0, 0}, {2, step.integer("shape") - 1}};
    launcher.launch_space = frame.runtime->create_index_space(frame.context, ends);
    launcher.launch_domain = Domain::NO_DOMAIN;
  }
  if (step.has("wider")) {
    DomainPoint first = step.domain().lo(), last = step.domain().hi();
    first[0] = 0;
    last[0] += 2;
    launcher.sharding_space = frame.runtime->create_index_space(frame.context, Domain(first, last));
  }
  return launcher;
}

inline void launch_points(Frame& frame, const Step& step) {
  Argument argument;
  auto launcher = describe_points(frame, step, argument);
  auto outputs = outputs_of(frame, step);
  auto* const made = outputs.empty() ? nullptr : &outputs;
  Runtime& runtime = *frame.runtime;
  constexpr ReductionOpID sum = LEGION_REDOP_SUM_INT64;
  frame.issue(step, launcher, [&] {
    if (step.has("map")) {
      const FutureMap points = runtime.execute_index_space(frame.context, launcher, made);
      frame.keep(step, runtime.reduce_future_map(frame.context, points, sum));
    } else {
      frame.keep(step, runtime.execute_index_space(frame.context, launcher, sum, true, made));
    }
  });
  keep_output(frame, step, outputs);
  fence_if_shared(frame, step);
}

inline void launch(Frame& frame, const Step& step) {
  (step.has("shape") ? launch_points : launch_single)(frame, step);
}

inline void launch_points_as_epoch(Frame& frame, const Step& points) {
  Argument argument;
  MustEpochLauncher epoch;
  epoch.launch_domain = points.domain();
  epoch.add_index_task(describe_points(frame, points, argument));
  const FutureMap results = frame.runtime->execute_must_epoch(frame.context, epoch);
  Cell total = 0;
  for (Domain::DomainPointIterator point(points.domain()); point; point++)
    total += results.get_result<Cell>(*point, /*silence_warnings=*/true);
  frame.keep(points, total);
}

inline void launch_epoch(Frame& frame, const Step& step) {
  const std::vector<const Step*>& members = step.children;
  if (members.front()->has("shape")) return launch_points_as_epoch(frame, *members.front());
  const auto count = static_cast<coord_t>(members.size());
  std::vector<Argument> arguments(count);
  MustEpochLauncher epoch;
  epoch.launch_domain = Rect<1>(0, count - 1);
  for (coord_t index = 0; index < count; ++index) {
    epoch.add_single_task(
        DomainPoint(index),
        describe_launch(frame, *members[index], arguments[index], &TaskLauncher::argument));
  }
  const FutureMap results = frame.runtime->execute_must_epoch(frame.context, epoch);
  for (coord_t index = 0; index < count; ++index) {
    frame.keep(*members[index], results.get_future(DomainPoint(index)));
    fence_if_shared(frame, *members[index]);
  }
}

// Each point of an index launch writes an equal share of the rows.
inline void write_output(Runtime* runtime, Context context, const Task& task, Cell digest) {
  OutputRegion output = runtime->get_output_region(context, 0);
  const coord_t share = rows / coord_t(task.is_index_space ? task.index_domain.get_volume() : 1);
  const Point<2> offset(task.is_index_space ? task.index_point[0] * share : 0, 0);
  for (FieldID field = 0; field < pointer_field; ++field) {
    const auto buffer = output.create_buffer<Cell, 2>(Point<2>(share, columns), field, nullptr,
                                                      /*return_buffer=*/true);
    for (PointInRectIterator<2> point(Rect<2>({0, 0}, {share - 1, columns - 1})); point();
         point++) {
      buffer[*point] = scramble(digest, position_of(*point + offset), field);
    }
  }
}

}  // namespace soak
