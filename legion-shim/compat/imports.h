// The tables through which the loaded objects call functions of other objects.
#pragma once

#include <cstring>
#include <functional>

namespace mapple::compat {

// Gives the function to call in a symbol's place, or null. An object may import one of its own.
using Replacement = std::function<void*(const char* symbol, bool is_own)>;

void redirect_imports(Replacement replacement);

// Writes to such a table, or to a class's, which the loader may have made read-only.
void overwrite(void** slot, void* function);

// The symbol of a class's table is weak, so this Legion may not have it.
inline bool can_replace_in(void** table) { return table != nullptr && *table == nullptr; }

// Puts `hook` in the place of a virtual function, in the class whose table this is.
template <typename Member, typename Function>
void replace_virtual(void** table, Member member, Function hook, Function& original) {
  // A pointer to a virtual function begins with its offset, after the table's two words of header.
  size_t offset = 0;
  std::memcpy(&offset, &member, sizeof offset);
  const size_t index = 2 + offset / sizeof(void*);
  void** const slot = table + index;
  original = reinterpret_cast<Function>(*slot);
  overwrite(slot, reinterpret_cast<void*>(hook));
}

}  // namespace mapple::compat
