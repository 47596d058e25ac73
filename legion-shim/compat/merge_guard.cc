#include "compat/merge_guard.h"

#include "compat/imports.h"
#include "compat/internal_headers.h"
#include "compat/workarounds.h"

#ifdef MAPPLE_SEES_INTERNALS

[[gnu::weak]] extern void* mapple_sharded_template_table[] asm(
    "_ZTVN6Legion8Internal23ShardedPhysicalTemplateE");

namespace mapple::compat {
namespace {

using Internal::ApEvent;
using Internal::PhysicalTemplate;
using Internal::TraceLocalID;

struct ProtectedTemplate : PhysicalTemplate {
  using PhysicalTemplate::event_map;
  using PhysicalTemplate::NO_INDEX;
  using PhysicalTemplate::template_lock;
};

bool has_recorded(PhysicalTemplate& recording, ApEvent event) {
  const Internal::AutoLock lock(recording.*&ProtectedTemplate::template_lock);
  const auto& events = recording.*&ProtectedTemplate::event_map;
  const auto found = events.find(event);
  return found != events.end() && found->second != ProtectedTemplate::NO_INDEX;
}

// Each version of Legion passes the events in one of these ways.
[[maybe_unused]] bool is_only(ApEvent event, const ApEvent* merged, size_t count) {
  return count == 1 && *merged == event;
}
[[maybe_unused]] bool is_only(ApEvent event, const std::vector<ApEvent>& merged) {
  return is_only(event, merged.data(), merged.size());
}

template <typename... Events>
void skip_single_merges(void** table) {
  using Member = void (PhysicalTemplate::*)(ApEvent&, Events..., const TraceLocalID&);
  using Function = void (*)(PhysicalTemplate*, ApEvent&, Events..., const TraceLocalID&);
  static Function original = nullptr;
  const Function hook = [](PhysicalTemplate* self, ApEvent& result, Events... merged,
                           const TraceLocalID& op) {
    if (!result.exists() || !is_only(result, merged...) || !has_recorded(*self, result))
      original(self, result, merged..., op);
  };
  replace_virtual(table, static_cast<Member>(&PhysicalTemplate::record_merge_events), hook,
                  original);
}

}  // namespace

void guard_recorded_merges() {
  void** const table = mapple_sharded_template_table;
  if (!is_on("replay-drops-shard-barrier") || !can_replace_in(table)) return;
#ifdef MAPPLE_HAS_LEGION_KERNEL
  skip_single_merges<const ApEvent*, size_t>(table);
#else
  skip_single_merges<const std::vector<ApEvent>&>(table);
#endif
}

}  // namespace mapple::compat

#else

void mapple::compat::guard_recorded_merges() {}

#endif
