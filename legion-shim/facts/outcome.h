// Reads what the log says of a mapping.
#pragma once

#include "mapper_call.h"

namespace mapple {

// All but its regions and what only a task has.
ffi::Outcome outcome_of(const MapperCall& call, const Mappable& op, const Processors& processors);

// It waits until the bounds of the region and its instance are known.
ffi::RegionOutcome outcome_of(const MapperCall& call, const RegionRequirement& requirement,
                              unsigned index, const Instances& instances, ffi::Ruling ruling);

}  // namespace mapple
