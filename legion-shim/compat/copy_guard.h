// Stands between Legion and Realm's copies, and cuts up those that Realm would corrupt. No mapper
// call can: the copy may be for a task that no rule selects, over a set that only Legion knows.
// It also counts them for a profile, as a replayed trace reports none, and knows which are running.
#pragma once

#include "bridge.h"

namespace mapple::compat {

// Call it once, before any task runs. Returns the most dimensions whose copies it reaches.
unsigned guard_copies(bool cuts, const ffi::Recorder* recorder);

// Whether a copy or a fill that this rank issued has begun and not ended.
bool is_copying();

}  // namespace mapple::compat
