#include "apply/instance_search.h"

#include "compat/internals.h"

namespace mapple {

static bool has_no_more_fields(const PhysicalInstance& instance,
                               const LayoutConstraintSet& wanted) {
  std::set<FieldID> fields;
  instance.get_fields(fields);
  return fields.size() == wanted.field_constraint.field_set.size();
}

// An alignment for a field that no instance has: it changes nothing, and can be asked for.
static const AlignmentConstraint unshared_mark{std::numeric_limits<FieldID>::max(), LEGION_EQ_EK,
                                               1 << 30};

static bool is_unshared(const PhysicalInstance& instance) {
  static const auto& marked = (new LayoutConstraintSet)
                                  ->add_constraint(unshared_mark)
                                  .add_constraint(SpecializedConstraint(LEGION_NO_SPECIALIZE));
  return instance.entails(marked);
}

Instances InstanceSearch::run() const {
  if (attempt.source == ffi::Source::Shared)
    return runtime->acquire_instances(context, candidates) ? candidates : Instances();
  Instances found;
  for (const LayoutConstraintSet& it : constraints()) {
    const bool is_found = attempt.source == ffi::Source::Valid
                              ? take_valid(it, found) || take_valid_by_field(it, found)
                              : find_or_create(it, found.emplace_back());
    if (!is_found) return {};
  }
  return found;
}

std::vector<LayoutConstraintSet> InstanceSearch::constraints() const {
  std::vector<LayoutConstraintSet> sets;
  for (const PhysicalInstance& model : models) {
    sets.push_back(runtime->find_layout_constraints(context, model.get_layout_id()));
    sets.back().memory_constraint = {};
    sets.back().pointer_constraint = {};
    if (attempt.sharing == ffi::Sharing::Anyone) continue;
    const std::set<FieldID>& used = group.requirements.front()->privilege_fields;
    if (!layout_of(sets.back()).array_of_structs)
      drop_if(sets.back().field_constraint.field_set,
              [&](FieldID it) { return used.count(it) == 0; });
    if (attempt.sharing == ffi::Sharing::Nobody)
      sets.back().add_constraint(unshared_mark).specialized_constraint.no_access = true;
  }
  if (!models.empty()) return sets;
  for (FieldGroup fields : group.fields) {
    if (attempt.source == ffi::Source::AllFields) {
      const size_t asked = std::exchange(fields.fields, {}).size();
      base.defaults->default_policy_select_constraint_fields(context, *group.requirements.front(),
                                                             fields.fields);
      if (fields.is_named || fields.fields.size() <= asked) return {};
    }
    sets.push_back(constrain(fields, attempt.shapes[sets.size()]));
  }
  return sets;
}

LayoutConstraintSet InstanceSearch::constrain(const FieldGroup& fields,
                                              const ffi::Shape& shape) const {
  const RegionRequirement& requirement = *group.requirements.front();
  const ReductionOpID redop = attempt.redop;
  const int rank = requirement.region.get_dim();
  const LayoutConstraintSet demanded = fields.constraints.value_or(LayoutConstraintSet());
  LayoutConstraintSet set = demanded;
  set.field_constraint.field_set = fields.fields;
  SpecializedConstraint& special = set.specialized_constraint;
  if (shape.sets_storage ? shape.layout.compact : special.is_compact())
    special.kind = redop != 0 ? LEGION_COMPACT_REDUCTION_SPECIALIZE : LEGION_COMPACT_SPECIALIZE;
  else
    special.kind = redop != 0 ? LEGION_AFFINE_REDUCTION_SPECIALIZE : LEGION_AFFINE_SPECIALIZE;
  special.redop = redop;
  special.exact |= shape.layout.exact;
  // On an instance this flag does one thing: no search finds it that does not set the flag too.
  special.no_access = shape.is_reserved_for_rules;

  // Legion creates instances from exact alignments only.
  set.alignment_constraints.clear();
  for (const FieldID field : fields.fields) {
    const auto [least, most] = alignments_of(demanded, field);
    if (shape.layout.alignment == 0 && least <= 1 && most == UINT64_MAX) continue;
    const size_t size =
        redop != 0 ? Runtime::get_reduction_op(redop)->sizeof_rhs
                   : runtime->get_field_size(context, requirement.region.get_field_space(), field);
    set.alignment_constraints.emplace_back(
        field, LEGION_EQ_EK, ffi::field_alignment(shape.layout.alignment, size, least, most));
  }

  OrderingConstraint& order = set.ordering_constraint;
  if (shape.sets_order)
    order =
        ordering_of(shape.layout.array_of_structs, shape.layout.c_order, rank, order.contiguous);
  if (order.ordering.empty() && attempt.asks_for_order)
    base.defaults->default_policy_select_constraints(context, set, Memory{attempt.memory},
                                                     requirement);
  if (order.ordering.empty()) order = ordering_of(false, false, rank, false);
  return set;
}

bool InstanceSearch::is_tight(const LayoutConstraintSet& constraints) const {
  const SpecializedConstraint& special = constraints.specialized_constraint;
  return attempt.is_tight || special.is_exact() || special.is_compact();
}

bool InstanceSearch::take_valid(const LayoutConstraintSet& constraints, Instances& found) const {
  // Attached data is as large as the region that it was attached to.
  const auto has_exact_bounds = [&](const PhysicalInstance& it) {
    const IndexSpace space = group.requirements.front()->region.get_index_space();
    return it.is_external_instance() &&
           it.get_instance_domain() == compat::domain_of(runtime, context, space);
  };
  for (const PhysicalInstance& valid : candidates) {
    if ((is_tight(constraints) && !has_exact_bounds(valid)) || !valid.entails(constraints) ||
        (attempt.shapes.front().has_own_fields && !has_no_more_fields(valid, constraints)) ||
        !runtime->acquire_instance(context, valid))
      continue;
    if (!contains(found, valid)) found.push_back(valid);
    return true;
  }
  return false;
}

// Arrays of fields can come from several instances.
bool InstanceSearch::take_valid_by_field(LayoutConstraintSet constraints, Instances& found) const {
  const FieldConstraint fields = constraints.field_constraint;
  if (layout_of(constraints).array_of_structs || fields.contiguous || fields.inorder ||
      !constraints.alignment_constraints.empty())
    return false;
  return std::all_of(fields.field_set.begin(), fields.field_set.end(), [&](FieldID field) {
    constraints.field_constraint.field_set = {field};
    return take_valid(constraints, found);
  });
}

bool InstanceSearch::find_or_create(const LayoutConstraintSet& constraints,
                                    PhysicalInstance& instance) const {
  const Memory memory{attempt.memory};
  const bool tight = is_tight(constraints);
  std::vector<LogicalRegion> regions;
  regions.reserve(group.requirements.size());
  for (const RegionRequirement* it : group.requirements) regions.push_back(it->region);
  if (attempt.source != ffi::Source::Asked && !tight)
    regions.front() = base.defaults->default_policy_select_instance_region(
        context, memory, *group.requirements.front(), constraints, false, true);
  const LayoutConstraint* unmet = nullptr;
  size_t footprint = 0;
  bool is_new = true, exists = false;
  const bool has_own_fields = attempt.shapes.front().has_own_fields;
  const bool may_share = attempt.sharing == ffi::Sharing::Anyone;
  bool is_choosy = has_own_fields || !may_share;
  if (!is_choosy) {
    exists =
        runtime->find_or_create_physical_instance(context, memory, constraints, regions, instance,
                                                  is_new, true, 0, tight, &footprint, &unmet);
    is_choosy =
        exists && !is_new && constraints.specialized_constraint.no_access && is_unshared(instance);
  }
  if (is_choosy) {
    Instances others;
    if (may_share)
      runtime->find_physical_instances(context, memory, constraints, regions, others, false, tight);
    for (const PhysicalInstance& other : others) {
      instance = other;
      if ((!has_own_fields || has_no_more_fields(other, constraints)) && !is_unshared(other) &&
          runtime->acquire_instance(context, other))
        return true;
    }
    is_new = true;
    exists = runtime->create_physical_instance(context, memory, constraints, regions, instance,
                                               true, 0, tight, &footprint, &unmet);
  }
  if (exists) return !is_new || keep(instance);
  const auto kind = unmet != nullptr ? unmet->get_constraint_kind() : LEGION_MEMORY_CONSTRAINT;
  if (kind == LEGION_MEMORY_CONSTRAINT)
    answer.lacking_bytes = std::max<size_t>(footprint, 1);
  else
    answer.constraint = kind == LEGION_SPECIALIZED_CONSTRAINT ? "storage" : "layout";
  return false;
}

bool InstanceSearch::keep(const PhysicalInstance& instance) const {
  const Memory memory = instance.get_location();
  size_t needed = attempt.spare_bytes;
  for (const PhysicalInstance& it : needed > 0 ? instances_in(*this, memory) : Instances())
    needed += it.get_instance_size();
  if (needed > memory.capacity()) {
    discard(*this, instance);
    return false;
  }
  set_collection_priority(*this, instance, attempt.collection, attempt.redop != 0);
  made.push_back(instance);
  return true;
}

// Where it cannot go at once, Legion frees it when it needs room.
void discard(const MapperCall& call, const PhysicalInstance& instance) {
  call.runtime->release_instance(call.context, instance);
  compat::collect(call.runtime, call.context, instance);
}

void set_collection_priority(const MapperCall& call, const PhysicalInstance& instance,
                             ffi::Collection collection, bool reduces) {
  // In the order of ffi::CollectionOrder.
  constexpr std::array priorities{LEGION_GC_EAGER_PRIORITY, LEGION_GC_FIRST_PRIORITY,
                                  LEGION_GC_LAST_PRIORITY};
  const ffi::CollectionOrder order =
      compat::is_known_elsewhere(instance) ? collection.if_known_elsewhere : collection.order;
  const GCPriority priority =
      order != ffi::CollectionOrder::DefaultMappers
          ? priorities.at(size_t(order))
          : call.base.defaults->default_policy_select_garbage_collection_priority(
                call.context, DefaultMapper::TASK_MAPPING, instance.get_location(), instance, true,
                reduces);
  call.runtime->set_garbage_collection_priority(call.context, instance, priority);
}

Instances instances_in(const MapperCall& call, Memory memory) {
  Instances instances;
  call.runtime->find_physical_instances(call.context, memory, compat::any_instance(), {},
                                        instances);
  return instances;
}

}  // namespace mapple
