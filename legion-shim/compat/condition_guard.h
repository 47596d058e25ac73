// A replay needs to know which data its trace touched. Where the tracing task maps a region
// virtually, Legion asks that task's ancestors, and confuses the numbers of their requirements.
#pragma once

namespace mapple::compat {

// Call it once, before any task runs.
void guard_trace_conditions();

}  // namespace mapple::compat
