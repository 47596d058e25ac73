// Tells the profile which data each point uses, and the order in which parents launch.
#pragma once

#include "mapper_call.h"

namespace mapple {

// The same for a launch and for each of its points, on every rank and in every pass of a loop.
uint64_t flow_id(const Mappable& op);

// As its parent launches it, which a replayed trace does too.
void record_launched(const Task& parent, const Mappable& op);

// `chosen` has the instances of each requirement.
void record_accesses(const MapperCall& call, const Mappable& op, Processor processor,
                     const std::vector<Instances>& chosen);

}  // namespace mapple
