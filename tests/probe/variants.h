// Registers a task for each name in the script. A `task` step changes the default, a CPU variant:
//   task NAME [variants=CPU,GPU,IO] [inner] [replicable] [concurrent] [colocate]
//        [returns[=large]] [pool=MIB] [order=x,y,f] [align=N] [memory=ZCMEM] [padded] [one_piece]
//        [tiled]
// `pool` is scratch space in the framebuffer. The rest are the variant's own constraints on its
// first region. `order` starts with the fastest dimension, `one_piece` is compact with no waste,
// and `tiled` is one set that names field 0 and one that names no field and asks for two tiles.
#pragma once

#include <array>
#include <chrono>
#include <set>
#include <thread>

#include "../../examples/common/placement.h"
#include "script.h"

namespace probe {

using Body = void (*)(const Task*, const std::vector<PhysicalRegion>&, Context, Runtime*);

inline std::map<std::string, TaskID> task_ids;
inline std::set<TaskID> inner_tasks;
inline std::map<TaskID, size_t> pools;

inline void constrain_layout(TaskVariantRegistrar& registrar, const Step& step) {
  if (step.has("colocate")) {
    registrar.add_constraint(ColocationConstraint(0, 1, std::set<FieldID>{0, 1}));
  }
  const auto add_set = [&](const auto& constraint) {
    LayoutConstraintRegistrar set;
    set.add_constraint(constraint);
    registrar.add_layout_constraint_set(0, Runtime::preregister_layout(set));
  };
  if (step.has("one_piece"))
    add_set(SpecializedConstraint(LEGION_COMPACT_SPECIALIZE, 0, false, false, 1, 0));
  if (step.has("tiled")) {
    add_set(FieldConstraint(std::vector<FieldID>{0}, false, false));
    add_set(TilingConstraint(LEGION_DIM_X, 2));
  }
  if (!step.has("order") && !step.has("align") && !step.has("memory") && !step.has("padded"))
    return;
  LayoutConstraintRegistrar layout;
  if (step.has("order")) {
    std::vector<DimensionKind> order;
    for (const std::string& axis : split(step.text("order"), ',')) {
      order.push_back(axis == "f" ? LEGION_DIM_F : static_cast<DimensionKind>(axis[0] - 'x'));
    }
    layout.add_constraint(OrderingConstraint(order, /*contiguous=*/false));
  }
  for (FieldID field = 0; step.has("align") && field < 2; ++field) {
    layout.add_constraint(AlignmentConstraint(field, LEGION_EQ_EK, step.integer("align")));
  }
  for (Memory::Kind kind : {Memory::SYSTEM_MEM, Memory::Z_COPY_MEM, Memory::REGDMA_MEM}) {
    if (step.text("memory") == examples::memory_name(kind)) {
      layout.add_constraint(MemoryConstraint(kind));
    }
  }
  if (step.text("memory") == "VIRTUAL")
    layout.add_constraint(SpecializedConstraint(LEGION_VIRTUAL_SPECIALIZE));
  if (step.has("padded")) layout.add_constraint(PaddingConstraint(Point<2>(1, 1), Point<2>(1, 1)));
  registrar.add_layout_constraint_set(0, Runtime::preregister_layout(layout));
}

template <typename Result, Body body>
Result with_result(const Task* task, const std::vector<PhysicalRegion>& regions, Context context,
                   Runtime* runtime) {
  body(task, regions, context, runtime);
  return {1};
}

template <Body body>
void register_task(const Step& step) {
  static const std::map<std::string, Processor::Kind> kinds{
      {"CPU", Processor::LOC_PROC}, {"GPU", Processor::TOC_PROC}, {"IO", Processor::IO_PROC}};
  if (!task_ids.emplace(step.name, task_ids.size()).second) return;
  if (step.has("inner")) inner_tasks.insert(task_ids.at(step.name));
  bool has_steps = false;
  for (const Step& other : script) has_steps |= other.owner() == step.name;
  for (const std::string& kind : split(step.text("variants", "CPU"), ',')) {
    TaskVariantRegistrar registrar(task_ids.at(step.name), kind.c_str());
    registrar.add_constraint(ProcessorConstraint(kinds.at(kind)));
    registrar.set_leaf(!has_steps && !step.has("inner"));
    registrar.set_inner(step.has("inner"));
    registrar.set_replicable(step.has("replicable"));
    registrar.set_concurrent(step.has("concurrent"));
    if (step.has("pool")) {
      const size_t bytes = pools[registrar.task_id] = size_t(step.integer("pool")) << 20;
      registrar.leaf_pool_bounds[Memory::GPU_FB_MEM] = PoolBounds(bytes, 16);
    }
    constrain_layout(registrar, step);
    if (step.text("returns") == "large") {
      using Large = std::array<char, 1 << 17>;
      Runtime::preregister_task_variant<Large, with_result<Large, body>>(registrar,
                                                                         step.name.c_str());
    } else if (step.has("returns")) {
      Runtime::preregister_task_variant<int, with_result<int, body>>(registrar, step.name.c_str());
    } else {
      Runtime::preregister_task_variant<body>(registrar, step.name.c_str());
    }
  }
}

constexpr TaskID late_refusal_id = 1000;

inline bool late_refusal(const Task*, const std::vector<PhysicalRegion>&, Context, Runtime*) {
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  return false;
}

template <Body body>
void register_tasks() {
  TaskVariantRegistrar refusal(late_refusal_id);
  refusal.add_constraint(ProcessorConstraint(Processor::LOC_PROC));
  refusal.set_leaf();
  Runtime::preregister_task_variant<bool, late_refusal>(refusal, "late_refusal");
  for (const Step& step : script) {
    if (step.verb == "task") register_task<body>(step);
  }
  register_task<body>({0, "task", "main", {{"replicable", ""}}});
  for (const Step& step : script) {
    if (step.verb == "launch") register_task<body>({0, "task", step.name, {}});
  }
}

}  // namespace probe
