// The instances that launches reduce into.

#include "apply/callbacks.h"
#include "apply/instance_search.h"
#include "apply/instance_selector.h"
#include "compat/contexts.h"
#include "compat/internals.h"

namespace mapple {
namespace {

// An instance like `model` that the claim gets. If there is no room, the one last claimed.
PhysicalInstance replacement_for(const MapperCall& call, const Launch& launch,
                                 const ffi::ReductionClaim& claim, const PhysicalInstance& model,
                                 LogicalRegion region) {
  const auto& [rank, base, runtime, context] = call;
  LayoutConstraintSet constraints =
      runtime->find_layout_constraints(context, model.get_layout_id());
  constraints.specialized_constraint.no_access = true;
  Instances others;
  if (claim.may_reuse)
    runtime->find_physical_instances(context, model.get_location(), constraints, {region}, others);
  others.insert(others.begin(), model);
  PhysicalInstance latest = others[rank.job->last_claimed(view(keys_of(others)))], fresh;
  if (!runtime->acquire_instance(context, latest)) latest = model;
  if (ffi::claim(*launch.rules, claim, key_of(latest), ffi::Claiming::IfFree)) return latest;
  if (!runtime->create_physical_instance(context, model.get_location(), constraints, {region},
                                         fresh, /*acquire=*/true, LEGION_GC_FIRST_PRIORITY)) {
    ffi::claim(*launch.rules, claim, key_of(latest), ffi::Claiming::LastResort);
    return latest;
  }
  ffi::claim(*launch.rules, claim, key_of(fresh), ffi::Claiming::New);
  set_collection_priority(call, fresh, claim.collection, /*reduces=*/true);
  return fresh;
}

// Legion tells a mapper of restrictions only on what is read or written. Every rank must know
// before a later launch reaches it.
void announce_restriction(RegionTreeID tree) {
  Rank& rank = Rank::get();
  rank.job->report_restricted(tree);
  if (rank.settings.ranks == 1) return;
  const uint64_t ticket = rank.job->ticket();
  rank.channel.send();
  EventCount& delivered = rank.channel.delivered;
  for (uint64_t seen = delivered.count(); !rank.job->has_arrived(ticket); seen = delivered.count())
    compat::wait_in_task(delivered.after(seen));
}

}  // namespace

void list_restrictions() { compat::listen_to_restricted_attaches(announce_restriction); }

void claim_reduction_instances(const MapperCall& call, const Launch& launch, const Mappable& op,
                               const RegionRequirement& requirement, ffi::Ruling ruling,
                               bool may_have_children, Instances& instances) {
  if (requirement.privilege != LEGION_REDUCE || is_virtual(instances)) return;
  const Task* parent = local_parent(call.rank, op);
  const ffi::ReductionClaim claim = ffi::report_reduction(
      *launch.rules,
      {facts_of(requirement, 0, ffi::Role::Access), uint32_t(op.get_depth()),
       compat::maps_collectively(op, requirement), has_sharing_ancestor(op), may_have_children,
       op.get_unique_id(), parent != nullptr ? parent->get_unique_id() : 0, op.get_context_index(),
       ruling});
  // Every rank must know of a reduction before it has mapped.
  if (call.rank.settings.ranks > 1) call.send_and_wait();
  for (PhysicalInstance& instance : instances) {
    if (instance.is_reduction_instance() &&
        !ffi::claim(*launch.rules, claim, key_of(instance), ffi::Claiming::IfFree))
      instance = replacement_for(call, launch, claim, instance, requirement.region);
  }
}

}  // namespace mapple
