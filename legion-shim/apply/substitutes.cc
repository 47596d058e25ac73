#include "apply/substitutes.h"

#include "compat/internals.h"

namespace mapple {
namespace {

void reorder(OrderingConstraint& constraint, const ffi::Shape& shape, int rank) {
  std::vector<DimensionKind>& order = constraint.ordering;
  if (order.empty()) order = ordering_of(false, false, rank, false).ordering;
  auto place_of_fields = std::find(order.begin(), order.end(), LEGION_DIM_F) - order.begin();
  if (!shape.keeps_interleaving) place_of_fields = shape.layout.array_of_structs ? 0 : rank;
  if (!shape.keeps_dimension_order)
    order = ordering_of(false, shape.layout.c_order, rank, false).ordering;
  drop_if(order, [](DimensionKind it) { return it == LEGION_DIM_F; });
  order.insert(order.begin() + std::min<std::ptrdiff_t>(place_of_fields, rank), LEGION_DIM_F);
}

LayoutConstraintSet constraints_like(const InstanceSearch& search, const PhysicalInstance& model) {
  const ffi::Attempt& attempt = search.attempt;
  const ffi::Shape& shape = attempt.shapes.front();
  LayoutConstraintSet set =
      search.runtime->find_layout_constraints(search.context, model.get_layout_id());
  set.memory_constraint = {};
  set.pointer_constraint = {};
  set.offset_constraints.clear();
  const bool is_for_one = attempt.sharing != ffi::Sharing::AsModels;
  if (shape.has_own_fields || (is_for_one && !layout_of(set).array_of_structs)) {
    const Requirements& users = search.group.requirements;
    drop_if(set.field_constraint.field_set, [&](FieldID field) {
      return std::none_of(users.begin(), users.end(),
                          [&](const auto* it) { return it->privilege_fields.count(field) > 0; });
    });
  }
  if (shape.sets_order)
    reorder(set.ordering_constraint, shape, search.group.requirements.front()->region.get_dim());
  if (shape.layout.alignment > layout_of(set).alignment) search.align(set, shape, {});
  SpecializedConstraint& special = set.specialized_constraint;
  if (shape.layout.compact)
    special.kind =
        attempt.redop != 0 ? LEGION_COMPACT_REDUCTION_SPECIALIZE : LEGION_COMPACT_SPECIALIZE;
  special.exact |= shape.layout.exact;
  special.no_access |= shape.is_reserved_for_rules || attempt.redop != 0;
  if (attempt.sharing == ffi::Sharing::Nobody) mark_unshared(set);
  return set;
}

// Legion takes an instance's bounds from regions, so a union that the base mapper made of many
// cannot be repeated. That gets the regions that are known to share it.
InstanceSearch::Wanted wanted_like(const InstanceSearch& search, const Model& model) {
  InstanceSearch::Wanted wanted{
      constraints_like(search, model.instance), {}, false, model.instance};
  for (const RegionRequirement* it : search.group.requirements)
    wanted.regions.push_back(it->region);
  const bool may_grow = search.attempt.source == ffi::Source::Enclosing;
  for (LogicalRegion region = wanted.regions.front();;) {
    if (has_bounds_of(search, model.instance, region)) {
      wanted.regions.push_back(region);
      wanted.is_tight = true;
      return wanted;
    }
    if (!may_grow || !search.runtime->has_parent_logical_partition(search.context, region)) break;
    region = search.runtime->get_parent_logical_region(
        search.context, search.runtime->get_parent_logical_partition(search.context, region));
  }
  if (may_grow)
    wanted.regions.insert(wanted.regions.end(), model.regions.begin(), model.regions.end());
  const SpecializedConstraint& special = wanted.constraints.specialized_constraint;
  wanted.is_tight = special.is_exact() || special.is_compact();
  return wanted;
}

std::vector<uint64_t> serials_of(const Instances& instances) {
  std::vector<uint64_t> serials(instances.size());
  std::transform(instances.begin(), instances.end(), serials.begin(), compat::serial_of);
  return serials;
}

// Those that the base mapper may have given to other tasks in the model's place.
Instances instances_like(const MapperCall& call, const InstanceSearch::Wanted& wanted) {
  Instances alike;
  call.runtime->find_physical_instances(call.context, wanted.model.get_location(),
                                        compat::any_instance(), {wanted.regions.front()}, alike);
  return alike;
}

bool find_substitute(const InstanceSearch& search, const InstanceSearch::Wanted& wanted,
                     PhysicalInstance& instance) {
  const ffi::Job& job = *search.rank.job;
  const uint64_t model = compat::serial_of(wanted.model);
  const bool may_adopt = search.attempt.redop == 0;
  const Instances found = search.find(wanted);
  const std::vector<uint64_t> serials = serials_of(found);
  size_t at = job.find_substitute(model, view(serials));
  if (at >= found.size() && may_adopt && !found.empty())
    at = job.find_unclaimed(view(serials), view(serials_of(instances_like(search, wanted))));
  if (at < found.size()) instance = found[at];
  if (at >= found.size() || !search.runtime->acquire_instance(search.context, instance)) {
    // Another mapper of the rank may be making the first one for the same model.
    if (!search.create(wanted, /*may_find=*/may_adopt && found.empty(), instance)) return false;
    if (!search.may_share(instance, wanted.constraints) && !search.create(wanted, false, instance))
      return false;
  }
  job.record_substitute(compat::serial_of(instance), model);
  return true;
}

}  // namespace

Instances search_like(const InstanceSearch& search, const Instances& candidates,
                      const std::vector<Model>& models) {
  if (search.attempt.source == ffi::Source::Shared) return search.run(candidates);
  Instances found;
  for (const Model& model : models) {
    const InstanceSearch::Wanted wanted = wanted_like(search, model);
    const bool exists = search.attempt.sharing == ffi::Sharing::AsModels
                            ? find_substitute(search, wanted, found.emplace_back())
                            : search.create(wanted, /*may_find=*/false, found.emplace_back());
    if (!exists) return {};
  }
  return found;
}

}  // namespace mapple
