// Reads the facts of a task or another operation.
#pragma once

#include "mapper_call.h"

namespace mapple {

// Valid as long as the operation is. A single one has the point 0, in a domain of that alone.
struct LaunchShape {
  bool is_index;
  const Domain& domain;
  const DomainPoint& point;
  IndexSpace sharding_space;
};

LaunchShape shape_of(const Mappable& op);
rust::Slice<const int64_t> point_of(const Mappable& op);

// Only on the rank that launched it, and for the whole launch.
ffi::Place place_of(const Mappable& op);
// The parent is 0 for the top-level task's shards, and where it is on another rank.
ffi::Place place_among_shards(const Rank& rank, const Mappable& op);

// A task's own, or such as "@copy".
const char* name_of(const Mappable& op);

// In the order that rules count them.
Requirements requirements_of(const Mappable& op);

// Its version is left 0.
ffi::LaunchKey key_of(const Task& task);
ffi::LaunchKey key_of(const Mappable& op);

// As bits of the core's inventory: a requirement's, and those of a mapper's answers.
uint64_t features_of(const RegionRequirement& requirement);
uint64_t features_of(const Task& task, const Mapper::TaskOptions& options);
uint64_t features_of(const Mapper::MapTaskOutput& output);

struct Waits {
  const std::vector<PhaseBarrier>& barriers;
  bool has_grant;
};
Waits waits_of(const Mappable& op);

bool uses_acquired_data(const Rank& rank, const Task& task, bool holds_launches);

ffi::Variants variants_of(const MapperCall& call, const Mappable& op);

// The bounds and colours, as far as `needs` asks. `tight` takes the place of the launch's own.
ffi::LaunchInputs inputs_of(const MapperCall& call, const Mappable& op, ffi::Needs needs,
                            const Domain& tight = Domain::NO_DOMAIN);

// Whether the task, as it is mapped, reserves memory for the time that it runs.
bool has_pools(const Task& task, const Mapper::MapTaskOutput& output);

// The bounded scratch pools of every variant of these tasks, and the room for its result.
std::vector<ffi::Pool> pools_of(const MapperCall& call, const std::vector<TaskID>& tasks);

}  // namespace mapple
