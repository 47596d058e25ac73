// Whether reductions into a region are still to be applied, which no mapper call tells.
#pragma once

#include "bridge.h"

namespace mapple::compat {

// For a requirement that is being mapped. No `operators` stand for all that Legion has. It asks
// only the ranks that keep the region's state; without Legion's internal headers, it asks every
// memory.
bool has_pending_reductions(MapperRuntime* runtime, MapperContext context, const Mappable& op,
                            unsigned index, const RegionRequirement& requirement,
                            LogicalRegion root, std::vector<ReductionOpID> operators);

}  // namespace mapple::compat
