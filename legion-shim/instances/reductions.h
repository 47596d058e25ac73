// Keeps reductions safe. Legion leaves them pending in their own instances until something reads.
#pragma once

#include "../job/stamp.h"
#include "inventory.h"

namespace mapple {

// For one mapper call.
class Reductions : Inventory {
 public:
  explicit Reductions(const Inventory& inventory) : Inventory(inventory) {}

  // A mapper is not shown pending reductions, but Legion refuses to collect an instance that has
  // some. Looking costs a round trip to each rank; without `looks`, any earlier reduction counts.
  bool may_be_pending(const RegionRequirement& requirement, bool looks) const {
    const auto& fields = requirement.privilege_fields;
    const RegionTreeID tree = requirement.region.get_tree_id();
    const auto was_reduced = [&](FieldID field) { return rank.job->reductions().has(tree, field); };
    if (rank.sees_every_mapping && std::none_of(fields.begin(), fields.end(), was_reduced))
      return false;
    if (rank.sees_every_mapping && !looks) return true;

    const Domain wanted =
        internals::domain_of(runtime, context, requirement.region.get_index_space());
    return rank.inquiry.has_pending(runtime, context, tree, wanted, fields);
  }

  // Call it for the instances of every requirement that reduces, whoever chose them. Legion aborts
  // if one is used again after another operator, so where operators mix, each launch gets its own.
  // So it does once a parent with such an instance has a child that reduces. False if one could
  // not.
  bool separate(const Mappable& op, const RegionRequirement& requirement, bool is_private,
                Instances& instances, bool may_have_children = false) const {
    if (requirement.privilege != LEGION_REDUCE || is_virtual(instances)) return true;
    bool is_mixed = false;
    const RegionTreeID tree = requirement.region.get_tree_id();
    const bool is_nested = op.get_depth() > 1;
    for (const FieldID field : requirement.privilege_fields) {
      is_mixed |= rank.job->reductions().record(tree, field, requirement.redop, is_nested);
      if (may_have_children) rank.job->reductions().enclose(tree, field);
    }
    rank.post.send_and_wait(runtime, context);
    // Below a virtual parent, Legion loses what is pending in an instance from outside it if points
    // reduce there collectively, as they do on one rank. So each nested launch gets its own.
    const bool may_be_collective = is_nested && rank.topology.nodes == 1 &&
                                   op.as_task() != nullptr && op.as_task()->is_index_space;
    const bool is_jealous =
        (is_mixed || is_private || may_be_collective) && !is_simultaneous(requirement);
    uint64_t owner = is_jealous ? op.get_unique_id() : 0;
    if (const Task* parent = is_jealous && !is_private ? local_parent(rank, op) : nullptr)
      owner = ~(parent->get_unique_id() << 32 ^ op.get_context_index());
    bool is_apart = true;
    for (PhysicalInstance& instance : instances) {
      if (!instance.is_reduction_instance() ||
          holdings().claim(identity_of(instance), owner, is_jealous))
        continue;
      instance = twin(instance, requirement.region, owner, is_private);
      is_apart &= holdings().claim(identity_of(instance), owner, true);
    }
    return is_apart;
  }

 private:
  const ffi::Holdings& holdings() const { return rank.job->holdings(); }

  // An instance like `model` that is the owner's alone. If there is no room, the one last used,
  // which is safe unless another operator came since.
  PhysicalInstance twin(const PhysicalInstance& model, LogicalRegion region, uint64_t owner,
                        bool is_private) const {
    LayoutConstraintSet constraints = constraints_of(model);
    constraints.specialized_constraint.no_access = true;
    PhysicalInstance latest = model, fresh;
    Instances others;
    if (!is_private)
      runtime->find_physical_instances(context, model.get_location(), constraints, {region},
                                       others);
    for (const PhysicalInstance& other : others) {
      if (holdings().recency(identity_of(other)) > holdings().recency(identity_of(latest)))
        latest = other;
    }
    if (!runtime->acquire_instance(context, latest)) latest = model;
    if (holdings().claim(identity_of(latest), owner, true) ||
        !runtime->create_physical_instance(context, model.get_location(), constraints, {region},
                                           fresh, /*acquire=*/true, LEGION_GC_FIRST_PRIORITY))
      return latest;
    holdings().claim(identity_of(fresh), owner, false);
    runtime->set_garbage_collection_priority(context, fresh, internals::disposable(fresh));
    return fresh;
  }
};

}  // namespace mapple
