#include "facts/layouts.h"

#include "compat/internals.h"
#include "facts/machine.h"

namespace mapple {
namespace {

// add_constraint would overwrite a demand with the lack of one.
void merge(LayoutConstraintSet& into, const LayoutConstraintSet& from) {
  if (!(from.specialized_constraint == SpecializedConstraint()))
    into.specialized_constraint = from.specialized_constraint;
  if (from.ordering_constraint.ordering.size() > into.ordering_constraint.ordering.size())
    into.ordering_constraint = from.ordering_constraint;
  if (from.padding_constraint.delta.get_dim() > 0)
    into.padding_constraint = from.padding_constraint;
  into.field_constraint.contiguous |= from.field_constraint.contiguous;
  into.field_constraint.inorder |= from.field_constraint.inorder;
  for (const auto& constraint : from.tiling_constraints) into.add_constraint(constraint);
  for (const auto& constraint : from.dimension_constraints) into.add_constraint(constraint);
}

int rank_of(const LayoutConstraintSet& set) {
  const std::vector<DimensionKind>& order = set.ordering_constraint.ordering;
  return int(order.size() - std::count(order.begin(), order.end(), LEGION_DIM_F));
}

std::set<FieldID> fields_named_by(const LayoutConstraintSet& set) {
  std::set<FieldID> fields;
  for (const AlignmentConstraint& it : set.alignment_constraints) fields.insert(it.fid);
  return fields;
}

}  // namespace

std::vector<FieldGroup> group_fields(std::set<FieldID> fields,
                                     const std::vector<const LayoutConstraintSet*>& sets) {
  std::vector<FieldGroup> groups;
  FieldGroup rest;
  for (const LayoutConstraintSet* set : sets) {
    std::vector<FieldID> named = set->field_constraint.field_set;
    for (const auto& alignment : set->alignment_constraints) named.push_back(alignment.fid);
    for (const auto& offset : set->offset_constraints) named.push_back(offset.fid);
    if (named.empty() && !rest.constraints)
      rest.constraints = *set;
    else if (named.empty())
      merge(*rest.constraints, *set);
    drop_if(named, [&](FieldID field) { return fields.erase(field) == 0; });
    if (!named.empty()) groups.push_back({named, *set, true});
  }
  rest.fields.assign(fields.begin(), fields.end());
  if (!fields.empty() || groups.empty()) groups.push_back(rest);
  return groups;
}

OrderingConstraint ordering_of(bool array_of_structs, bool c_order, int rank, bool is_contiguous) {
  std::vector<DimensionKind> order(rank);
  for (int step = 0; step < rank; ++step)
    order[step] = DimensionKind(LEGION_DIM_X + (c_order ? rank - 1 - step : step));
  order.insert(array_of_structs ? order.begin() : order.end(), LEGION_DIM_F);
  return {order, is_contiguous};
}

std::pair<uint64_t, uint64_t> alignments_of(const LayoutConstraintSet& set, FieldID field) {
  uint64_t least = 1, most = UINT64_MAX;
  for (const AlignmentConstraint& bound : set.alignment_constraints) {
    const bool is_above = bound.eqk == LEGION_GT_EK, is_below = bound.eqk == LEGION_LT_EK;
    if (bound.fid != field || bound.eqk == LEGION_NE_EK) continue;
    if (bound.eqk != LEGION_LE_EK && !is_below) least = bound.alignment + unsigned(is_above);
    if (bound.eqk != LEGION_GE_EK && !is_above) most = bound.alignment - unsigned(is_below);
  }
  return {least, most};
}

ffi::Demands demands_of(const FieldGroup& group, int rank) {
  ffi::Demands demands{ffi::Storage::Any, 0, UINT64_MAX};
  if (!group.constraints) return demands;
  const LayoutConstraintSet& set = *group.constraints;
  const SpecializedConstraint& special = set.specialized_constraint;
  if (special.is_virtual())
    demands.storage = ffi::Storage::Virtual;
  else if (special.is_compact())
    demands.storage = ffi::Storage::Compact;
  else if (special.kind != LEGION_NO_SPECIALIZE || !set.tiling_constraints.empty() ||
           set.padding_constraint.delta.get_dim() > 0)
    demands.storage = ffi::Storage::Affine;
  for (int order = 0; order < 4; ++order) {
    const OrderingConstraint ordering = ordering_of(order >= 2, order % 2 == 1, rank, true);
    demands.forbidden_orders |= unsigned(!ordering.entails(set.ordering_constraint, rank)) << order;
  }
  for (const FieldID field : group.fields)
    demands.most_alignment = std::min(demands.most_alignment, alignments_of(set, field).second);
  return demands;
}

ffi::Layout layout_of(const LayoutConstraintSet& set) {
  std::vector<DimensionKind> order = set.ordering_constraint.ordering;
  ffi::Layout layout{};
  layout.array_of_structs = !order.empty() && order.front() == LEGION_DIM_F;
  drop_if(order, [](DimensionKind dimension) { return dimension == LEGION_DIM_F; });
  layout.c_order = order.size() > 1 && order.back() == LEGION_DIM_X;
  layout.compact = set.specialized_constraint.is_compact();
  for (const AlignmentConstraint& field : set.alignment_constraints) {
    if (!contains(set.field_constraint.field_set, field.fid)) continue;
    if (layout.alignment == 0 || field.alignment < layout.alignment)
      layout.alignment = field.alignment;
  }
  return layout;
}

bool is_irregular(const LayoutConstraintSet& set) {
  const std::vector<DimensionKind>& order = set.ordering_constraint.ordering;
  const ffi::Layout said = layout_of(set);
  const bool has_plain_order =
      order.empty() ||
      order == ordering_of(said.array_of_structs, said.c_order, rank_of(set), false).ordering;
  const FieldConstraint& fields = set.field_constraint;
  const bool orders_fields =
      fields.inorder && !std::is_sorted(fields.field_set.begin(), fields.field_set.end());
  // An instance with no padding has zeros.
  const Domain& padding = set.padding_constraint.delta;
  const bool is_padded = std::any_of(padding.rect_data, padding.rect_data + 2L * padding.get_dim(),
                                     [](coord_t cells) { return cells != 0; });
  return !has_plain_order || orders_fields || is_padded || !set.tiling_constraints.empty();
}

rust::Vec<ffi::Constrained> constraints_of_leaves(MapperRuntime* runtime, MapperContext context) {
  rust::Vec<ffi::Constrained> all;
  for (const TaskID task : compat::registered_tasks()) {
    for (const Processor::Kind kind : processor_kinds) {
      std::vector<VariantID> variants;
      runtime->find_valid_variants(context, task, variants, kind);
      drop_if(variants, [&](VariantID it) { return !runtime->is_leaf_variant(context, task, it); });
      for (const VariantID variant : variants) {
        for (const auto& [index, layout] :
             runtime->find_task_layout_constraints(context, task, variant).layouts) {
          const LayoutConstraintSet& set = runtime->find_layout_constraints(context, layout);
          const FieldGroup group = group_fields(fields_named_by(set), {&set}).front();
          all.push_back({task, rust::String::lossy(compat::task_name(task)), kind_of(kind),
                         uint32_t(rank_of(set)), demands_of(group, std::max(rank_of(set), 1))});
        }
      }
    }
  }
  return all;
}

}  // namespace mapple
