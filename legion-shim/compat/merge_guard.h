// Between two replays, a shard waits on a barrier for each event of another shard's that last used
// its data. Legion records a collective use as a merge of its points' ends. It later replaces a
// merge of one event by that event, and drops a barrier if that has one already.
#pragma once

namespace mapple::compat {

// Keeps such merges out of sharded traces. Call it once, before any task runs.
void guard_recorded_merges();

}  // namespace mapple::compat
