#include "layouts.h"

#include <algorithm>

namespace mapple {
namespace {

// add_constraint would overwrite a demand with the lack of one.
void add_demands(LayoutConstraintSet& into, const LayoutConstraintSet& from) {
  if (!(from.specialized_constraint == LayoutConstraintSet().specialized_constraint)) {
    into.specialized_constraint = from.specialized_constraint;
  }
  if (from.memory_constraint.is_valid()) into.memory_constraint = from.memory_constraint;
  if (from.ordering_constraint.ordering.size() > into.ordering_constraint.ordering.size()) {
    into.ordering_constraint = from.ordering_constraint;
  }
  if (from.padding_constraint.delta.get_dim() > 0)
    into.padding_constraint = from.padding_constraint;
  into.field_constraint.contiguous |= from.field_constraint.contiguous;
  into.field_constraint.inorder |= from.field_constraint.inorder;
  for (const auto& constraint : from.tiling_constraints) into.add_constraint(constraint);
  for (const auto& constraint : from.dimension_constraints) into.add_constraint(constraint);
  for (const auto& constraint : from.alignment_constraints) into.add_constraint(constraint);
  for (const auto& constraint : from.offset_constraints) into.add_constraint(constraint);
}

// From the fastest-varying dimension to the slowest.
std::vector<DimensionKind> ordering_of(const ffi::Layout& layout, int rank) {
  std::vector<DimensionKind> ordering;
  ordering.reserve(rank + 1);
  for (int step = 0; step < rank; ++step) {
    ordering.push_back(
        static_cast<DimensionKind>(LEGION_DIM_X + (layout.c_order ? rank - 1 - step : step)));
  }
  ordering.insert(layout.array_of_structs ? ordering.begin() : ordering.end(), LEGION_DIM_F);
  return ordering;
}

bool add_alignment(LayoutConstraintSet& constraints, FieldID field, size_t bytes) {
  auto& alignments = constraints.alignment_constraints;
  const auto own =
      std::find_if(alignments.begin(), alignments.end(),
                   [&](const AlignmentConstraint& alignment) { return alignment.fid == field; });
  if (own == alignments.end()) {
    alignments.emplace_back(field, LEGION_GE_EK, bytes);
    return true;
  }
  if (own->eqk == LEGION_GE_EK) own->alignment = std::max(own->alignment, bytes);
  return own->entails(AlignmentConstraint(field, LEGION_GE_EK, bytes));
}

}  // namespace

std::vector<unsigned> colocated_with(MapperRuntime* runtime, MapperContext context,
                                     const Task& task, VariantID variant, unsigned index) {
  const auto& colocations =
      runtime->find_execution_constraints(context, task.task_id, variant).colocation_constraints;
  std::vector<unsigned> indexes{index};
  for (size_t next = 0; next < indexes.size(); ++next) {
    for (const ColocationConstraint& colocation : colocations) {
      if (colocation.indexes.count(indexes[next]) == 0) continue;
      for (const unsigned other : colocation.indexes) {
        if (other < task.regions.size() && needs_instance(task.regions[other]) &&
            std::count(indexes.begin(), indexes.end(), other) == 0) {
          indexes.push_back(other);
        }
      }
    }
  }
  return indexes;
}

std::vector<FieldGroup> field_groups(MapperRuntime* runtime, MapperContext context,
                                     const Task& task, VariantID variant,
                                     const std::vector<unsigned>& indexes) {
  std::set<FieldID> remaining;
  for (const unsigned index : indexes) {
    const std::set<FieldID>& fields = task.regions[index].privilege_fields;
    remaining.insert(fields.begin(), fields.end());
  }
  std::vector<FieldGroup> groups;
  LayoutConstraintSet common;
  for (const auto& [index, id] :
       runtime->find_task_layout_constraints(context, task.task_id, variant).layouts) {
    if (std::count(indexes.begin(), indexes.end(), index) == 0) continue;
    const LayoutConstraintSet& demands = runtime->find_layout_constraints(context, id);
    FieldGroup group{{}, demands};
    for (const FieldID field : demands.field_constraint.field_set) {
      if (remaining.erase(field) > 0) group.fields.push_back(field);
    }
    if (demands.field_constraint.field_set.empty()) add_demands(common, demands);
    if (!group.fields.empty()) groups.push_back(std::move(group));
  }
  if (!remaining.empty()) groups.push_back({{remaining.begin(), remaining.end()}, {}});
  for (FieldGroup& group : groups) add_demands(group.constraints, common);
  return groups;
}

LayoutConstraintSet combine(const FieldGroup& group, const std::vector<FieldID>& fields,
                            const RegionRequirement& requirement, const ffi::Layout& layout,
                            bool& is_overruled) {
  LayoutConstraintSet constraints = group.constraints;
  constraints.field_constraint.field_set = fields;
  SpecializedConstraint& special = constraints.specialized_constraint;
  const bool variant_chose_storage = special.kind != LEGION_NO_SPECIALIZE &&
                                     !(special == LayoutConstraintSet().specialized_constraint);
  const bool is_compact = variant_chose_storage ? special.is_compact() : layout.compact;
  is_overruled |= layout.compact && !is_compact;
  special.exact |= layout.exact;
  special.kind = is_compact ? LEGION_COMPACT_SPECIALIZE : LEGION_AFFINE_SPECIALIZE;
  if (requirement.privilege == LEGION_REDUCE) {
    special.kind =
        is_compact ? LEGION_COMPACT_REDUCTION_SPECIALIZE : LEGION_AFFINE_REDUCTION_SPECIALIZE;
    special.redop = requirement.redop;
  }
  if (layout.rule == 0) return constraints;

  const int rank = requirement.region.get_dim();
  const OrderingConstraint ordering(ordering_of(layout, rank),
                                    constraints.ordering_constraint.contiguous);
  if (ordering.entails(constraints.ordering_constraint, rank)) {
    constraints.ordering_constraint = ordering;
  } else {
    is_overruled = true;
  }
  if (layout.alignment > 0) {
    for (const FieldID field : fields)
      is_overruled |= !add_alignment(constraints, field, layout.alignment);
  }
  return constraints;
}

ffi::Layout layout_of(MapperRuntime* runtime, MapperContext context,
                      const PhysicalInstance& instance) {
  const LayoutConstraintSet& constraints =
      runtime->find_layout_constraints(context, instance.get_layout_id());
  std::vector<DimensionKind> ordering = constraints.ordering_constraint.ordering;
  ffi::Layout layout{};
  layout.array_of_structs = !ordering.empty() && ordering.front() == LEGION_DIM_F;
  ordering.erase(std::remove(ordering.begin(), ordering.end(), LEGION_DIM_F), ordering.end());
  layout.c_order = ordering.size() > 1 && ordering.back() == LEGION_DIM_X;
  layout.compact = constraints.specialized_constraint.is_compact();
  if (!constraints.alignment_constraints.empty())
    layout.alignment = constraints.alignment_constraints.front().alignment;
  return layout;
}

}  // namespace mapple
