#include "compat/pending_reductions.h"

#include "compat/internal_headers.h"
#include "compat/internals.h"
#include "compat/workarounds.h"

namespace mapple::compat {
namespace {

// One that Legion refuses to collect holds reductions.
bool search_memories(MapperRuntime* runtime, MapperContext context,
                     const RegionRequirement& asked) {
  Instances found;
  Machine::MemoryQuery memories(Machine::get_machine());
  for (const Memory memory : memories.has_capacity(1)) {
    for (const auto kind :
         {LEGION_AFFINE_REDUCTION_SPECIALIZE, LEGION_COMPACT_REDUCTION_SPECIALIZE})
      runtime->find_physical_instances(context, memory, any_instance(kind), {}, found);
  }
  const Domain wanted = domain_of(runtime, context, asked.region.get_index_space());
  return std::any_of(found.begin(), found.end(), [&](const PhysicalInstance& it) {
    const auto holds = [&](FieldID field) { return it.has_field(field); };
    if (it.get_tree_id() != asked.region.get_tree_id() ||
        std::none_of(asked.privilege_fields.begin(), asked.privilege_fields.end(), holds))
      return false;
    const Domain held = it.get_instance_domain();
    return !Domain(held.lo(), held.hi()).intersection(Domain(wanted.lo(), wanted.hi())).empty() &&
           !collect(runtime, context, it);
  });
}

#ifdef MAPPLE_SEES_INTERNALS

const Internal::VersionInfo& state_of(const Mappable& op, unsigned index) {
  struct Mapping : Internal::MapOp {
    using Internal::MapOp::version_info;
  };
  struct Partitioning : Internal::DependentPartitionOp {
    using Internal::DependentPartitionOp::version_info;
  };
  if (const Task* it = op.as_task())
    return static_cast<const Internal::TaskOp*>(it)->get_version_info(index);
  if (const Copy* it = op.as_copy())
    return static_cast<const Internal::CopyOp*>(it)->get_version_info(index);
  if (const InlineMapping* it = op.as_inline())
    return static_cast<const Internal::MapOp*>(it)->*&Mapping::version_info;
  return static_cast<const Internal::DependentPartitionOp*>(op.as_partition())
             ->*&Partitioning::version_info;
}

// The rank that is thought to keep a set, and whether this one knows of reductions in it. Legion's
// own search would fetch their views, which crashes if one is freed meanwhile.
std::pair<AddressSpace, bool> look_at(Internal::EquivalenceSet& set,
                                      const Internal::FieldMask& fields, bool may_wait) {
  const auto read = [&]() -> std::pair<AddressSpace, bool> {
    return {set.*&ProtectedSet::logical_owner_space,
            !(set.*&ProtectedSet::reduction_fields * fields)};
  };
  if (may_wait) {
    const Internal::AutoLock lock(set.*&ProtectedSet::eq_lock);
    return read();
  }
  const Internal::AutoTryLock lock(set.*&ProtectedSet::eq_lock);
  return lock.has_lock() ? read() : std::pair(set.local_space, true);
}

}  // namespace

bool has_pending_reductions(MapperRuntime* runtime, MapperContext context, const Mappable& op,
                            unsigned index, const RegionRequirement& requirement, bool may_wait,
                            rust::Vec<ffi::RemoteState>& elsewhere) {
  static const bool avoids_search =
      is_on("instance-freed-while-announced") && is_on("collect-instance-in-use");
  if (!avoids_search) return search_memories(runtime, context, requirement);
  return as_runtime_call(context, [&] {
    for (const auto& it : state_of(op, index).get_equivalence_sets()) {
      const auto [keeper, is_pending] = look_at(*it.first, it.second, may_wait);
      if (is_pending) return true;
      if (keeper == it.first->local_space) continue;
      elsewhere.push_back({keeper, it.first->did, {}, may_wait});
      for (int at = it.second.find_first_set(); at >= 0; at = it.second.find_next_set(at + 1))
        elsewhere.back().fields.push_back(at);
    }
    return false;
  });
}

bool may_have_reductions(const ffi::RemoteState& state) {
#ifndef MAPPLE_HAS_LEGION_KERNEL
  // Until Legion 25.12 each thread has its own, which only Legion's tasks set.
  Internal::implicit_runtime = Internal::Runtime::the_runtime;
#endif
  auto* found = Internal::Runtime::the_runtime->weak_find_distributed_collectable(state.id);
  if (found == nullptr) return true;
  Internal::FieldMask fields;
  for (const uint32_t field : state.fields) fields.set_bit(field);
  const auto [keeper, is_pending] =
      look_at(*static_cast<Internal::EquivalenceSet*>(found), fields, state.may_wait);
  if (found->remove_base_resource_ref(Internal::RUNTIME_REF)) delete found;
  return is_pending || keeper != state.keeper;
}

#else

}  // namespace

bool has_pending_reductions(MapperRuntime* runtime, MapperContext context, const Mappable&,
                            unsigned, const RegionRequirement& requirement, bool,
                            rust::Vec<ffi::RemoteState>&) {
  return search_memories(runtime, context, requirement);
}
bool may_have_reductions(const ffi::RemoteState&) { return true; }

#endif

}  // namespace mapple::compat
