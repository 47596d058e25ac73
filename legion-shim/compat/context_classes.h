// Steps into the virtual functions of Legion's contexts.
#pragma once

#include "compat/imports.h"
#include "compat/internal_headers.h"

#ifdef MAPPLE_SEES_INTERNALS

// Those of the classes that a running task's context can have.
#define MAPPLE_TABLE_OF(CLASS) asm("_ZTVN6Legion8Internal" CLASS)
[[gnu::weak]] extern void* mapple_leaf_table[] MAPPLE_TABLE_OF("11LeafContextE");
[[gnu::weak]] extern void* mapple_inner_table[] MAPPLE_TABLE_OF("12InnerContextE");
[[gnu::weak]] extern void* mapple_replicated_table[] MAPPLE_TABLE_OF("16ReplicateContextE");
[[gnu::weak]] extern void* mapple_automatic_inner_table[] MAPPLE_TABLE_OF(
    "11AutoTracingINS0_12InnerContextEEE");
[[gnu::weak]] extern void* mapple_automatic_replicated_table[] MAPPLE_TABLE_OF(
    "11AutoTracingINS0_16ReplicateContextEEE");
#undef MAPPLE_TABLE_OF

namespace mapple::compat {

constexpr size_t context_classes = 5, leaf_class = 0;
inline std::array<void**, context_classes> context_tables() {
  return {mapple_leaf_table, mapple_inner_table, mapple_replicated_table,
          mapple_automatic_inner_table, mapple_automatic_replicated_table};
}

inline bool can_step_into_contexts() {
  const auto all = context_tables();
  return std::all_of(all.begin(), all.end(), can_replace_in);
}

// Puts `Hook::call` in the place of a virtual function, in each class from `Class` on.
template <typename Hook, size_t Class, typename Result, typename Self, typename... Arguments>
void step_into(Result (Self::*function)(Arguments...)) {
  using Function = Result (*)(Self*, Arguments...);
  static Function original = nullptr;
  const Function hook = [](Self* self, Arguments... arguments) {
    return Hook::call(original, self, arguments...);
  };
  replace_virtual(context_tables()[Class], function, hook, original);
  if constexpr (Class + 1 < context_classes) step_into<Hook, Class + 1>(function);
}

}  // namespace mapple::compat

#endif
