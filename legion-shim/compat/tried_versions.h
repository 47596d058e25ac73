// Stops a build against a Legion that Mapple has not been tested with, before any other error.
#pragma once

#include <legion_defines.h>

#include <string_view>

#ifndef MAPPLE_UNTRIED_LEGION

#ifdef LEGION_VERSION
#define MAPPLE_FOUND_LEGION LEGION_VERSION
#else
#define MAPPLE_FOUND_LEGION "a Legion with no version"
#endif

static_assert(
    std::string_view(MAPPLE_FOUND_LEGION).find("25.06.") != std::string_view::npos ||
        std::string_view(MAPPLE_FOUND_LEGION).find("25.12.") != std::string_view::npos,
    "Mapple has been tested with Legion 25.06 and 25.12, and this is " MAPPLE_FOUND_LEGION
    ". To go on, add -DMAPPLE_UNTRIED_LEGION to CXXFLAGS, and run `make test` before you "
    "rely on it. If Legion's internal headers then give errors, add -DMAPPLE_NO_INTERNALS.");

#endif
