#include "facts/outcome.h"

#include "compat/contexts.h"
#include "compat/internals.h"
#include "facts/launch.h"
#include "facts/requirement.h"

namespace mapple {

ffi::Outcome outcome_of(const MapperCall& call, const Mappable& op, const Processors& processors) {
  ffi::Needs needs{};
  needs.bounds = true;
  ffi::Outcome outcome{};
  outcome.path = compat::path_of_parent(op);
  outcome.order = op.get_context_index();
  outcome.point = to_rust(op.as_task() ? coordinates(op.as_task()->index_point) : point_of(op));
  outcome.processors = ids_of(processors);
  outcome.provenance = to_rust(bytes(op.get_provenance_string()));
  outcome.bounds = inputs_of(call, op, needs).bounds;
  outcome.tag = op.tag;
  outcome.launched_from =
      (op.as_task() ? op.as_task()->orig_proc : op.get_parent_task()->current_proc).id;
  return outcome;
}

ffi::RegionOutcome outcome_of(const MapperCall& call, const RegionRequirement& requirement,
                              unsigned index, const Instances& instances, ffi::Ruling ruling) {
  const auto& [rank, base, runtime, context] = call;
  const ffi::Instance first =
      instances.empty() ? ffi::Instance{} : facts_of(call, instances.front(), /*with_layout=*/true);
  ffi::RegionOutcome outcome{};
  outcome.index = index;
  outcome.memory = first.memory;
  outcome.layout = first.layout;
  outcome.ruling = ruling;
  const LogicalRegion region = requirement.region;
  std::vector<FieldID> all;
  runtime->get_field_space_fields(context, region.get_field_space(), all);
  outcome.all_fields = all.size();
  outcome.fields = requirement.privilege_fields.size();
  outcome.is_subregion = runtime->has_parent_logical_partition(context, region);
  outcome.reduces = requirement.privilege == LEGION_REDUCE;
  outcome.tag = requirement.tag;
  if (first.serial == 0) return outcome;
  std::set<FieldID> held;
  instances.front().get_fields(held);
  outcome.serial = first.serial;
  outcome.held_fields = held.size();
  outcome.holds_root = has_bounds_of(call, instances.front(), root_of(call, region));
  outcome.has_collection = instances.front().get_location().address_space() == rank.settings.rank;
  outcome.collection = compat::collection_priority(instances.front());
  outcome.held_bounds = to_rust(corners(instances.front().get_instance_domain()));
  outcome.bounds = to_rust(corners(compat::domain_of(runtime, context, region.get_index_space())));
  return outcome;
}

}  // namespace mapple
