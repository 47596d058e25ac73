// For -mapple:profile: asks Legion for reports, and passes them to the core.
#pragma once

#include "bridge.h"

namespace mapple {

// The result stands around any mapper, and owns it.
Mapper* make_profiler(Mapper* mapper, Tags tags, bool is_own);

}  // namespace mapple
