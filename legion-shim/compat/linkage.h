// How Mapple and Legion came into this process.
#pragma once

#include <string>

namespace mapple::compat {

// Whether every library's calls to give Legion a mapper come to Mapple first.
bool intercepts_every_mapper();

std::string describe_compiled_legion();
std::string describe_loaded_legion();

}  // namespace mapple::compat
