// What the ranks share from their start: the first one's configuration, and the means to end the
// whole job with one message. Those are Realm's own, which work while every processor is held up.
#pragma once

#include <functional>

#include "bridge.h"

namespace mapple {

// Call it before anything can fail.
void end_whole_job_on_errors();

// Gives the first rank's configuration. `wait` is called while that rank has yet to start Mapple.
std::string shake_hands(std::string_view configuration, const std::function<void()>& wait);

}  // namespace mapple
