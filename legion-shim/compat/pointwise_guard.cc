#include "compat/pointwise_guard.h"

#include <dlfcn.h>

#include "compat/imports.h"
#include "compat/internals.h"
#include "compat/workarounds.h"

// Of packaging/intercept.cc, which the calls of a static Legion pass through.
extern "C" [[gnu::weak]] void* mapple_dominates_route;

namespace mapple::compat {
namespace {

bool (*original_dominates)(void*, void*) = nullptr;

bool dominates(void* space, void* other) {
  return have_one_type(space, other) && original_dominates(space, other);
}

}  // namespace

void guard_pointwise_analysis() {
  if (!is_on("pointwise-mixes-dimensions")) return;
  static constexpr char name[] = "_ZN6Legion8Internal14IndexSpaceNode9dominatesEPS1_";
  void* const guard = reinterpret_cast<void*>(&dominates);
  void*& original = reinterpret_cast<void*&>(original_dominates);
  original = dlsym(RTLD_NEXT, name);
  if (original != nullptr) {
    redirect_imports(
        [&](const char* symbol, bool) { return std::strcmp(symbol, name) == 0 ? guard : nullptr; });
  } else if (&mapple_dominates_route != nullptr) {
    original = std::exchange(mapple_dominates_route, guard);
  }
}

}  // namespace mapple::compat
