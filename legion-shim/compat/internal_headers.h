// Legion's own headers, where the install has them. Then MAPPLE_SEES_INTERNALS is defined.
#pragma once

#include "bridge.h"

#ifdef MAPPLE_NO_INTERNALS
#elif __has_include(<legion/kernel/runtime.h>)
#include <legion/analysis/equivalence_set.h>
#include <legion/analysis/overwrite.h>
#include <legion/api/future_impl.h>
#include <legion/api/future_map_impl.h>
#include <legion/contexts/inner.h>
#include <legion/contexts/remote.h>
#include <legion/instances/physical.h>
#include <legion/kernel/runtime.h>
#include <legion/managers/mapper.h>
#include <legion/managers/memory.h>
#include <legion/nodes/index.h>
#include <legion/operations/copy.h>
#include <legion/operations/dependent.h>
#include <legion/operations/fill.h>
#include <legion/operations/mapping.h>
#include <legion/tasks/single.h>
#include <legion/tasks/task.h>
#include <legion/tracing/template.h>
// Those headers forbid the keyword.
#undef auto
#define MAPPLE_HAS_LEGION_KERNEL
#define MAPPLE_SEES_INTERNALS
#elif __has_include(<legion/runtime.h>)
#include <legion/runtime.h>
// These need the one above.
#include <legion/legion_analysis.h>
#include <legion/legion_context.h>
#include <legion/legion_ops.h>
#include <legion/legion_tasks.h>
#include <legion/legion_trace.h>
#include <legion/mapper_manager.h>
#include <legion/region_tree.h>
#define MAPPLE_SEES_INTERNALS
#endif

#ifdef MAPPLE_SEES_INTERNALS
namespace mapple::compat {

struct ProtectedSet : Internal::EquivalenceSet {
  using Internal::EquivalenceSet::eq_lock;
  using Internal::EquivalenceSet::filter_reduction_instances;
  using Internal::EquivalenceSet::logical_owner_space;
  using Internal::EquivalenceSet::reduction_fields;
  using Internal::EquivalenceSet::reduction_instances;
  using Internal::EquivalenceSet::update_reductions;
};

// Lets the mapper's other calls go on whenever `work` waits.
template <typename Work>
auto as_runtime_call(MapperContext context, Work work) {
  context->begin_runtime_call(/*eager_pause=*/false);
  auto result = work();
  context->resume_mapper_call();
  return result;
}

// What one of Legion's public handles keeps private.
template <typename Impl, typename Handle>
Impl* impl_of(const Handle& handle) {
  Impl* impl = nullptr;
  static_assert(sizeof handle == sizeof(void*));
  std::memcpy(static_cast<void*>(&impl), static_cast<const void*>(&handle), sizeof handle);
  return impl;
}

// Of an index space or an index partition.
template <typename Handle>
auto* node_of(Handle handle) {
#ifdef MAPPLE_HAS_LEGION_KERNEL
  return Internal::Runtime::the_runtime->get_node(handle);
#else
  return Internal::Runtime::the_runtime->forest->get_node(handle);
#endif
}

// Null unless it is a task or a copy.
inline const Internal::PredicatedOp* predicated(const Mappable& op) {
  if (const Task* task = op.as_task()) return static_cast<const Internal::TaskOp*>(task);
  return static_cast<const Internal::CopyOp*>(op.as_copy());
}

inline Internal::Operation& operation_of(const Mappable& op) {
  const Internal::Operation* it = predicated(op);
  if (it == nullptr) it = static_cast<const Internal::MapOp*>(op.as_inline());
  if (it == nullptr) it = static_cast<const Internal::FillOp*>(op.as_fill());
  if (it == nullptr) it = static_cast<const Internal::DependentPartitionOp*>(op.as_partition());
  return *const_cast<Internal::Operation*>(it);
}

}  // namespace mapple::compat
#endif
