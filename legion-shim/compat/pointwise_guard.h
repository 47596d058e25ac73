// Legion's pointwise analysis asks whether one launch's space contains another's, and aborts if
// they differ in dimensions or coordinates. A rule can bring two such launches to it.
#pragma once

namespace mapple::compat {

// Call it once, before any task runs.
void guard_pointwise_analysis();

}  // namespace mapple::compat
