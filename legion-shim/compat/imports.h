// The tables through which the loaded objects call functions of other objects.
#pragma once

#include <functional>

namespace mapple::compat {

// Gives the function to call in a symbol's place, or null. An object may import one of its own.
using Replacement = std::function<void*(const char* symbol, bool is_own)>;

void redirect_imports(Replacement replacement);

// Writes to such a table, or to a class's, which the loader may have made read-only.
void overwrite(void** slot, void* function);

}  // namespace mapple::compat
