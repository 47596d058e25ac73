// Makes atomic coherence exclusive, where the core finds that a launch could outrun reductions.

#include "apply/callbacks.h"
#include "compat/internals.h"
#include "facts/requirement.h"

namespace mapple {

static bool is_atomic(const RegionRequirement& it) {
  return (it.prop & ~LEGION_COLLECTIVE_MASK) == LEGION_ATOMIC && it.privilege != LEGION_NO_ACCESS;
}

void order_atomics(const MapperCall& call, const Launch& launch, const Mappable& op,
                   bool is_waiting) {
  const Task* task = op.as_task();
  if (task != nullptr && std::none_of(task->regions.begin(), task->regions.end(), is_atomic))
    return;
  auto atomics = requirements_of(op);
  drop_if(atomics, [](const RegionRequirement* it) { return !is_atomic(*it); });
  if (atomics.empty()) return;
  std::vector<ffi::AtomicUse> uses;
  for (const RegionRequirement* it : atomics) {
    // A point's requirement keeps its launch's partition and projection.
    const bool is_disjoint =
        it->partition.exists() && it->projection == 0 &&
        compat::is_disjoint(call.runtime, call.context, it->partition.get_index_partition());
    uses.push_back({facts_of(*it, 0, ffi::Role::Access), is_disjoint, has_sharing_ancestor(op)});
  }
  const auto changed = ffi::atomics_to_make_exclusive(*launch.rules, view(uses), is_waiting);
  // A replay sees the task as atomic again, and crashes if no lock was recorded for it.
  if (changed.empty() || (task != nullptr && !compat::add_uncontended_lock(*task))) return;
  for (const size_t at : changed)
    const_cast<RegionRequirement*>(atomics[at])->prop &= ~LEGION_ATOMIC;
}

}  // namespace mapple
