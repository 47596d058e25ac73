// What no mapper call can tell or do. Only internals.cc sees Legion's own records. An install by
// runtime.mk leaves their headers out, and then it knows of no pools and collects nothing.
#pragma once

#include <functional>

#include "bridge.h"

namespace mapple::internals {

// Whether those headers are installed.
extern const bool are_visible;

struct Pool {
  Memory::Kind kind;
  PoolBounds bounds;
  // After Legion 25.12 a variant may have a second pool in a memory, for what does not outlive the
  // task.
  bool can_escape = true;
};

// The bounded scratch pools that a variant reserves.
std::vector<Pool> pools_of(TaskID task, VariantID variant);

std::vector<TaskID> registered_tasks();

// In a debug build of Legion 25.06, the mapper call for this aborts on a sparse space of `int`.
Domain domain_of(MapperRuntime* runtime, MapperContext context, IndexSpace space);

// Lets the mapper's other calls go on whenever `work` waits. The next three may wait, so call them
// through this, or from a Realm task.
void beside_mapper(MapperContext context, const std::function<void()>& work);

// True if the instance is gone, which Legion allows only if it holds nothing valid. The mapper call
// for this corrupts Legion's records if a task or copy is still using the instance.
bool collect(const PhysicalInstance& instance);

// Those of any rank's memory that this rank has heard of.
Instances known_reduction_instances(Memory memory);

// Whether this rank holds it valid. Another may, though this one does not.
bool is_valid_here(const PhysicalInstance& instance);

// The priority that frees a new instance soonest once it holds nothing valid.
GCPriority disposable(const PhysicalInstance& instance);

}  // namespace mapple::internals
