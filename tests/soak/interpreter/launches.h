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

inline void launch_single(Frame& frame, const Step& step) {
  Argument argument;
  const auto launcher = describe_launch(frame, step, argument, &TaskLauncher::argument);
  std::vector<OutputRequirement> outputs;
  if (step.has("output"))
    outputs.emplace_back(make_fields(frame, step), std::set<FieldID>{0, 1, 2}, 2);
  frame.keep(step, frame.runtime->execute_task(frame.context, launcher,
                                               outputs.empty() ? nullptr : &outputs));
  if (step.has("output")) {
    frame.regions[step.text("output")] = frame.made.emplace_back(outputs.front().region);
  }
  fence_if_shared(frame, step);
}

inline void launch_points(Frame& frame, const Step& step) {
  Argument argument;
  auto launcher = describe_launch(frame, step, argument, &IndexTaskLauncher::global_arg);
  launcher.launch_domain = step.domain();
  Runtime& runtime = *frame.runtime;
  constexpr ReductionOpID sum = LEGION_REDOP_SUM_INT64;
  if (step.has("map")) {
    const FutureMap points = runtime.execute_index_space(frame.context, launcher);
    frame.keep(step, runtime.reduce_future_map(frame.context, points, sum));
  } else {
    frame.keep(step, runtime.execute_index_space(frame.context, launcher, sum));
  }
}

inline void launch(Frame& frame, const Step& step) {
  (step.has("shape") ? launch_points : launch_single)(frame, step);
}

inline void launch_epoch(Frame& frame, const Step& step) {
  const std::vector<const Step*>& members = step.children;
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

inline void write_output(Runtime* runtime, Context context, Cell digest) {
  OutputRegion output = runtime->get_output_region(context, 0);
  for (FieldID field = 0; field < pointer_field; ++field) {
    const auto buffer = output.create_buffer<Cell, 2>(Point<2>(rows, columns), field, nullptr,
                                                      /*return_buffer=*/true);
    for (PointInRectIterator<2> point(whole_box); point(); point++) {
      buffer[*point] = scramble(digest, position_of(*point), field);
    }
  }
}

}  // namespace soak
