// Region, Layout and GarbageCollect: the instances of one requirement.

#include "shim.h"

namespace mapple {
namespace {

std::string name_region(const ffi::Requirement& facts) {
  return "region " + std::to_string(facts.index) +
         (facts.names.empty() ? "" : " (`" + std::string(facts.names.front()) + "`)");
}

bool is_read_only(const RegionRequirement& requirement) {
  return (requirement.privilege & LEGION_READ_WRITE) == LEGION_READ_PRIV;
}

}  // namespace

bool MappleMapper::Shim::map_requirement(MapperContext context, Request& request,
                                         const VariantInfo& variant,
                                         std::vector<PhysicalInstance>& instances,
                                         RegionRulings& rulings, bool& is_repeatable) {
  const Subject& subject = request.subject;
  const RegionRequirement& requirement = request.requirement();
  const ffi::RegionPolicy policy = subject.policy().region(request.facts);
  const bool is_named = !policy.memories.empty() && policy.memories.front().ruling.names_task;
  const bool is_exclusive = requirement.prop == LEGION_EXCLUSIVE;
  const bool is_virtual_by_default = requirement.privilege == LEGION_REDUCE
                                         ? !variant.is_leaf
                                         : (requirement.tag & VIRTUAL_MAP) != 0;
  if ((variant.is_inner || is_virtual_by_default) && !is_named) return false;

  const auto groups =
      field_groups(runtime_, context, subject.task, request.variant, request.colocated);
  if (groups.front().constraints.specialized_constraint.is_virtual()) {
    if (is_named && policy.memories.front().memory != ffi::Memory::Virtual) {
      warn(context, subject, policy.memories.front().ruling.rule,
           "has a variant that demands a virtual mapping of " + name_region(request.facts),
           "write the rule for the tasks that it launches");
    }
    instances.assign(1, PhysicalInstance::get_virtual_instance());
    return true;
  }

  const bool only_reads =
      std::all_of(request.colocated.begin(), request.colocated.end(),
                  [&](unsigned index) { return is_read_only(subject.task.regions[index]); });
  request.is_collected = policy.collect_rule != 0 && only_reads;
  if (request.is_collected) rulings.collect = policy.collect_rule;
  if (policy.collects_by_name && !only_reads) {
    warn(context, subject, policy.collect_rule,
         "writes " + name_region(request.facts) + ", so it is not collected",
         "`GarbageCollect` frees only read-only instances");
  }

  const MemoryConstraint demanded =
      mapper_.find_memory_constraint(context, subject.task, request.variant, request.index);
  std::string tried;
  size_t footprint = 0;
  bool is_full = false;
  for (const ffi::MemoryChoice& choice : policy.memories) {
    const Memory memory = rank_.topology.memory(request.processor, choice.memory);
    const char* problem = "out of reach";
    rulings.memory = choice.ruling.rule;
    if (choice.memory == ffi::Memory::Virtual) {
      // A pattern cannot know that a leaf task does without its data.
      if (is_exclusive && (!variant.is_leaf || choice.ruling.names_task)) {
        instances.assign(1, PhysicalInstance::get_virtual_instance());
        return true;
      }
      problem = is_exclusive ? "not for a leaf task" : "needs exclusive coherence";
    } else if (memory.exists() && demanded.is_valid() && demanded.get_kind() != memory.kind()) {
      problem = "against the variant's constraints";
    } else if (memory.exists()) {
      if (allocate(context, request, memory, instances, rulings, footprint)) return true;
      problem = "full";
      is_full = true;
      is_repeatable = false;
    }
    tried += std::string(tried.empty() ? "" : ", ") + name_of(choice.memory) + " (" + problem + ")";
  }

  const auto report = [&](uint32_t rule, const std::string& consequence, bool is_fatal) {
    const std::string message =
        (is_full ? "is out of memory: " + std::to_string(footprint) + " bytes for "
                 : "has no usable memory for ") +
        name_region(request.facts) +
        (is_fatal ? " on " + rank_.topology.describe(request.processor) : "") + "; tried " + tried +
        consequence;
    const char* hint = is_full ? "list another memory, add `GarbageCollect` and `Backpressure`, or "
                                 "give Legion more (-ll:csize, -ll:fsize, -ll:zsize)"
                               : "list a memory that this kind of processor reaches";
    if (is_fatal) subject.policy().fail(rule, rust::String::lossy(message), hint);
    warn(context, subject, rule, message, hint);
  };
  if (!policy.memories.empty()) {
    const bool was_swapped_in = subject.stamp.lineage.version != rank_.settings.first_version;
    const bool is_fatal = !was_swapped_in && (is_full || (is_named && !demanded.is_valid()));
    report(policy.memories.front().ruling.rule, is_fatal ? "" : "; DefaultMapper chooses instead",
           is_fatal);
  }
  rulings.memory = 0;
  const Memory memory = mapper_.default_policy_select_target_memory(context, request.processor,
                                                                    requirement, demanded);
  if (!request.is_collected && request.colocated.size() == 1 &&
      subject.policy().layout(request.facts, to_mapple(memory.kind())).rule == 0)
    return false;
  if (!allocate(context, request, memory, instances, rulings, footprint)) {
    is_full = true;
    tried = std::string(name_of(to_mapple(memory.kind()))) + " (full)";
    report(rulings.layout != 0 ? rulings.layout : rulings.collect, "", true);
  }
  return true;
}

bool MappleMapper::Shim::allocate(MapperContext context, const Request& request, Memory memory,
                                  std::vector<PhysicalInstance>& instances, RegionRulings& rulings,
                                  size_t& footprint) {
  const ffi::Layout layout =
      request.subject.policy().layout(request.facts, to_mapple(memory.kind()));
  rulings.layout = layout.rule;
  rulings.exact = layout.exact;
  for (const FieldGroup& group :
       field_groups(runtime_, context, request.subject.task, request.variant, request.colocated)) {
    const std::optional<PhysicalInstance> instance =
        find_or_create(context, request, memory, group, layout, footprint);
    if (!instance) {
      runtime_->release_instances(context, instances);
      instances.clear();
      return false;
    }
    instances.push_back(*instance);
  }
  return true;
}

std::optional<PhysicalInstance> MappleMapper::Shim::find_or_create(
    MapperContext context, const Request& request, Memory memory, const FieldGroup& group,
    const ffi::Layout& layout, size_t& footprint) {
  const RegionRequirement& requirement = request.requirement();
  bool is_overruled = false;
  const LayoutConstraintSet needed =
      combine(group, group.fields, requirement, layout, is_overruled);
  if (is_overruled) warn_of_overruled_layout(context, request.subject, layout.rule, request.facts);
  if (layout.rule != 0) has_made_layouts_ = true;
  const bool reduces = requirement.privilege == LEGION_REDUCE;
  const bool is_tight = needed.specialized_constraint.is_exact() ||
                        needed.specialized_constraint.is_compact() ||
                        (requirement.tag & EXACT_REGION) != 0;
  if (!is_tight && !reduces && request.colocated.size() == 1) {
    for (const PhysicalInstance& valid : request.valid_instances) {
      if (valid.get_location() == memory && valid.entails(needed) &&
          (layout.rule != 0 || !is_hidden(context, requirement, valid)) &&
          runtime_->acquire_instance(context, valid))
        return valid;
    }
  }

  const auto attempt =
      [&](LayoutConstraintSet constraints,
          const std::vector<LogicalRegion>& regions) -> std::optional<PhysicalInstance> {
    if (constraints.ordering_constraint.ordering.empty() && !reduces) {
      mapper_.default_policy_select_constraints(context, constraints, memory, requirement);
    }
    PhysicalInstance instance;
    bool is_new = false;
    if (!runtime_->find_or_create_physical_instance(
            context, memory, constraints, regions, instance, is_new,
            /*acquire=*/true, /*priority=*/0, is_tight, &footprint)) {
      return std::nullopt;
    }
    if (is_new) {
      const GCPriority priority = request.is_collected
                                      ? LEGION_GC_EAGER_PRIORITY
                                      : mapper_.default_policy_select_garbage_collection_priority(
                                            context, TASK_MAPPING, memory, instance, true, reduces);
      runtime_->set_garbage_collection_priority(context, instance, priority);
    }
    return instance;
  };
  std::vector<LogicalRegion> regions;
  regions.reserve(request.colocated.size());
  for (const unsigned index : request.colocated)
    regions.push_back(request.subject.task.regions[index].region);
  // As under DefaultMapper, tasks share one large instance of all fields, but only if it fits.
  if (!reduces && !request.is_collected && group.constraints.field_constraint.field_set.empty()) {
    std::vector<FieldID> fields;
    mapper_.default_policy_select_constraint_fields(context, requirement, fields);
    const LayoutConstraintSet shared = combine(group, fields, requirement, layout, is_overruled);
    std::vector<LogicalRegion> widened = regions;
    if (!is_tight)
      widened.front() = mapper_.default_policy_select_instance_region(context, memory, requirement,
                                                                      shared, false, true);
    if (auto instance = attempt(shared, widened)) return instance;
  }
  return attempt(needed, regions);
}

void MappleMapper::Shim::warn_of_overruled_layout(MapperContext context, const Subject& subject,
                                                  uint32_t rule, const ffi::Requirement& facts) {
  warn(context, subject, rule,
       "has a variant whose own constraints on " + name_region(facts) + " win over this layout",
       "change the rule to agree with the variant (Regent: -flayout-constraints 0 drops its "
       "constraints)");
}

}  // namespace mapple
