#include "common/internals.h"

#if __has_include(<legion/kernel/runtime.h>)
#include <legion/instances/physical.h>
#include <legion/kernel/runtime.h>
#include <legion/managers/mapper.h>
#include <legion/managers/memory.h>
#include <legion/tasks/task.h>
// Those headers forbid the keyword.
#undef auto
#define MAPPLE_SEES_INTERNALS
#elif __has_include(<legion/runtime.h>)
#include <legion/runtime.h>
// These need the one above.
#include <legion/mapper_manager.h>
#include <legion/region_tree.h>
#define MAPPLE_SEES_INTERNALS
#endif

namespace mapple::internals {

#ifdef MAPPLE_SEES_INTERNALS

const bool are_visible = true;

namespace {

// Each version of Legion has one of these keys.
[[maybe_unused]] Pool pool_of(Memory::Kind kind, const PoolBounds& bounds) {
  return {kind, bounds};
}
[[maybe_unused]] Pool pool_of(std::pair<Memory::Kind, bool> key, const PoolBounds& bounds) {
  return {key.first, bounds, key.second};
}

Internal::PhysicalManager& manager_of(const PhysicalInstance& instance) {
  Internal::InstanceManager* manager = nullptr;
  static_assert(sizeof instance == sizeof(void*));
  std::memcpy(static_cast<void*>(&manager), static_cast<const void*>(&instance), sizeof instance);
  return *manager->as_physical_manager();
}

bool is_known_elsewhere(const PhysicalInstance& instance) {
  const Internal::PhysicalManager& manager = manager_of(instance);
  return !manager.is_owner() || manager.has_remote_instances();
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

void beside_mapper(MapperContext context, const std::function<void()>& work) {
  context->begin_runtime_call(/*eager_pause=*/false);
  work();
  context->resume_mapper_call();
}

bool collect(const PhysicalInstance& instance) {
  Internal::PhysicalManager& manager = manager_of(instance);
  Internal::RtEvent ignored;
  if (!manager.is_owner()) return manager.collect(ignored);
  // Two attempts that overlap and fail can leave Legion unable ever to collect the instance.
  struct Protected : Internal::MemoryManager {
    using Internal::MemoryManager::collection_lock;
  };
  const Internal::AutoLock lock(manager.memory_manager->*&Protected::collection_lock);
#ifdef DEBUG_LEGION
  // The count of room, as for `disposable`.
  if (bool was_gone = false; !manager.can_collect(was_gone)) return was_gone;
  if (!manager.collect(ignored)) return false;
  manager.memory_manager->update_remaining_capacity(manager.instance_footprint);
  return true;
#else
  return manager.collect(ignored);
#endif
}

Instances known_reduction_instances(Memory memory) {
#if !__has_include(<legion/kernel/runtime.h>)
  // Until Legion 25.12 each thread has its own, which only Legion's tasks set.
  Internal::implicit_runtime = Internal::Runtime::the_runtime;
#endif
  struct Protected : Internal::MemoryManager {
    static void find(Internal::MemoryManager& manager, const LayoutConstraintSet& any,
                     Instances& found) {
      void (Internal::MemoryManager::*search)(const LayoutConstraintSet&,
                                              const std::vector<LogicalRegion>&, Instances&, bool,
                                              bool, bool) = &Protected::find_satisfying_instances;
      (manager.*search)(any, {}, found, /*acquire=*/false, /*tight=*/false, /*remote=*/false);
    }
  };
  Instances found;
  for (const LayoutConstraintSet& any : any_reduction_instance())
    Protected::find(*Internal::Runtime::the_runtime->find_memory_manager(memory), any, found);
  return found;
}

bool is_valid_here(const PhysicalInstance& instance) {
  struct Protected : Internal::PhysicalManager {
    using Internal::PhysicalManager::gc_state;
  };
  return manager_of(instance).*&Protected::gc_state == Internal::PhysicalManager::VALID_GC_STATE;
}

#else

const bool are_visible = false;

std::vector<Pool> pools_of(TaskID, VariantID) { return {}; }
std::vector<TaskID> registered_tasks() { return {}; }
void beside_mapper(MapperContext, const std::function<void()>& work) { work(); }
bool collect(const PhysicalInstance&) { return false; }
Instances known_reduction_instances(Memory) { return {}; }
bool is_valid_here(const PhysicalInstance&) { return true; }

static bool is_known_elsewhere(const PhysicalInstance& instance) {
  return instance.get_location().address_space() !=
         Processor::get_executing_processor().address_space();
}

#endif

GCPriority disposable(const PhysicalInstance& instance) {
#ifdef DEBUG_LEGION
  // Legion 25.06 counts a memory's room without what is freed eagerly, and aborts when that runs
  // out.
  constexpr bool counts_room = true;
#else
  constexpr bool counts_room = false;
#endif
  // Legion deadlocks when it tells other ranks that an instance is to be freed eagerly.
  return counts_room || is_known_elsewhere(instance) ? LEGION_GC_FIRST_PRIORITY
                                                     : LEGION_GC_EAGER_PRIORITY;
}

Domain domain_of([[maybe_unused]] MapperRuntime* runtime, MapperContext context, IndexSpace space) {
#if defined(MAPPLE_SEES_INTERNALS) && defined(DEBUG_LEGION)
  Domain domain;
  beside_mapper(context, [&] {
    domain = Internal::Runtime::the_runtime->forest->get_node(space)->get_tight_domain();
  });
  return domain;
#else
  return runtime->get_index_space_domain(context, space);
#endif
}

}  // namespace mapple::internals
