#include "common/internals.h"

#if __has_include(<legion/kernel/runtime.h>)
#include <legion/instances/physical.h>
#include <legion/kernel/runtime.h>
#include <legion/managers/mapper.h>
#include <legion/tasks/task.h>
// Those headers forbid the keyword.
#undef auto
#define MAPPLE_SEES_INTERNALS
#elif __has_include(<legion/runtime.h>)
#include <legion/runtime.h>
// It needs the one above.
#include <legion/mapper_manager.h>
#define MAPPLE_SEES_INTERNALS
#endif

namespace mapple::internals {

#ifdef MAPPLE_SEES_INTERNALS

namespace {

// Each version of Legion has one of these keys.
[[maybe_unused]] Pool pool_of(Memory::Kind kind, const PoolBounds& bounds) {
  return {kind, bounds};
}
[[maybe_unused]] Pool pool_of(std::pair<Memory::Kind, bool> key, const PoolBounds& bounds) {
  return {key.first, bounds, key.second};
}

}  // namespace

std::vector<Pool> pools_of(TaskID task, VariantID variant) {
  std::vector<Pool> pools;
  for (const auto& [key, bounds] :
       Internal::Runtime::the_runtime->find_variant_impl(task, variant)->leaf_pool_bounds) {
    if (bounds.is_bounded() && bounds.size > 0) pools.push_back(pool_of(key, bounds));
  }
  return pools;
}

std::vector<TaskID> registered_tasks() {
  struct Protected : Internal::Runtime {
    using Internal::Runtime::task_table;
    using Internal::Runtime::task_variant_lock;
  };
  Internal::Runtime& runtime = *Internal::Runtime::the_runtime;
  const Internal::AutoLock lock(runtime.*&Protected::task_variant_lock);
  std::vector<TaskID> tasks;
  for (const auto& [task, record] : runtime.*&Protected::task_table) tasks.push_back(task);
  return tasks;
}

bool collect(MapperContext context, const PhysicalInstance& instance) {
  Internal::InstanceManager* manager = nullptr;
  static_assert(sizeof instance == sizeof(void*));
  std::memcpy(static_cast<void*>(&manager), static_cast<const void*>(&instance), sizeof instance);
  Internal::RtEvent ignored;
  context->begin_runtime_call(/*eager_pause=*/false);
  const bool is_gone = manager->as_physical_manager()->collect(ignored);
  context->resume_mapper_call();
  return is_gone;
}

#else

std::vector<Pool> pools_of(TaskID, VariantID) { return {}; }
std::vector<TaskID> registered_tasks() { return {}; }
bool collect(MapperContext, const PhysicalInstance&) { return false; }

#endif

}  // namespace mapple::internals
