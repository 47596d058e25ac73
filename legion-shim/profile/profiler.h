// For -mapple:profile: asks Legion for reports, and passes them to the core.
#pragma once

#include "bridge.h"

namespace mapple {

// The result stands around any mapper, and owns it.
Mapper* make_profiler(Mapper* mapper, Tags tags, bool is_own);

// Realm's log of the copies that it plans counts their bytes where Legion's reports cannot. Call it
// before the runtime starts.
void listen_to_copy_log();

}  // namespace mapple
