// The words that configure a run.
#pragma once

#include <string>
#include <vector>

namespace mapple {

// LEGION_DEFAULT_ARGS and then the command line, as Legion reads them. Needs a started runtime.
std::vector<std::string> legion_arguments();

}  // namespace mapple
