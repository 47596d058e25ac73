#include "facts/requirement.h"

#include "compat/internals.h"
#include "compat/pending_reductions.h"
#include "facts/launch.h"
#include "facts/machine.h"

namespace mapple {

RequirementGroup::RequirementGroup(const MapperCall& call,
                                   const std::vector<const RequirementContext*>& members,
                                   const Processors& processors) {
  const auto& [rank, base, runtime, context] = call;
  facts.is_leaf = true;
  std::set<FieldID> all_fields;
  std::vector<const LayoutConstraintSet*> demanded;
  for (const RequirementContext* it : members) {
    requirements.push_back(&it->requirement);
    all_fields.insert(it->requirement.privilege_fields.begin(),
                      it->requirement.privilege_fields.end());
    if (it->constraints != 0)
      demanded.push_back(&runtime->find_layout_constraints(context, it->constraints));
    if (it->task == nullptr) continue;
    facts.is_leaf = runtime->is_leaf_variant(context, it->task->task_id, it->variant);
    facts.is_inner = runtime->is_inner_variant(context, it->task->task_id, it->variant);
    for (const auto& [index, layout] :
         runtime->find_task_layout_constraints(context, it->task->task_id, it->variant).layouts) {
      if (index == it->facts.index)
        demanded.push_back(&runtime->find_layout_constraints(context, layout));
    }
  }
  fields = group_fields(all_fields, demanded);
  for (const FieldGroup& group : fields)
    facts.demands.push_back(demands_of(group, requirements.front()->region.get_dim()));

  MemoryConstraint kind;
  for (const LayoutConstraintSet* set : demanded) {
    if (set->memory_constraint.is_valid()) kind = set->memory_constraint;
  }
  facts.demands_memory = kind.is_valid();
  facts.demanded_memory = kind.get_kind();
  Memory memory = members.front()->memory;
  if (!memory.exists() && base.defaults != nullptr)
    memory = base.defaults->default_policy_select_target_memory(context, processors.front(),
                                                                *requirements.front(), kind);
  facts.base_memory = facts_of(memory);
  const auto describe = [&](const LayoutConstraintSet& set) {
    facts.has_base_layout = true;
    facts.base_layout.layout = layout_of(set);
    facts.base_layout.is_irregular = is_irregular(set);
  };
  if (members.front()->output_layout != nullptr) describe(*members.front()->output_layout);
  if (base.is_subclass() && members.front()->facts.role == ffi::Role::Access) {
    LayoutConstraintSet preferred;
    base.defaults->default_policy_select_constraints(context, preferred, memory,
                                                     *requirements.front());
    describe(preferred);
    facts.renews_reductions =
        !base.defaults->default_policy_select_reduction_instance_reuse(context);
  }
  facts.processor = processors.front().id;
  for (const Memory reached : memories_in_reach(processors))
    facts.reach.push_back(facts_of(reached));
}

ffi::Requirement facts_of(const RegionRequirement& requirement, unsigned index, ffi::Role role) {
  ffi::Requirement facts{};
  facts.index = index;
  facts.role = role;
  facts.tree = requirement.region.get_tree_id();
  facts.index_space = requirement.region.get_index_space().get_id();
  facts.dimensions = requirement.region.get_dim();
  facts.fields = to_rust(requirement.privilege_fields);
  facts.has_access = requirement.privilege != LEGION_NO_ACCESS;
  facts.has_no_access_flag = requirement.is_no_access();
  facts.reads = (requirement.privilege & LEGION_READ_PRIV) != 0;
  facts.writes = (requirement.privilege & LEGION_WRITE_PRIV) != 0;
  facts.discards = (requirement.privilege & LEGION_DISCARD_INPUT_MASK) != 0;
  facts.is_read_only = (requirement.privilege & LEGION_READ_WRITE) == LEGION_READ_PRIV;
  facts.redop = requirement.privilege == LEGION_REDUCE ? requirement.redop : 0;
  facts.is_exclusive = (requirement.prop & ~LEGION_COLLECTIVE_MASK) == LEGION_EXCLUSIVE;
  facts.is_simultaneous = (requirement.prop & LEGION_SIMULTANEOUS) == LEGION_SIMULTANEOUS;
  facts.is_restricted = requirement.is_restricted();
  facts.features = features_of(requirement);
  return facts;
}

bool is_virtual(const Instances& instances) {
  return !instances.empty() && instances.front().is_virtual_instance();
}

ffi::InstanceKey key_of(const PhysicalInstance& instance) {
  if (compat::awaits_producer(instance)) return {0, instance.get_tree_id(), 0};
  return {instance.get_instance_id(), instance.get_tree_id(), instance.get_instance_size()};
}

rust::Vec<ffi::InstanceKey> keys_of(const Instances& instances) {
  rust::Vec<ffi::InstanceKey> keys;
  for (const PhysicalInstance& instance : instances) keys.push_back(key_of(instance));
  return keys;
}

ffi::Instance facts_of(const MapperCall& call, const PhysicalInstance& instance, bool with_layout) {
  ffi::Instance facts{};
  if (!instance.exists() || instance.is_virtual_instance()) return facts;
  facts.serial = compat::serial_of(instance);
  facts.memory = facts_of(instance.get_location());
  facts.is_normal = instance.is_normal_instance();
  facts.is_external = instance.is_external_instance();
  if (!with_layout) return facts;
  const LayoutConstraintSet& constraints =
      call.runtime->find_layout_constraints(call.context, instance.get_layout_id());
  facts.layout = layout_of(constraints);
  facts.is_irregular = is_irregular(constraints);
  facts.is_marked = constraints.specialized_constraint.no_access;
  return facts;
}

bool has_bounds_of(const MapperCall& call, const PhysicalInstance& instance, LogicalRegion region) {
  const Domain held = instance.get_instance_domain();
  const Domain asked = compat::domain_of(call.runtime, call.context, region.get_index_space());
  return held.lo() == asked.lo() && held.hi() == asked.hi();
}

bool has_holes(const MapperCall& call, const Requirements& requirements) {
  const IndexSpace space = requirements.front()->region.get_index_space();
  const auto is_other = [&](const auto* it) { return it->region.get_index_space() != space; };
  return std::any_of(requirements.begin(), requirements.end(), is_other) ||
         !compat::domain_of(call.runtime, call.context, space).dense();
}

LogicalRegion root_of(const MapperCall& call, LogicalRegion region) {
  const auto& [rank, base, runtime, context] = call;
  while (runtime->has_parent_logical_partition(context, region))
    region = runtime->get_parent_logical_region(
        context, runtime->get_parent_logical_partition(context, region));
  return region;
}

rust::Vec<rust::String> names_of(const MapperCall& call, LogicalRegion region) {
  rust::Vec<rust::String> names;
  const auto add = [&](auto handle) {
    const void* name = nullptr;
    size_t size = 0;
    // retrieve_name would be fatal for a handle that has none.
    if (call.runtime->retrieve_semantic_information(call.context, handle, LEGION_NAME_SEMANTIC_TAG,
                                                    name, size, /*can_fail=*/true,
                                                    /*wait_until_ready=*/false))
      names.push_back(rust::String::lossy(static_cast<const char*>(name),
                                          strnlen(static_cast<const char*>(name), size)));
    return handle;
  };
  while (call.runtime->has_parent_logical_partition(call.context, add(region)))
    region = call.runtime->get_parent_logical_region(
        call.context, add(call.runtime->get_parent_logical_partition(call.context, region)));
  return names;
}

bool has_pending_reductions(const MapperCall& call, const Mappable& op,
                            const RequirementContext& it) {
  rust::Vec<ffi::RemoteState> elsewhere;
  if (compat::has_pending_reductions(call.runtime, call.context, op, it.facts.index, it.requirement,
                                     call.base.is_reentrant(), elsewhere))
    return true;
  if (elsewhere.empty()) return false;
  const uint64_t question = call.rank.job->ask_keepers(std::move(elsewhere));
  call.rank.channel.send();
  call.wait_until(call.rank.channel.delivered,
                  [&] { return call.rank.job->is_answered(question); });
  return call.rank.job->take_answer(question);
}

}  // namespace mapple
