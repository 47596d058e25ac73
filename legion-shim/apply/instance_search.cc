#include "apply/instance_search.h"

#include "compat/internals.h"
#include "compat/workarounds.h"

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

void mark_unshared(LayoutConstraintSet& constraints) {
  constraints.add_constraint(unshared_mark).specialized_constraint.no_access = true;
}

static bool is_unshared(const PhysicalInstance& instance) {
  static const auto& marked = (new LayoutConstraintSet)
                                  ->add_constraint(unshared_mark)
                                  .add_constraint(SpecializedConstraint(LEGION_NO_SPECIALIZE));
  return instance.entails(marked);
}

Instances InstanceSearch::run(const Instances& candidates) const {
  if (attempt.source == ffi::Source::Shared)
    return runtime->acquire_instances(context, candidates) ? candidates : Instances();
  Instances found;
  for (const LayoutConstraintSet& it : constraints()) {
    const bool is_found =
        attempt.source == ffi::Source::Valid
            ? take_valid(it, candidates, found) || take_valid_by_field(it, candidates, found)
            : find_or_create(it, found.emplace_back());
    if (!is_found) return {};
  }
  return found;
}

std::vector<LayoutConstraintSet> InstanceSearch::constraints() const {
  std::vector<LayoutConstraintSet> sets;
  for (FieldGroup fields : group.fields) {
    if (attempt.shapes.front().has_all_fields && attempt.source <= ffi::Source::AllFields) {
      if (fields.is_named) return {};
      runtime->get_field_space_fields(context, group.requirements.front()->region.get_field_space(),
                                      fields.fields = {});
    } else if (attempt.source == ffi::Source::AllFields) {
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

  align(set, shape, demanded);
  OrderingConstraint& order = set.ordering_constraint;
  if (shape.sets_order)
    order =
        ordering_of(shape.layout.array_of_structs, shape.layout.c_order, rank, order.contiguous);
  if (order.ordering.empty() && attempt.asks_for_order) {
    const SpecializedConstraint ours = special;
    base.defaults->default_policy_select_constraints(context, set, Memory{attempt.memory},
                                                     requirement);
    special = ours;
  }
  if (order.ordering.empty()) order = ordering_of(false, false, rank, false);
  return set;
}

// Legion creates instances from exact alignments only.
void InstanceSearch::align(LayoutConstraintSet& set, const ffi::Shape& shape,
                           const LayoutConstraintSet& demanded) const {
  const FieldSpace space = group.requirements.front()->region.get_field_space();
  set.alignment_constraints.clear();
  for (const FieldID field : set.field_constraint.field_set) {
    const auto [least, most] = alignments_of(demanded, field);
    if (shape.layout.alignment == 0 && least <= 1 && most == UINT64_MAX) continue;
    const size_t size = attempt.redop != 0 ? Runtime::get_reduction_op(attempt.redop)->sizeof_rhs
                                           : runtime->get_field_size(context, space, field);
    set.alignment_constraints.emplace_back(
        field, LEGION_EQ_EK, ffi::field_alignment(shape.layout.alignment, size, least, most));
  }
}

bool InstanceSearch::is_tight(const LayoutConstraintSet& constraints) const {
  const SpecializedConstraint& special = constraints.specialized_constraint;
  return attempt.is_tight || special.is_exact() || special.is_compact();
}

bool InstanceSearch::take_valid(const LayoutConstraintSet& constraints, const Instances& candidates,
                                Instances& found) const {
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
bool InstanceSearch::take_valid_by_field(LayoutConstraintSet constraints,
                                         const Instances& candidates, Instances& found) const {
  const FieldConstraint fields = constraints.field_constraint;
  if (layout_of(constraints).array_of_structs || fields.contiguous || fields.inorder ||
      !constraints.alignment_constraints.empty() || attempt.shapes.front().has_all_fields)
    return false;
  return std::all_of(fields.field_set.begin(), fields.field_set.end(), [&](FieldID field) {
    constraints.field_constraint.field_set = {field};
    return take_valid(constraints, candidates, found);
  });
}

bool InstanceSearch::find_or_create(const LayoutConstraintSet& constraints,
                                    PhysicalInstance& instance) const {
  Wanted wanted{constraints, {}, is_tight(constraints), {}};
  for (const RegionRequirement* it : group.requirements) wanted.regions.push_back(it->region);
  const bool may_grow = attempt.source != ffi::Source::Asked && !wanted.is_tight;
  if (may_grow && attempt.shapes.front().bounds == ffi::Bounds::Root)
    wanted.regions.front() = root_of(*this, wanted.regions.front());
  if (may_grow && attempt.shapes.front().bounds == ffi::Bounds::Usual)
    wanted.regions.front() = base.defaults->default_policy_select_instance_region(
        context, Memory{attempt.memory}, *group.requirements.front(), constraints, false, true);
  if (attempt.sharing != ffi::Sharing::Anyone) return create(wanted, /*may_find=*/false, instance);
  // In one step first, as another task may be mapping for the same instance.
  if (!create(wanted, /*may_find=*/true, instance)) return false;
  if (may_share(instance, constraints)) return true;
  for (const PhysicalInstance& other : find(wanted)) {
    instance = other;
    if (runtime->acquire_instance(context, instance)) return true;
  }
  return create(wanted, /*may_find=*/false, instance);
}

bool InstanceSearch::may_share(const PhysicalInstance& instance,
                               const LayoutConstraintSet& constraints) const {
  return (!attempt.shapes.front().has_own_fields || has_no_more_fields(instance, constraints)) &&
         !(constraints.specialized_constraint.no_access && is_unshared(instance));
}

Instances InstanceSearch::find(const Wanted& wanted) const {
  Instances found;
  runtime->find_physical_instances(context, Memory{attempt.memory}, wanted.constraints,
                                   wanted.regions, found, /*acquire=*/false, wanted.is_tight);
  drop_if(found, [&](const auto& it) { return !may_share(it, wanted.constraints); });
  return found;
}

bool InstanceSearch::create(const Wanted& wanted, bool may_find, PhysicalInstance& instance) const {
  const auto& [constraints, regions, tight, model] = wanted;
  const Memory memory{attempt.memory};
  const LayoutConstraint* unmet = nullptr;
  size_t footprint = 0;
  bool is_new = true;
  const bool exists =
      may_find ? runtime->find_or_create_physical_instance(context, memory, constraints, regions,
                                                           instance, is_new, true, 0, tight,
                                                           &footprint, &unmet)
               : runtime->create_physical_instance(context, memory, constraints, regions, instance,
                                                   true, 0, tight, &footprint, &unmet);
  if (exists) return !is_new || keep(instance, model);
  const auto kind = unmet != nullptr ? unmet->get_constraint_kind() : LEGION_MEMORY_CONSTRAINT;
  if (kind == LEGION_MEMORY_CONSTRAINT)
    answer.lacking_bytes = std::max<size_t>(footprint, 1);
  else
    answer.constraint = kind == LEGION_SPECIALIZED_CONSTRAINT ? "storage" : "layout";
  return false;
}

bool InstanceSearch::keep(const PhysicalInstance& instance, const PhysicalInstance& model) const {
  const Memory memory = instance.get_location();
  size_t with_all = attempt.spare_bytes, with_held = attempt.reserved_bytes;
  const bool may_be_short = std::max(with_all, with_held) > compat::known_room_beside(instance);
  for (const auto& it : may_be_short ? instances_in(*this, memory) : Instances()) {
    with_all += it.get_instance_size();
    if (compat::is_held(it)) with_held += it.get_instance_size();
  }
  if (std::max(with_all, with_held) > memory.capacity()) {
    discard(*this, instance);
    return false;
  }
  set_collection_priority(*this, instance, attempt.collection, attempt.redop != 0, model);
  made.push_back(instance);
  return true;
}

// Where it cannot go at once, Legion frees it when it needs room.
void discard(const MapperCall& call, const PhysicalInstance& instance) {
  call.runtime->release_instance(call.context, instance);
  if (call.rank.job->frees_unused_at_once(compat::is_known_elsewhere(instance)))
    compat::collect(call.runtime, call.context, instance);
}

void set_collection_priority(const MapperCall& call, const PhysicalInstance& instance,
                             ffi::Collection collection, bool reduces,
                             const PhysicalInstance& model) {
  // In the order of ffi::CollectionOrder.
  constexpr std::array priorities{LEGION_GC_EAGER_PRIORITY, LEGION_GC_FIRST_PRIORITY,
                                  LEGION_GC_LAST_PRIORITY};
  const ffi::CollectionOrder order =
      compat::is_known_elsewhere(instance) ? collection.if_known_elsewhere : collection.order;
  const GCPriority priority =
      order == ffi::CollectionOrder::Ruled    ? collection.ruled
      : order == ffi::CollectionOrder::Models ? compat::collection_priority(model)
      : order != ffi::CollectionOrder::DefaultMappers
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
  drop_if(instances, compat::awaits_producer);
  return instances;
}

}  // namespace mapple
