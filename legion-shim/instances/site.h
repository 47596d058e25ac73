// One requirement that is being mapped, and its facts.
#pragma once

#include "../launches/launches.h"
#include "reductions.h"

namespace mapple {

struct Site {
  unsigned index;
  // Its own requirement, and then any that must share its instances.
  Requirements requirements;
  ffi::Role role;
  std::vector<Processor> processors;
  Instances valid = {};
  // What the base mapper chose, if it has been asked.
  Instances usual = {};
  Memory usual_memory = Memory::NO_MEMORY;
  ffi::Variant variant = ffi::Variant::Leaf;
  std::vector<const LayoutConstraintSet*> demanded = {};
  bool needs_mapping = false;
  bool is_crowded = false;

  const RegionRequirement& requirement() const { return *requirements.front(); }

  // A copy reduces into an ordinary instance.
  ReductionOpID redop() const {
    const bool is_copy = role == ffi::Role::CopyEnd || role == ffi::Role::Indirect;
    return requirement().privilege == LEGION_REDUCE && !is_copy ? requirement().redop : 0;
  }

  std::set<FieldID> fields() const {
    std::set<FieldID> all;
    for (const RegionRequirement* it : requirements)
      all.insert(it->privilege_fields.begin(), it->privilege_fields.end());
    return all;
  }

  // Adds what a variant asks of the task's requirement `of`.
  void add_demands(MapperRuntime* runtime, MapperContext context, const Task& task, VariantID id,
                   unsigned of) {
    variant = runtime->is_leaf_variant(context, task.task_id, id)    ? ffi::Variant::Leaf
              : runtime->is_inner_variant(context, task.task_id, id) ? ffi::Variant::Inner
                                                                     : ffi::Variant::Mixed;
    for (const auto& [constrained, layout] :
         runtime->find_task_layout_constraints(context, task.task_id, id).layouts) {
      if (constrained == of) demanded.push_back(&runtime->find_layout_constraints(context, layout));
    }
  }
};

// What there is to know of a site before its attempts are made.
struct Survey {
  std::vector<FieldGroup> groups;
  std::vector<Memory> reach;
  Memory usual_memory;
  // The instances that are in use with simultaneous coherence.
  Instances shared;
  ffi::Requirement facts{};

  Survey(const Inventory& inventory, const Base& base, const Subject& subject, const Site& site)
      : groups(group_fields(site.fields(), site.demanded)),
        reach(inventory.rank.topology.memories(site.processors)) {
    const RegionRequirement& requirement = site.requirement();
    MemoryConstraint demanded;
    for (const LayoutConstraintSet* set : site.demanded) {
      if (set->memory_constraint.is_valid()) demanded = set->memory_constraint;
    }
    usual_memory = find_usual_memory(inventory, base, site, demanded);
    for (const PhysicalInstance& valid : is_simultaneous(requirement) ? site.valid : Instances()) {
      if (inventory.rank.job->holdings().is_shared(identity_of(valid))) shared.push_back(valid);
    }
    facts.index = site.index;
    // A version that is swapped in later may name regions that this one does not.
    if (subject.summary.reads_region_names || inventory.rank.settings.may_swap)
      facts.names = inventory.names_of(requirement.region);
    facts.kind = kind_of(site.processors.front());
    facts.role = site.role;
    facts.is_exclusive = true;
    for (const RegionRequirement* it : site.requirements) {
      if ((it->privilege & LEGION_READ_WRITE) != LEGION_READ_PRIV)
        facts.privilege = ffi::Privilege::Write;
      facts.is_exclusive &= (it->prop & ~LEGION_COLLECTIVE_MASK) == LEGION_EXCLUSIVE;
    }
    if (site.redop() != 0) facts.privilege = ffi::Privilege::Reduce;
    facts.dimensions = requirement.region.get_dim();
    facts.variant = site.variant;
    for (const FieldGroup& group : groups)
      facts.demands.push_back(demands_of(group, requirement.region.get_dim()));
    facts.demands_memory = demanded.is_valid();
    facts.is_colocated = site.requirements.size() > 1 && site.role == ffi::Role::Access;
    for (const Memory memory : reach) facts.reach.push_back({kind_of(memory), memory.capacity()});
    facts.usual_memory = kind_of(usual_memory);
    facts.is_usually_virtual = is_virtual(site.usual);
    facts.is_tagged_virtual =
        base.reads_tags && (requirement.tag & DefaultMapper::VIRTUAL_MAP) != 0;
    facts.needs_mapping = site.needs_mapping;
    facts.is_crowded = site.is_crowded;
    const bool is_source = site.role == ffi::Role::CopySource;
    const bool may_be_forgotten =
        is_source || (subject.summary.collects && facts.privilege == ffi::Privilege::Read);
    for (const RegionRequirement* it : site.requirements)
      facts.may_have_pending_reductions |=
          may_be_forgotten && Reductions(inventory).may_be_pending(*it, !is_source);
    facts.shared_memory = ffi::Memory::Virtual;
    if (!shared.empty() && covers(shared, site.fields())) {
      facts.shared_memory = kind_of(shared.front().get_location());
      facts.shared_layout = layout_of(inventory.constraints_of(shared.front()));
    }
  }

 private:
  Memory find_usual_memory(const Inventory& inventory, const Base& base, const Site& site,
                           const MemoryConstraint& demanded) const {
    const Memory usual = bases_memory(inventory.context, base, site, demanded);
    if (site.role != ffi::Role::Partition || usual.kind() != Memory::GPU_FB_MEM) return usual;
    // A partition runs on the host, wherever its rule or its parent is.
    return Machine::MemoryQuery(inventory.rank.topology.machine)
        .same_address_space_as(usual)
        .only_kind(Memory::SYSTEM_MEM)
        .has_capacity(1)
        .first();
  }

  Memory bases_memory(MapperContext context, const Base& base, const Site& site,
                      const MemoryConstraint& demanded) const {
    Memory usual = site.usual.empty() || is_virtual(site.usual) ? site.usual_memory
                                                                : site.usual.front().get_location();
    if (!usual.exists() && base.defaults != nullptr)
      usual = base.defaults->default_policy_select_target_memory(context, site.processors.front(),
                                                                 site.requirement(), demanded);
    if (reach.empty()) return usual;
    if (demanded.is_valid()) return first_of_kind(reach, demanded.get_kind(), reach.front());
    if (!usual.exists()) return reach.front();
    // It may have been chosen for another processor, or hold only attached data.
    return contains(reach, usual) && usual.kind() != Memory::GPU_FB_MEM
               ? usual
               : first_of_kind(reach, usual.kind(), reach.front());
  }
};

}  // namespace mapple
