#include "compat/condition_guard.h"

#include "compat/context_classes.h"
#include "compat/workarounds.h"

#ifdef MAPPLE_SEES_INTERNALS

[[gnu::weak]] extern void* mapple_remote_context_table[] asm(
    "_ZTVN6Legion8Internal13RemoteContextE");

namespace mapple::compat {
namespace {

using Internal::CollectiveMapping;
using Internal::FieldMask;
using Internal::IndexSpaceNode;
using Internal::InnerContext;
// The number of the requirement that each set belongs to.
using TraceSets = std::map<Internal::EquivalenceSet*, unsigned>;

// Only an ancestor is told the cells. Legion also tells it where the tracing task has shards, so
// that each leaves some sets to another, which may not reach them. Told nothing, each finds all.
struct FindTraceSets {
  template <typename Original>
  static void call(Original original, InnerContext* self, unsigned requirement,
                   const FieldMask& fields, TraceSets& sets, IndexSpaceNode* cells,
                   const CollectiveMapping*) {
    if (cells != nullptr) return original(self, requirement, fields, sets, cells, nullptr);
    TraceSets found;
    original(self, requirement, fields, found, nullptr, nullptr);
    for (const auto& it : found) sets.emplace(it.first, requirement);
  }
};

struct ProtectedRemote : Internal::RemoteContext {
  using Internal::RemoteContext::local_parent_req_indexes;
  using Internal::RemoteContext::local_virtual_mapped;
};

void (*original_remote)(InnerContext*, unsigned, const FieldMask&, TraceSets&, IndexSpaceNode*,
                        const CollectiveMapping*) = nullptr;

// An ancestor on another rank passes on its own number, where its parent's is meant.
void find_through_remote(InnerContext* self, unsigned requirement, const FieldMask& fields,
                         TraceSets& sets, IndexSpaceNode* cells, const CollectiveMapping*) {
  const auto& remote = static_cast<Internal::RemoteContext&>(*self);
  const std::vector<unsigned>& in_parent = remote.*&ProtectedRemote::local_parent_req_indexes;
  const std::vector<bool>& is_virtual = remote.*&ProtectedRemote::local_virtual_mapped;
  if (cells == nullptr || requirement >= in_parent.size() || !is_virtual[requirement])
    return original_remote(self, requirement, fields, sets, cells, nullptr);
  self->find_parent_context()->find_trace_local_sets(in_parent[requirement], fields, sets, cells,
                                                     nullptr);
}

}  // namespace

void guard_trace_conditions() {
  if (!is_on("virtual-trace-mistakes-region") || !can_step_into_contexts() ||
      mapple_remote_context_table == nullptr)
    return;
  step_into<FindTraceSets, leaf_class + 1>(&InnerContext::find_trace_local_sets);
  replace_virtual(mapple_remote_context_table, &InnerContext::find_trace_local_sets,
                  &find_through_remote, original_remote);
}

}  // namespace mapple::compat

#else

void mapple::compat::guard_trace_conditions() {}

#endif
