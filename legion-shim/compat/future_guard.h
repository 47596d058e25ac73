// The shards of a task meet at a barrier when they wait for a future whose producer they know. If a
// point runs on another shard's rank, its future may come there first, without its producer. That
// shard then skips the barrier.
#pragma once

namespace mapple::compat {

// Call it once, before any task runs.
void guard_shared_futures();

}  // namespace mapple::compat
