// Replaces the instances that the core does not let one parent's launches share with others.

#include "apply/instance_selector.h"
#include "compat/internals.h"

namespace mapple {
namespace {

struct Separator : MapperCall {
  const Launch& launch;
  const compat::PhysicalContext analysed_in;
  const PhysicalInstance model;

  bool claim(const PhysicalInstance& instance, ffi::ContextClaiming how) const {
    const std::vector<uint64_t> users = compat::contexts_of(context, instance);
    const uint64_t serial = compat::serial_of(instance);
    const uint64_t claimant = ffi::claimant(*launch.rules, serial);
    const bool is_used_here = contains(users, analysed_in.id);
    return ffi::claim_for_context(
        *launch.rules,
        {analysed_in.id, analysed_in.handle, serial, compat::serial_of(model), is_used_here,
         users.size() > is_used_here,
         claimant == 0 || compat::context_exists(claimant) ? 0 : claimant},
        how);
  }

  // A model may span the whole tree, and each of many parents needs only its own part.
  PhysicalInstance stand_in(std::vector<LogicalRegion> regions, LogicalRegion parent) const {
    const Domain held = model.get_instance_domain();
    const Domain whole = compat::domain_of(runtime, context, parent.get_index_space());
    bool holds_parent = true;
    for (int axis = 0; axis < held.dim; ++axis)
      holds_parent &= held.lo()[axis] <= whole.lo()[axis] && whole.hi()[axis] <= held.hi()[axis];
    LayoutConstraintSet like = runtime->find_layout_constraints(context, model.get_layout_id());
    like.offset_constraints.clear();
    like.specialized_constraint.no_access = true;
    if (holds_parent && !like.specialized_constraint.is_compact()) regions.push_back(parent);
    Instances found;
    runtime->find_physical_instances(context, model.get_location(), like, regions, found,
                                     /*acquire=*/false, /*tight_region_bounds=*/true);
    for (const auto how : {ffi::ContextClaiming::Own, ffi::ContextClaiming::OwnOrLeft}) {
      for (const PhysicalInstance& it : found) {
        if (it != model && claim(it, how) && runtime->acquire_instance(context, it)) return it;
      }
    }
    PhysicalInstance made = model;
    const bool has_room = runtime->create_physical_instance(
        context, model.get_location(), like, regions, made, /*acquire=*/true,
        LEGION_GC_FIRST_PRIORITY, /*tight_region_bounds=*/true);
    if (!has_room) made = model;
    claim(made, has_room ? ffi::ContextClaiming::New : ffi::ContextClaiming::LastResort);
    return made;
  }
};

std::atomic<bool> has_nested_context = false;

}  // namespace

bool may_need_separating(const MapperCall& call, const Mappable& op) {
  return call.rank.settings.moves_data && (op.get_depth() > 1 || has_nested_context);
}

void separate_contexts(const MapperCall& call, const Launch& launch, const Mappable& op,
                       const std::vector<Answered>& all) {
  if (!ffi::separates_contexts(*launch.rules)) return;
  for (const auto& [index, requirement, instances] : all) {
    if (instances->empty() || is_virtual(*instances)) continue;
    const compat::PhysicalContext analysed_in = compat::physical_context(call.context, op, index);
    if (analysed_in.is_nested) has_nested_context = true;
    if (!has_nested_context) continue;
    for (const PhysicalInstance& chosen : Instances(*instances)) {
      const Separator separator{call, launch, analysed_in, chosen};
      if (!chosen.exists() || chosen.is_external_instance() ||
          separator.claim(chosen, ffi::ContextClaiming::Own))
        continue;
      // Requirements that had one instance keep to one.
      std::vector<LogicalRegion> regions;
      for (const Answered& it : all) {
        if (contains(*it.instances, chosen)) regions.push_back(it.requirement->region);
      }
      const PhysicalInstance other = separator.stand_in(regions, requirement->parent);
      for (const Answered& it : all)
        std::replace(it.instances->begin(), it.instances->end(), chosen, other);
    }
  }
}

}  // namespace mapple
