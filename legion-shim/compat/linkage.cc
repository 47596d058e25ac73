#include "compat/linkage.h"

#include "bridge.h"
#include "compat/legion_build.h"
#include "preload_hooks.h"

// Defined only in a program that is linked to pass its own mappers through mapple::overlay.
extern "C" [[gnu::weak]] const int mapple_intercepts;

namespace mapple::compat {
namespace {

const void* object_of(const void* address) {
  Dl_info info;
  return address != nullptr && dladdr(address, &info) != 0 ? info.dli_fbase : nullptr;
}

std::string described(const LegionBuild& build) {
  std::array<char, 256> text;
  describe_legion(build, text.data(), text.size());
  return text.data();
}

}  // namespace

// Other libraries get the first definition in the program's scope. That is Legion's own, or none,
// if Mapple is in a library that was opened after Legion or with RTLD_LOCAL.
bool intercepts_every_mapper() {
  static const char here = 0;
  void* const program = dlopen(nullptr, RTLD_LAZY);
  const void* const winner = object_of(
      dlsym(program, "_ZN6Legion7Runtime10add_mapperEjPNS_7Mapping6MapperEN5Realm9ProcessorE"));
  const void* const loader = object_of(dlsym(program, MAPPLE_PRELOAD_OFFER));
  const bool has_static_legion = object_of(Runtime::get_legion_version()) == object_of(&here);
  if (has_static_legion) return &mapple_intercepts != nullptr;
  return winner != nullptr &&
         (winner == loader || (winner == object_of(&here) && &mapple_intercepts != nullptr));
}

std::string describe_compiled_legion() { return described(compiled_legion()); }

std::string describe_loaded_legion() {
  return described(loaded_legion(RTLD_DEFAULT, Runtime::get_legion_version()));
}

}  // namespace mapple::compat
