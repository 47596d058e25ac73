#include "compat/workarounds.h"

#include <sstream>

#include "compat/legion_build.h"

namespace mapple::compat {
namespace {

#ifdef MAPPLE_DEBUG_LEGION
constexpr bool is_debug_build = true;
#else
constexpr bool is_debug_build = false;
#endif

#ifdef LEGION_VERSION
constexpr bool is_before_25_12 = std::string_view(LEGION_VERSION) < "legion-25.12";
#else
constexpr bool is_before_25_12 = true;
#endif

struct Workaround {
  std::string_view id;
  // Where the fault was seen. It is taken to be in every other version too, unless `is_needed` says
  // otherwise.
  std::string_view versions;
  bool is_needed = true;
};

// docs/legion-faults.md describes each, and tests/test_workarounds.py provokes it.
constexpr Workaround table[] = {
    {"untracked-read-loses-reductions", "25.06, 25.12"},
    {"virtual-source-loses-reductions", "25.06, 25.12"},
    {"traced-collective-reduction", "25.12"},
    {"replay-drops-shard-barrier", "25.06, 25.12"},
    {"replay-forgets-reduced-data", "25.06, 25.12"},
    {"virtual-trace-mistakes-region", "25.06, 25.12"},
    {"nested-collective-reduction", "25.12"},
    {"nested-collective-read", "25.12"},
    {"reduction-instance-reused", "25.06, 25.12"},
    {"child-clears-reduction", "25.06, 25.12"},
    {"restricted-reductions-race", "25.12"},
    {"reduction-copy-instance", "25.06, 25.12"},
    {"atomic-outruns-reductions", "25.06, 25.12"},
    {"barrier-holds-copies", "25.06, 25.12"},
    {"waiter-holds-copies", "25.12"},
    {"strided-copy-overflows", "25.12"},
    {"skipped-copy-freed-early", "25.12"},
    {"wide-copy-overflows", "25.12"},
    {"compact-aos-inflated", "25.12"},
    {"skipped-write-loses-data", "25.12"},
    {"release-forgets-data", "25.12"},
    {"discard-outruns-acquire", "25.12"},
    {"discard-outruns-reader", "25.12"},
    {"contexts-share-instance", "25.12"},
    {"collective-below-shard", "25.12"},
    {"collected-read-holds-copies", "25.12"},
    {"collected-read-overtakes", "25.12"},
    {"remote-future-memory", "25.12"},
    {"virtual-collective-hangs", "25.06, 25.12"},
    {"replicated-leaf-region", "25.06, 25.12"},
    {"partition-in-framebuffer", "25.12"},
    {"inline-shards-split-fields", "25.06, 25.12"},
    {"attached-memory-unseen", "25.06, 25.12"},
    {"eager-remote-instance", "25.12"},
    {"freed-remote-instance-found", "25.12"},
    {"eager-reduced-instance", "25.12"},
    {"eager-collective-instance", "25.12"},
    {"instance-freed-while-announced", "25.12"},
    {"collect-instance-in-use", "25.06, 25.12"},
    {"pointwise-mixes-dimensions", "25.12"},
    {"concurrent-point-maps-remotely", "25.12"},
    {"epoch-point-leaves-shard", "25.12"},
    {"moved-point-unpairs-waits", "25.12"},
    {"slice-coordinate-type", "25.12"},
    {"slice-cache-ignores-tag", "25.12"},
    {"slice-without-domain", "25.06, 25.12"},
    {"refused-trace-recorded-again", "25.06, 25.12"},
    {"remote-copy-reports", "25.12"},
    {"semantic-wait-aborts", "25.06, 25.12"},
    {"shard-reports-miscounted", "25.06", is_before_25_12},
    {"debug-room-count", "25.06", is_debug_build},
    {"debug-replicated-write", "25.06", is_debug_build},
    {"debug-sparse-domain", "25.06", is_debug_build},
    {"debug-copy-reports", "25.06", is_debug_build},
};

// For tests alone: the IDs that this variable holds, with commas between them, are switched off.
const std::vector<std::string>& switched_off() {
  static const auto& ids = *new auto([] {
    const char* const given = std::getenv("MAPPLE_TEST_WITHOUT");
    std::istringstream text(given != nullptr ? given : "");
    std::vector<std::string> all;
    for (std::string id; std::getline(text, id, ',');) all.push_back(id);
    return all;
  }());
  return ids;
}

}  // namespace

bool is_on(std::string_view id) {
  for (const Workaround& workaround : table) {
    if (workaround.id == id) return workaround.is_needed && !contains(switched_off(), id);
  }
  stop("there is no workaround `" + std::string(id) + "`");
}

rust::Vec<ffi::WorkaroundSwitch> workaround_switches() {
  for (const std::string& id : switched_off()) {
    if (!is_on(id))
      std::fprintf(stderr, "mapple: warning: MAPPLE_TEST_WITHOUT exposes the fault %s\n",
                   id.c_str());
  }
  rust::Vec<ffi::WorkaroundSwitch> switches;
  for (const Workaround& it : table) switches.push_back({std::string(it.id), is_on(it.id)});
  return switches;
}

}  // namespace mapple::compat
