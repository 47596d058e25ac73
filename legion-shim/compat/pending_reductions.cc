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

// As Legion finds the instances that a reduction could join.
bool has_reductions(const Mappable& op, unsigned index, IndexSpace space, ReductionOpID redop) {
#ifdef MAPPLE_HAS_LEGION_KERNEL
  Internal::ValidInstAnalysis analysis(&operation_of(op), index, node_of(space), redop);
  Internal::op::FieldMaskMap<Internal::LogicalView> found;
#else
  Internal::ValidInstAnalysis analysis(Internal::Runtime::the_runtime, &operation_of(op), index,
                                       node_of(space), redop);
  Internal::FieldMaskSet<Internal::LogicalView> found;
#endif
  std::set<Internal::RtEvent> effects;
  const Internal::RtEvent traversed = analysis.perform_traversal({}, state_of(op, index), effects);
  if (traversed.exists() || analysis.has_remote_sets())
    effects.insert(analysis.perform_remote(traversed, effects));
  for (const Internal::RtEvent effect : effects) {
    if (!effect.has_triggered()) effect.wait();
  }
  analysis.report_instances(found);
  return !found.empty();
}

#endif

}  // namespace

bool has_pending_reductions(MapperRuntime* runtime, MapperContext context,
                            [[maybe_unused]] const Mappable& op, [[maybe_unused]] unsigned index,
                            const RegionRequirement& requirement,
                            [[maybe_unused]] LogicalRegion root,
                            [[maybe_unused]] std::vector<ReductionOpID> operators) {
#ifdef MAPPLE_SEES_INTERNALS
  static const bool avoids_search =
      is_on("instance-freed-while-announced") && is_on("collect-instance-in-use");
  if (avoids_search) {
    if (operators.empty()) {
      for (const auto& it : Internal::Runtime::get_reduction_table(/*safe=*/true))
        operators.push_back(it.first);
    }
    // Legion shows only the latest operator's reductions. Those may lie beside the region, and hide
    // earlier ones within it.
    const IndexSpace space = (operators.size() > 1 ? root : requirement.region).get_index_space();
    const auto is_pending = [&](ReductionOpID it) { return has_reductions(op, index, space, it); };
    return as_runtime_call(
        context, [&] { return std::any_of(operators.begin(), operators.end(), is_pending); });
  }
#endif
  return search_memories(runtime, context, requirement);
}

}  // namespace mapple::compat
