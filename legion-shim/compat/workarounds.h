// The faults of Legion that Mapple steps around.
#pragma once

#include "bridge.h"

namespace mapple::compat {

// Whether to step around the fault with this ID, in this build and this run.
bool is_on(std::string_view id);

// The same for every fault, for the core, which decides most of the ways around.
rust::Vec<ffi::WorkaroundSwitch> workaround_switches();

}  // namespace mapple::compat
