// What no mapper call can tell or do, through Legion's own records. An install by runtime.mk leaves
// their headers out, and then this knows of no pools, predicates or events, and collects nothing.
#pragma once

#include "bridge.h"

namespace mapple::compat {

struct Pool {
  Memory::Kind kind;
  PoolBounds bounds;
  // After Legion 25.12 a variant may have a second pool, for what does not outlive the task.
  bool can_escape = true;
};

// The bounded scratch pools that a variant reserves.
std::vector<Pool> pools_of(TaskID task, VariantID variant);
std::vector<TaskID> registered_tasks();
const char* task_name(TaskID task);

// The size that a variant declares for its result, or 0.
size_t result_size(TaskID task, VariantID variant);

// Known for tasks and copies.
bool has_predicate(const Mappable& op);

bool maps_at_origin(const Task& task);

// For one of the operation's own requirements: whether the program or a mapper has asked for that.
bool maps_collectively(const Mappable& op, const RegionRequirement& requirement);

// Whether a task or a copy is being mapped before its predicate is known.
bool may_be_skipped(const Mappable& op);

// Has a task that is being mapped take a lock that never makes it wait. False if it cannot.
bool add_uncontended_lock(const Task& task);

// Of a task, a copy or an inline mapping that is being mapped.
Realm::Event completion_of(const Mappable& op);

// Whether two of Legion's `IndexSpaceNode`s have the same dimensions and coordinates.
bool have_one_type(const void* space, const void* other);

Domain domain_of(MapperRuntime* runtime, MapperContext context, IndexSpace space);
bool is_disjoint(MapperRuntime* runtime, MapperContext context, IndexPartition partition);

// Unlike Realm's ID, it is never used again, and is known without waiting.
uint64_t serial_of(const PhysicalInstance& instance);
// That of an output region has no size yet, and asking for its ID waits until its task has run.
bool awaits_producer(const PhysicalInstance& instance);

// The lowest that any mapper has given it, as far as this rank knows.
GCPriority collection_priority(const PhysicalInstance& instance);

// How much of its memory is certainly free, as far as that shows without listing the instances.
size_t known_room_beside(const PhysicalInstance& instance);

// False only if Legion could collect it to make room.
bool is_held(const PhysicalInstance& instance);

// True if the instance is gone, which Legion allows only if it holds nothing valid. One that a
// mapper has subscribed to stays, as that mapper would be called in the middle of another call.
bool collect(MapperRuntime* runtime, MapperContext context, const PhysicalInstance& instance);

// Where Legion analyses one requirement of a task, a copy, a partition or an inline mapping.
struct PhysicalContext {
  // The same for all shards; 0 if it is not known.
  uint64_t id = 0;
  uint64_t handle = 0;
  bool is_nested = false;
};
PhysicalContext physical_context(MapperContext context, const Mappable& op, unsigned requirement);
bool context_exists(uint64_t handle);
// The IDs of the contexts in which this rank has seen it used, and which still exist.
std::vector<uint64_t> contexts_of(MapperContext context, const PhysicalInstance& instance);

// Whether another rank has heard of it.
bool is_known_elsewhere(const PhysicalInstance& instance);

// What a search needs to find all instances of a kind, however they are laid out or hidden.
LayoutConstraintSet any_instance(SpecializedKind kind = LEGION_NO_SPECIALIZE);

}  // namespace mapple::compat
