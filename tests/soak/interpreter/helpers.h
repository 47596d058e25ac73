// Two tasks that a program does not declare: one that a leaf inlines, and one with a large result.
#pragma once

#include "assumptions.h"
#include "frame.h"

namespace soak {

constexpr TaskID helper_task = verdict_task + 1, summary_task = verdict_task + 2;

struct HelperArgument {
  size_t step;
  Cell digest;
};

inline Cell run_helper(const Task* task, const std::vector<PhysicalRegion>& regions, Context,
                       Runtime*) {
  const auto& [step, digest] = *static_cast<const HelperArgument*>(task->args);
  const bool is_as_declared =
      has_layout(task->regions[0], regions[0], /*array_of_structs=*/false, /*c_order=*/false);
  return touch(script[step], regions, digest + !is_as_declared);
}

// Has the helper do a leaf's work, in place.
inline Cell call_helper(Runtime* runtime, Context context, const Task& task,
                        const HelperArgument& argument) {
  TaskLauncher launcher(helper_task, UntypedBuffer(&argument, sizeof argument));
  launcher.enable_inlining = true;
  for (const RegionRequirement& it : task.regions) {
    // Legion takes it for a launch of the leaf's own parent.
    RegionRequirement same(it.region, it.privilege, LEGION_EXCLUSIVE, it.parent);
    for (const FieldID field : it.privilege_fields) same.add_field(field);
    launcher.add_region_requirement(same);
  }
  return runtime->execute_task(context, launcher).get_result<Cell>(/*silence_warnings=*/true);
}

using Summary = std::array<Cell, 1 << 14>;

inline Summary run_summary(const Task* task, const std::vector<PhysicalRegion>&, Context,
                           Runtime*) {
  Summary summary;
  summary.fill(*static_cast<const Cell*>(task->args));
  return summary;
}

inline void summarize(Frame& frame, const Step& step) {
  const Cell value = step.integer("value");
  const TaskLauncher launcher(summary_task, UntypedBuffer(&value, sizeof value));
  const Future future = frame.runtime->execute_task(frame.context, launcher);
  frame.keep(step, future.get_result<Summary>(/*silence_warnings=*/true).back());
}

inline TaskVariantRegistrar leaf_on_cpu(TaskID task) {
  TaskVariantRegistrar registrar(task, "CPU");
  registrar.add_constraint(ProcessorConstraint(Processor::LOC_PROC));
  registrar.set_leaf();
  return registrar;
}

inline void register_helpers(const Step& machine) {
  Runtime::preregister_task_variant<Summary, run_summary>(leaf_on_cpu(summary_task), "summary");
  // Its mere presence keeps patterns from some layouts.
  if (!machine.has("helper")) return;
  LayoutConstraintRegistrar layout;
  layout.add_constraint(OrderingConstraint({LEGION_DIM_X, LEGION_DIM_Y, LEGION_DIM_F}, false));
  TaskVariantRegistrar registrar = leaf_on_cpu(helper_task);
  registrar.add_layout_constraint_set(0, Runtime::preregister_layout(layout));
  Runtime::preregister_task_variant<Cell, run_helper>(registrar, "helper");
}

}  // namespace soak
