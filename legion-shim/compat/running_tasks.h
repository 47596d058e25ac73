// Which task each CPU is running, which no call tells. Legion keeps that in a variable of the
// processor's thread, as long as Realm runs all its tasks on one.
#pragma once

#include "bridge.h"

namespace mapple::compat {

// Call it from a task on that processor.
void note_thread_of(Processor processor);

std::vector<ffi::Occupant> running_tasks();

}  // namespace mapple::compat
