#include "compat/internals.h"

#include "compat/internal_headers.h"
#include "compat/legion_build.h"
#include "compat/workarounds.h"

namespace mapple::compat {

LayoutConstraintSet any_instance(SpecializedKind kind) {
  LayoutConstraintSet any;
  any.add_constraint(SpecializedConstraint(kind, 0, /*no_access=*/true, false, SIZE_MAX, INT_MAX));
  return any;
}

#ifdef MAPPLE_SEES_INTERNALS

namespace {

// Each version of Legion has one of these keys.
[[maybe_unused]] Pool pool_of(Memory::Kind kind, const PoolBounds& bounds) {
  return {kind, bounds};
}
[[maybe_unused]] Pool pool_of(std::pair<Memory::Kind, bool> key, const PoolBounds& bounds) {
  return {key.first, bounds, key.second};
}

Internal::PhysicalManager& manager_of(const PhysicalInstance& instance) {
  return *impl_of<Internal::InstanceManager>(instance)->as_physical_manager();
}

struct ProtectedMemory : Internal::MemoryManager {
  using Internal::MemoryManager::collection_lock;
  using Internal::MemoryManager::remaining_capacity;
};

struct ProtectedInstance : Internal::PhysicalManager {
  using Internal::PhysicalManager::context_views;
  using Internal::PhysicalManager::gc_state;
  using Internal::PhysicalManager::inst_lock;
  using Internal::PhysicalManager::min_gc_priority;
  using Internal::PhysicalManager::subscribers;
};

bool has_subscribed_mapper(Internal::PhysicalManager& manager) {
  const Internal::AutoLock lock(manager.*&ProtectedInstance::inst_lock);
  const auto& subscribers = manager.*&ProtectedInstance::subscribers;
  return std::any_of(subscribers.begin(), subscribers.end(), [](auto* it) {
    return dynamic_cast<Internal::MapperManager*>(it) != nullptr;
  });
}

bool collect_directly(const PhysicalInstance& instance) {
  Internal::PhysicalManager& manager = manager_of(instance);
  if (has_subscribed_mapper(manager)) return false;
  Internal::RtEvent ignored;
  if (!manager.is_owner()) return manager.collect(ignored);
  // Two attempts that overlap and fail can leave Legion unable ever to collect the instance.
  const Internal::AutoLock lock(manager.memory_manager->*&ProtectedMemory::collection_lock);
#ifdef MAPPLE_DEBUG_LEGION
  if (is_on("debug-room-count")) {
    if (bool was_gone = false; !manager.can_collect(was_gone)) return was_gone;
    if (!manager.collect(ignored)) return false;
    manager.memory_manager->update_remaining_capacity(manager.instance_footprint);
    return true;
  }
#endif
  return manager.collect(ignored);
}

}  // namespace

bool has_predicate(const Mappable& op) {
  const Internal::PredicatedOp* it = predicated(op);
  return it != nullptr && (it->true_guard.exists() || it->is_predicated_op());
}

bool maps_at_origin(const Task& task) {
  return static_cast<const Internal::TaskOp&>(task).is_origin_mapped();
}

bool may_be_skipped(const Mappable& op) {
  const Internal::PredicatedOp* it = predicated(op);
  return it != nullptr && it->true_guard.exists();
}

bool add_uncontended_lock(const Task& task) {
  // Realm lets tasks share a lock only within one rank, so each rank's tasks have their own.
  static std::mutex mutex;
  static auto& locks = *new std::map<AddressSpace, Reservation>;
  std::unique_lock guard(mutex);
  Reservation& known = locks[task.target_proc.address_space()];
  if (!known.exists()) known = Reservation::create_reservation();
  const Reservation lock = known;
  guard.unlock();
  operation_of(task).update_atomic_locks(0, lock, /*exclusive=*/false);
  return true;
}

Realm::Event completion_of(const Mappable& op) { return operation_of(op).get_completion_event(); }

PhysicalContext physical_context(MapperContext context, const Mappable& op, unsigned requirement) {
  const Internal::InnerContext* it =
      as_runtime_call(context, [&] { return operation_of(op).find_physical_context(requirement); });
  const uint64_t shared = it->get_replication_id();
  return {shared != 0 ? shared : it->did, it->did, it->get_depth() > 0};
}

bool context_exists(uint64_t handle) {
  return Internal::Runtime::the_runtime->has_distributed_collectable(handle);
}

std::vector<uint64_t> contexts_of(MapperContext context, const PhysicalInstance& instance) {
  return as_runtime_call(context, [&] {
    Internal::PhysicalManager& manager = manager_of(instance);
    const Internal::AutoLock lock(manager.*&ProtectedInstance::inst_lock);
    std::vector<uint64_t> ids;
    for (const auto& [id, view] : manager.*&ProtectedInstance::context_views) ids.push_back(id);
    return ids;
  });
}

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

bool collect(MapperRuntime* runtime, MapperContext context, const PhysicalInstance& instance) {
  static const bool is_direct = is_on("collect-instance-in-use");
  if (!is_direct) return runtime->collect_instance(context, instance);
  return as_runtime_call(context, [&] { return collect_directly(instance); });
}

const char* task_name(TaskID task) {
  return Internal::Runtime::the_runtime->find_task_impl(task)->get_name();
}

size_t result_size(TaskID task, VariantID variant) {
  const auto* it = Internal::Runtime::the_runtime->find_variant_impl(task, variant);
  return it->has_return_type_size ? it->return_type_size : 0;
}

uint64_t serial_of(const PhysicalInstance& instance) { return manager_of(instance).did; }
bool awaits_producer(const PhysicalInstance& instance) { return manager_of(instance).is_unbound(); }

GCPriority collection_priority(const PhysicalInstance& instance) {
  return manager_of(instance).*&ProtectedInstance::min_gc_priority;
}

// Another rank may hold it valid, though this one does not.
size_t known_room_beside(const PhysicalInstance& instance) {
  const Internal::PhysicalManager& manager = manager_of(instance);
  if (!manager.is_owner()) return 0;
  // Legion misses some of what is freed, so its count can wrap around.
  const size_t room = manager.memory_manager->*&ProtectedMemory::remaining_capacity;
  return room <= instance.get_location().capacity() ? room : 0;
}

bool is_held(const PhysicalInstance& instance) {
  return manager_of(instance).*&ProtectedInstance::gc_state ==
         Internal::PhysicalManager::VALID_GC_STATE;
}

bool is_known_elsewhere(const PhysicalInstance& instance) {
  const Internal::PhysicalManager& manager = manager_of(instance);
  return !manager.is_owner() || manager.has_remote_instances();
}

bool have_one_type(const void* space, const void* other) {
  const auto type = [](const void* node) {
    return static_cast<const Internal::IndexSpaceNode*>(node)->handle.get_type_tag();
  };
  return type(space) == type(other);
}

#else

bool have_one_type(const void*, const void*) { return true; }
bool has_predicate(const Mappable&) { return false; }
bool maps_at_origin(const Task& task) { return task.current_proc != task.target_proc; }
bool may_be_skipped(const Mappable&) { return false; }
bool add_uncontended_lock(const Task&) { return false; }
Realm::Event completion_of(const Mappable&) { return Realm::Event::NO_EVENT; }
PhysicalContext physical_context(MapperContext, const Mappable&, unsigned) { return {}; }
bool context_exists(uint64_t) { return true; }
std::vector<uint64_t> contexts_of(MapperContext, const PhysicalInstance&) { return {}; }
std::vector<Pool> pools_of(TaskID, VariantID) { return {}; }
std::vector<TaskID> registered_tasks() { return {}; }
bool collect(MapperRuntime*, MapperContext, const PhysicalInstance&) { return false; }
const char* task_name(TaskID) { return ""; }
size_t result_size(TaskID, VariantID) { return 0; }
uint64_t serial_of(const PhysicalInstance& instance) { return instance.hash(); }
bool awaits_producer(const PhysicalInstance&) { return false; }
GCPriority collection_priority(const PhysicalInstance&) { return LEGION_GC_DEFAULT_PRIORITY; }
size_t known_room_beside(const PhysicalInstance&) { return 0; }
bool is_held(const PhysicalInstance&) { return true; }

bool is_known_elsewhere(const PhysicalInstance& instance) {
  return instance.get_location().address_space() !=
         Processor::get_executing_processor().address_space();
}

#endif

bool maps_collectively([[maybe_unused]] const Mappable& op, const RegionRequirement& requirement) {
#ifdef MAPPLE_SEES_INTERNALS
  struct ProtectedTask : Internal::TaskOp {
    using Internal::TaskOp::check_collective_regions;
  };
  if (const auto* task = static_cast<const Internal::TaskOp*>(op.as_task())) {
    const auto index = unsigned(&requirement - task->regions.data());
    if (contains(task->*&ProtectedTask::check_collective_regions, index)) return true;
  }
#endif
  return (requirement.prop & LEGION_COLLECTIVE_MASK) != 0;
}

Domain domain_of(MapperRuntime* runtime, MapperContext context, IndexSpace space) {
#if defined(MAPPLE_SEES_INTERNALS) && defined(MAPPLE_DEBUG_LEGION)
  if (is_on("debug-sparse-domain"))
    return as_runtime_call(context, [&] { return node_of(space)->get_tight_domain(); });
#endif
  return runtime->get_index_space_domain(context, space);
}

bool is_disjoint(MapperRuntime* runtime, MapperContext context, IndexPartition partition) {
#if defined(MAPPLE_SEES_INTERNALS) && defined(MAPPLE_DEBUG_LEGION)
  if (is_on("debug-sparse-domain"))
    return as_runtime_call(context, [&] { return node_of(partition)->is_disjoint(); });
#endif
  return runtime->is_index_partition_disjoint(context, partition);
}

}  // namespace mapple::compat
