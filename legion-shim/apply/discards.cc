// Makes a requirement keep the data that it would discard, where the core finds that unsafe.

#include "apply/callbacks.h"
#include "compat/contexts.h"
#include "compat/internals.h"
#include "facts/launch_metadata.h"

namespace mapple {

static void report_reads(const Task& parent, const Mappable& op) {
  if (parent.get_depth() > 0) return;
  if (const MustEpoch* epoch = op.as_must_epoch()) {
    for (const auto* members : {&epoch->individual_tasks, &epoch->index_space_tasks}) {
      for (const Task* member : *members) report_reads(parent, *member);
    }
  }
  if (!(op.as_task() || op.as_copy() || op.as_inline() || op.as_partition())) return;
  for (const RegionRequirement* it : requirements_of(op)) {
    if (it->privilege == LEGION_READ_ONLY) Rank::get().job->report_read(it->parent.get_tree_id());
  }
}

void list_reads() { compat::listen_to_launches(report_reads); }

void remove_unsafe_discards(const MapperCall& call, const Mappable& op) {
  const auto keep = [&](const RegionRequirement& it) {
    if ((it.privilege & (LEGION_DISCARD_INPUT_MASK | LEGION_DISCARD_OUTPUT_MASK)) == 0) return;
    const ffi::Discard facts{it.parent.get_tree_id(), uint32_t(op.get_depth()),
                             (it.privilege & LEGION_WRITE_PRIV) != 0, compat::may_be_skipped(op),
                             local_parent(call.rank, op) != nullptr};
    if (!call.rank.job->is_unsafe_discard(bytes(name_of(op)), facts)) return;
    auto& changed = const_cast<RegionRequirement&>(it);
    changed.privilege = facts.writes ? LEGION_READ_WRITE : LEGION_READ_ONLY;
    changed.flags |= LEGION_SUPPRESS_WARNINGS_FLAG;
  };
  const auto keep_all = [&](const auto& all) { std::for_each(all.begin(), all.end(), keep); };
  if (const Task* task = op.as_task()) {
    keep_all(task->regions);
  } else if (const Copy* copy = op.as_copy()) {
    keep_all(copy->src_requirements);
    keep_all(copy->dst_requirements);
  } else if (const auto* mapping = op.as_inline()) {
    keep(mapping->requirement);
  }
}

}  // namespace mapple
