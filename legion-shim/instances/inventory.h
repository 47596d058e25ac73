// What can be learnt of instances that exist.
#pragma once

#include "../common/internals.h"
#include "../job/rank.h"
#include "constraints.h"

namespace mapple {

inline bool needs_instance(const RegionRequirement& requirement) {
  return requirement.privilege != LEGION_NO_ACCESS && !requirement.privilege_fields.empty();
}

inline bool is_simultaneous(const RegionRequirement& requirement) {
  return (requirement.prop & LEGION_SIMULTANEOUS) == LEGION_SIMULTANEOUS;
}

inline bool is_virtual(const Instances& instances) {
  return !instances.empty() && instances.front().is_virtual_instance();
}

inline bool covers(const Instances& instances, std::set<FieldID> fields) {
  for (const PhysicalInstance& instance : instances) {
    if (!instance.is_virtual_instance()) instance.remove_space_fields(fields);
  }
  return fields.empty();
}

inline ffi::Instance identity_of(const PhysicalInstance& instance) {
  return {instance.get_instance_id(), instance.get_tree_id(), instance.get_instance_size()};
}

// For one mapper call.
struct Inventory {
  Rank& rank;
  MapperRuntime* const runtime;
  const MapperContext context;

  const LayoutConstraintSet& constraints_of(const PhysicalInstance& instance) const {
    return runtime->find_layout_constraints(context, instance.get_layout_id());
  }

  // Those of any region and layout.
  Instances within(Memory memory) const {
    Instances instances;
    runtime->find_physical_instances(context, memory, any_instance(), {}, instances);
    return instances;
  }

  size_t bytes_in(Memory memory) const {
    size_t used = 0;
    for (const PhysicalInstance& instance : within(memory)) used += instance.get_instance_size();
    return used;
  }

  // For one that this call made. Where it cannot go at once, Legion frees it when it needs room.
  void discard(const PhysicalInstance& instance) const {
    runtime->release_instance(context, instance);
    internals::beside_mapper(context, [&] { internals::collect(instance); });
  }

  // Whether a Layout rule made it, so that a task with none must not get it. Legion runs
  // simultaneous tasks at once only if they share an instance, whatever its layout.
  bool is_sealed(const RegionRequirement& requirement, const PhysicalInstance& instance) const {
    if (!rank.settings.has_layouts || is_simultaneous(requirement) ||
        !instance.is_normal_instance())
      return false;
    const LayoutConstraintSet& constraints = constraints_of(instance);
    // Legion makes the instance of an output region itself, exact and with no seal.
    return constraints.specialized_constraint.no_access ||
           (rank.job->holdings().is_ruled_output(instance.get_tree_id()) &&
            layout_of(constraints).c_order);
  }

  void hide_sealed(const RegionRequirement& requirement, Instances& instances) const {
    drop_if(instances, [&](const PhysicalInstance& it) { return is_sealed(requirement, it); });
  }

  // Notes who uses the instances, for the day that their memory is full.
  void note(const std::string& user, const RegionRequirement& requirement,
            const Instances& instances) const {
    const ffi::Holdings& holdings = rank.job->holdings();
    for (const PhysicalInstance& instance : instances) {
      if (!rank.settings.has_region_rules || instance.is_virtual_instance()) continue;
      const ffi::Instance identity = identity_of(instance);
      if (!holdings.is_named(identity))
        holdings.name(identity, bytes(user), names_of(requirement.region));
      if (is_simultaneous(requirement)) holdings.share(identity);
    }
  }

  // Of a region and its ancestors, nearest first. One with no name costs a round trip to its owner.
  rust::Vec<rust::String> names_of(LogicalRegion region) const {
    rust::Vec<rust::String> names;
    const auto add = [&](auto handle) {
      const void* name = nullptr;
      size_t size = 0;
      // retrieve_name would be fatal for a handle that has none.
      if (runtime->retrieve_semantic_information(context, handle, LEGION_NAME_SEMANTIC_TAG, name,
                                                 size, /*can_fail=*/true,
                                                 /*wait_until_ready=*/false))
        names.push_back(rust::String::lossy(static_cast<const char*>(name),
                                            strnlen(static_cast<const char*>(name), size)));
      return handle;
    };
    while (runtime->has_parent_logical_partition(context, add(region)))
      region = runtime->get_parent_logical_region(
          context, add(runtime->get_parent_logical_partition(context, region)));
    return names;
  }

  // What -mapple:log says of a requirement's instances.
  ffi::RegionRecord record(unsigned index, const Instances& instances, ffi::Ruling ruling) const {
    if (instances.empty() || is_virtual(instances))
      return {index, ffi::Memory::Virtual, {}, ruling};
    return {index, kind_of(instances.front().get_location()),
            layout_of(constraints_of(instances.front())), ruling};
  }
};

}  // namespace mapple
