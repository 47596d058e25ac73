// Whether reductions into a region are still to be applied, which no mapper call tells.
#pragma once

#include "bridge.h"

namespace mapple::compat {

// For a requirement that is being mapped, as far as this rank keeps its state. `elsewhere` gets the
// rest. Without Legion's internal headers, it searches every memory of the machine instead.
// An analysis may call the mapper while it holds that state, so one that is not reentrant must not
// wait for it: state that is in use then counts as having reductions.
bool has_pending_reductions(MapperRuntime* runtime, MapperContext context, const Mappable& op,
                            unsigned index, const RegionRequirement& requirement, bool may_wait,
                            rust::Vec<ffi::RemoteState>& elsewhere);

// From a Realm task of its keeper. True also if it has moved to another rank since.
bool may_have_reductions(const ffi::RemoteState& state);

}  // namespace mapple::compat
