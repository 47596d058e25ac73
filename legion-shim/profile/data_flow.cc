#include "profile/data_flow.h"

#include "compat/internals.h"
#include "facts/launch.h"
#include "facts/requirement.h"

namespace mapple {
namespace {

void describe(const MapperCall& call, const Mappable& op, uint64_t id,
              const std::vector<Instances>& chosen) {
  ffi::Needs needs{};
  needs.bounds = true;
  needs.colors = op.as_task() != nullptr && !shape_of(op).is_index;
  ffi::LaunchDescription launch{to_rust(bytes(name_of(op))),
                                to_rust(bytes(op.get_provenance_string())),
                                op.tag,
                                shape_of(op).is_index,
                                (key_of(op).features & bit(ffi::Feature::IndirectCopy)) != 0,
                                inputs_of(call, op, needs),
                                {}};
  const Requirements all = requirements_of(op);
  for (unsigned index = 0; index < chosen.size(); ++index) {
    const RegionRequirement& it = *all[index];
    ffi::UseDescription use{facts_of(it, index, ffi::Role::Access), {}, {}, {}};
    if (!chosen[index].empty()) {
      use.names = names_of(call, it.region);
      use.memory = facts_of(call, chosen[index].front(), /*with_layout=*/false).memory;
      for (const FieldID field : it.privilege_fields)
        use.sizes.push_back(
            call.runtime->get_field_size(call.context, it.region.get_field_space(), field));
    }
    launch.uses.push_back(std::move(use));
  }
  ffi::describe_launch(call.rank.job->recorder(), id, std::move(launch));
}

}  // namespace

// A point's requirement has the region that it was projected to, and keeps the rest.
uint64_t flow_id(const Mappable& op) {
  uint64_t id = std::hash<std::string_view>()(op.get_provenance_string());
  const auto add = [&](uint64_t word) { id = (id ^ id >> 29 ^ word) * 0x9e3779b97f4a7c15 + 1; };
  add(op.as_task() != nullptr ? op.as_task()->task_id : ~uint64_t(op.get_mappable_type()));
  add(op.tag);
  add(op.get_depth());
  for (const int64_t corner : corners(shape_of(op).domain)) add(corner);
  if (op.get_depth() > 1) {
    for (const int64_t coordinate : point_of(*op.get_parent_task())) add(coordinate);
  }
  const size_t outputs = op.as_task() != nullptr ? op.as_task()->output_regions.size() : 0;
  const Requirements all = requirements_of(op);
  for (size_t index = 0; index + outputs < all.size(); ++index) {
    const RegionRequirement& it = *all[index];
    add(it.parent.get_tree_id());
    add(it.partition.exists() ? ~uint64_t(it.partition.get_index_partition().get_id())
        : it.projection != 0  ? it.parent.get_index_space().get_id()
                              : it.region.get_index_space().get_id());
    add(uint64_t(it.projection) << 1 |
        ((it.privilege & (LEGION_WRITE_PRIV | LEGION_REDUCE_PRIV)) != 0));
    for (const FieldID field : it.privilege_fields) add(field);
  }
  // JSON's numbers are exact up to here.
  return id >> 11 | 1;
}

void record_launched(const Task& parent, const Mappable& op) {
  if (const MustEpoch* epoch = op.as_must_epoch()) {
    for (const auto* members : {&epoch->individual_tasks, &epoch->index_space_tasks}) {
      for (const Task* member : *members) record_launched(parent, *member);
    }
  }
  if (parent.get_shard_id() != 0 ||
      !(op.as_task() || op.as_copy() || op.as_fill() || op.as_inline()))
    return;
  const ffi::Recorder& recorder = Rank::get().job->recorder();
  const uint64_t id = flow_id(op);
  if (const Fill* fill = op.as_fill()) {
    ffi::Requirement facts{};
    facts.tree = fill->requirement.parent.get_tree_id();
    facts.index_space = fill->requirement.region.get_index_space().get_id();
    facts.fields = to_rust(fill->requirement.privilege_fields);
    ffi::record_fill(recorder, id, facts,
                     fill->requirement.partition.get_index_partition().get_id(),
                     fill->is_index_space);
  }
  ffi::record_step(recorder, parent.get_unique_id(), parent.get_depth() > 0 ? flow_id(parent) : 0,
                   point_of(parent), id);
}

void record_accesses(const MapperCall& call, const Mappable& op, Processor processor,
                     const std::vector<Instances>& chosen) {
  const auto& [rank, base, runtime, context] = call;
  const ffi::Recorder& recorder = rank.job->recorder();
  const uint64_t id = flow_id(op);
  if (ffi::needs_launch(recorder, id)) describe(call, op, id, chosen);
  const Requirements all = requirements_of(op);
  std::vector<uint64_t> spaces(chosen.size());
  for (size_t index = 0; index < chosen.size(); ++index) {
    // A task's virtual requirement may be on a space that is not known yet.
    if (!chosen[index].empty() && (op.as_copy() != nullptr || !is_virtual(chosen[index])))
      spaces[index] = all[index]->region.get_index_space().get_id();
  }
  for (const uint32_t index :
       ffi::record_point(recorder, id, point_of(op), processor.id, view(spaces))) {
    const IndexSpace space = all[index]->region.get_index_space();
    const bool is_piece = runtime->has_parent_index_partition(context, space);
    ffi::record_space(recorder, spaces[index],
                      is_piece ? runtime->get_parent_index_partition(context, space).get_id() : 0,
                      space.get_dim(),
                      view(compat::boxes_of(compat::domain_of(runtime, context, space))));
  }
}

}  // namespace mapple
