// No mapper call tells a variant's scratch pools, so this alone reads Legion's own records.

#include "instances/pools.h"

#if __has_include(<legion/kernel/runtime.h>)
#include <legion/kernel/runtime.h>
#include <legion/tasks/task.h>
// Those headers forbid the keyword.
#undef auto
#else
#include <legion/runtime.h>
#endif

const mapple::Pools::ByKind& mapple::Pools::of(TaskID task, VariantID variant) {
  return Internal::Runtime::the_runtime->find_variant_impl(task, variant)->leaf_pool_bounds;
}
