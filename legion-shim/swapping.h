// mapple_reload, and the passes of traces, at which a version of the mapper may change.
#pragma once

#include "rank/rank.h"

namespace mapple {

// The error, or nothing. Inside a trace the new version waits for the end of the pass.
std::string reload_mapper(Runtime* runtime, Context context, const char* path);

// From now on the core says what Legion is told of each pass.
void steer_traces(Rank& rank);

}  // namespace mapple
