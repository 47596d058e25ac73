// No mapper call tells a variant's scratch pools, so this alone reads Legion's own records. An
// install by runtime.mk leaves their headers out, and then no room is kept for pools.

#include "instances/pools.h"

#if __has_include(<legion/kernel/runtime.h>)
#include <legion/kernel/runtime.h>
#include <legion/tasks/task.h>
// Those headers forbid the keyword.
#undef auto
#define MAPPLE_SEES_POOLS
#elif __has_include(<legion/runtime.h>)
#include <legion/runtime.h>
#define MAPPLE_SEES_POOLS
#endif

const mapple::Pools::ByKind& mapple::Pools::of([[maybe_unused]] TaskID task,
                                               [[maybe_unused]] VariantID variant) {
#ifdef MAPPLE_SEES_POOLS
  return Internal::Runtime::the_runtime->find_variant_impl(task, variant)->leaf_pool_bounds;
#else
  static const ByKind none;
  return none;
#endif
}
