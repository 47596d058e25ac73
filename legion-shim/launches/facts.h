// Reads the facts of a task or another operation.
#pragma once

#include "../common/base.h"
#include "../common/internals.h"
#include "../common/topology.h"

namespace mapple {

using Requirements = std::vector<const RegionRequirement*>;

// In the order that rules count them.
template <typename Op>
Requirements requirements_of(const Op& op) {
  Requirements all;
  const auto add = [&](const auto&... lists) {
    (std::transform(lists.begin(), lists.end(), std::back_inserter(all),
                    [](auto& it) { return &it; }),
     ...);
  };
  if constexpr (std::is_same_v<Op, Task>) {
    add(op.regions, op.output_regions);
  } else if constexpr (std::is_same_v<Op, Copy>) {
    add(op.src_requirements, op.dst_requirements, op.src_indirect_requirements,
        op.dst_indirect_requirements);
  } else {
    all.push_back(&op.requirement);
  }
  return all;
}

inline const char* name_of(const Task& task) { return task.get_task_name(); }
inline const char* name_of(const Copy&) { return "@copy"; }
inline const char* name_of(const Fill&) { return "@fill"; }
inline const char* name_of(const Partition&) { return "@partition"; }
inline const char* name_of(const InlineMapping&) { return "@inline"; }

inline ffi::LaunchKey key_of(const Task& task) {
  ffi::LaunchKey key{};
  key.task = task.task_id;
  key.requirements = task.regions.size() + task.output_regions.size();
  key.operation = ffi::Operation::Task;
  key.is_index = task.is_index_space;
  key.is_top_level = task.get_depth() == 0;
  key.is_concurrent = task.concurrent_task;
  key.is_must_epoch = task.must_epoch_task;
  key.is_local_function = task.local_function;
  key.waits_on_barrier = !task.wait_barriers.empty();
  key.arrives_on_barrier = !task.arrive_barriers.empty();
  key.reduces_or_outputs = !task.output_regions.empty();
  key.prefers_cpu = (task.tag & DefaultMapper::PREFER_CPU_VARIANT) != 0;
  for (const RegionRequirement& requirement : task.regions) {
    key.has_collective_region |= (requirement.prop & LEGION_COLLECTIVE_MASK) != 0;
    key.has_read_only_region |= (requirement.privilege & LEGION_READ_WRITE) == LEGION_READ_PRIV;
    key.reduces_or_outputs |= requirement.privilege == LEGION_REDUCE;
  }
  return key;
}

template <typename Op>
ffi::LaunchKey key_of(const Op& op) {
  ffi::LaunchKey key{};
  key.requirements = requirements_of(op).size();
  key.operation = op.as_copy()     ? ffi::Operation::Copy
                  : op.as_fill()   ? ffi::Operation::Fill
                  : op.as_inline() ? ffi::Operation::Inline
                                   : ffi::Operation::Partition;
  if constexpr (!std::is_same_v<Op, InlineMapping>) key.is_index = op.is_index_space;
  return key;
}

inline ffi::Variants variants_of(const Base& base, MapperContext context, const Task* task) {
  ffi::Variants variants{};
  for (size_t kind = 0; task != nullptr && kind < processor_kinds.size(); ++kind) {
    const VariantID variant = base.variant(context, *task, processor_kinds[kind]);
    if (variant == 0) continue;
    variants.all |= 1U << kind;
    variants.leaf |= unsigned(base.runtime->is_leaf_variant(context, task->task_id, variant))
                     << kind;
    variants.replicable |=
        unsigned(base.runtime->is_replicable_variant(context, task->task_id, variant)) << kind;
  }
  return variants;
}

// Valid as long as `op` is. A single task or operation has the point 0.
template <typename Op>
rust::Slice<const int64_t> point_of(const Op& op) {
  static constexpr int64_t origin = 0;
  if constexpr (!std::is_same_v<Op, InlineMapping>) {
    if (op.is_index_space) return coordinates(op.index_point);
  }
  return {&origin, 1};
}

// What functions can read. Those that none of a subject's does are left as for a single task.
struct Inputs {
  Domain space = Rect<1>(0, 0);

  std::vector<ffi::Color> colors;
};

template <typename Op>
Inputs inputs_of(MapperRuntime* runtime, MapperContext context, const Op& op, ffi::Summary summary,
                 IndexSpace space) {
  Inputs inputs;
  if constexpr (!std::is_same_v<Op, InlineMapping>) {
    if constexpr (!std::is_same_v<Op, Partition>)
      space = space.exists() ? space : op.sharding_space;

    if (summary.reads_launch && op.is_index_space)
      inputs.space =
          space.exists() ? internals::domain_of(runtime, context, space) : op.index_domain;
  }
  for (const RegionRequirement* it : summary.reads_colors ? requirements_of(op) : Requirements()) {
    ffi::Color& color = inputs.colors.emplace_back();
    if (it->handle_type != LEGION_SINGULAR_PROJECTION || !it->region.exists() ||
        !runtime->has_parent_logical_partition(context, it->region))
      continue;
    const DomainPoint point = runtime->get_logical_region_color_point(context, it->region);
    std::copy_n(point.point_data, point.dim, std::back_inserter(color.point));
  }
  return inputs;
}

}  // namespace mapple
