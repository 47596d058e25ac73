#include "compat/replay_guard.h"

#include "compat/imports.h"
#include "compat/internal_headers.h"
#include "compat/workarounds.h"

#ifdef MAPPLE_SEES_INTERNALS

[[gnu::weak]] extern void* mapple_overwrite_table[] asm(
    "_ZTVN6Legion8Internal17OverwriteAnalysisE");

namespace mapple::compat {
namespace {

using Internal::FieldMask;
using Internal::IndexSpaceExpression;
using Internal::OverwriteAnalysis;

bool (*original_overwrite)(OverwriteAnalysis*, Internal::EquivalenceSet*, IndexSpaceExpression*,
                           bool, const FieldMask&, std::set<Internal::RtEvent>&, bool) = nullptr;

// Drops what is pending in the instances that the pass reduced into, as those are about to be
// added.
void forget_reductions_of(OverwriteAnalysis& pass, Internal::EquivalenceSet& set, unsigned field,
                          IndexSpaceExpression* part, bool is_whole) {
  auto& pending = set.*&ProtectedSet::reduction_instances;
  auto others = std::move(pending[field]);
  pending[field].clear();
  for (auto it = others.begin(); it != others.end();) {
    const auto entry = it++;
    auto found = pass.reduction_views.find(entry->first);
    if (found != pass.reduction_views.end() && found->second.is_set(field))
      pending[field].splice(pending[field].end(), others, entry);
  }
  FieldMask one;
  one.set_bit(field);
  (set.*&ProtectedSet::filter_reduction_instances)(part, is_whole, one, nullptr, nullptr);
  if (others.empty()) return;
  pending[field].splice(pending[field].begin(), others);
  (set.*&ProtectedSet::reduction_fields).set_bit(field);
}

// Only a replay overwrites with reduction instances. Legion holds the set's lock.
bool overwrite_unless_only_reduced(OverwriteAnalysis* pass, Internal::EquivalenceSet* set,
                                   IndexSpaceExpression* part, bool is_whole,
                                   const FieldMask& fields, std::set<Internal::RtEvent>& applied,
                                   bool is_deferred) {
  const FieldMask reduced =
      (fields & pass->reduction_views.get_valid_mask()) - pass->views.get_valid_mask();
  for (int field = reduced.find_first_set(); field >= 0; field = reduced.find_next_set(field + 1))
    forget_reductions_of(*pass, *set, field, part, is_whole);
  // That adds the reductions of every field.
  if (const FieldMask written = fields - reduced; !!written)
    return original_overwrite(pass, set, part, is_whole, written, applied, is_deferred);
  for (const auto& [view, its_fields] : pass->reduction_views) {
    const FieldMask added = its_fields & reduced;
    for (int field = added.find_first_set(); field >= 0; field = added.find_next_set(field + 1)) {
      std::list<std::pair<Internal::InstanceView*, IndexSpaceExpression*>> one = {{view, part}};
      (set->*&ProtectedSet::update_reductions)(field, one);
    }
  }
  return true;
}

}  // namespace

void guard_replayed_reductions() {
  void** const table = mapple_overwrite_table;
  if (!is_on("replay-forgets-reduced-data") || !can_replace_in(table)) return;
  replace_virtual(table, &OverwriteAnalysis::perform_analysis, &overwrite_unless_only_reduced,
                  original_overwrite);
}

}  // namespace mapple::compat

#else

void mapple::compat::guard_replayed_reductions() {}

#endif
