// After a replay, Legion takes the instances that the pass left for the only valid ones. Where the
// pass only reduced, it so forgets the data that those reductions are to be applied to.
#pragma once

namespace mapple::compat {

// Call it once, before any task runs.
void guard_replayed_reductions();

}  // namespace mapple::compat
