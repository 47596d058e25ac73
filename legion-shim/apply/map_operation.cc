// Gives instances to a copy, a partition or an inline mapping.

#include "apply/callbacks.h"
#include "apply/instance_selector.h"

namespace mapple {
namespace {

ffi::Selection select_for_operation(const RuleCall& call, const Launch& launch, const Mappable& op,
                                    std::vector<RequirementContext> requirements,
                                    const std::function<void()>& ask_base) {
  const Task& parent = *op.get_parent_task();
  InstanceSelector selector(call, launch);
  selector.requirements = std::move(requirements);
  selector.processors = {
      Processor{launch.rules->operation_processor(point_of(op), parent.current_proc.id)}};
  ffi::MappingFacts facts{};
  facts.parent = parent.current_proc.id;
  facts.has_replicated_parent = parent.get_total_shards() > 1;
  ffi::Selection selection = selector.run(facts, [&](const auto&, auto&) { ask_base(); });

  ffi::Outcome outcome{to_rust(point_of(op)), ids_of(selector.processors), 0, {}};
  for (unsigned index = 0; call.rank.settings.logs && index < selection.rulings.size(); ++index)
    outcome.regions.push_back(
        outcome_of(call, index, *selector.requirements[index].answer, selection.rulings[index]));
  launch.rules->report_outcome(outcome);
  call.send_notices();
  return selection;
}

}  // namespace

void map_inline(const RuleCall& call, const InlineMapping& op, Mapper::MapInlineInput input,
                Mapper::MapInlineOutput& output) {
  const Launch launch = call.launch_of(op);
  await_barriers(call, launch, op.wait_barriers);
  RequirementContext only{op.requirement, facts_of(op.requirement, 0, ffi::Role::Access),
                          &input.valid_instances, &output.chosen_instances};
  only.constraints = op.layout_constraint_id;
  const auto ask_base = [&] { call.base.map_inline(call.context, op, input, output); };
  if (!select_for_operation(call, launch, op, {only}, ask_base).tracked.empty())
    output.track_valid_region = true;
  claim_reduction_instances(call, launch, op, op.requirement, {}, false, output.chosen_instances);
}

void map_partition(const RuleCall& call, const Partition& op, Mapper::MapPartitionInput input,
                   Mapper::MapPartitionOutput& output) {
  const RequirementContext only{op.requirement, facts_of(op.requirement, 0, ffi::Role::Partition),
                                &input.valid_instances, &output.chosen_instances};
  const auto ask_base = [&] { call.base.map_partition(call.context, op, input, output); };
  if (!select_for_operation(call, call.launch_of(op), op, {only}, ask_base).tracked.empty())
    output.track_valid_region = true;
}

void map_copy(const RuleCall& call, const Copy& op, Mapper::MapCopyInput input,
              Mapper::MapCopyOutput& output) {
  const Launch launch = call.launch_of(op);
  await_barriers(call, launch, op.wait_barriers);
  // An indirection has one instance, where the other requirements have a list.
  Instances &gather = output.src_indirect_instances, &scatter = output.dst_indirect_instances;
  std::vector<Instances> gathers(gather.size()), scatters(scatter.size());
  std::vector<RequirementContext> all;
  const auto add = [&](const auto& requirements, auto& valid, auto& answers, ffi::Role role) {
    for (size_t pair = 0; pair < requirements.size(); ++pair) {
      all.push_back({requirements[pair], facts_of(requirements[pair], all.size(), role),
                     &valid[pair], &answers[pair]});
      all.back().facts.is_indirect = pair < gathers.size() || pair < scatters.size();
      all.back().facts.is_reduction_copy = op.dst_requirements[pair].privilege == LEGION_REDUCE;
    }
  };
  add(op.src_requirements, input.src_instances, output.src_instances, ffi::Role::CopySource);
  add(op.dst_requirements, input.dst_instances, output.dst_instances, ffi::Role::CopyEnd);
  add(op.src_indirect_requirements, input.src_indirect_instances, gathers, ffi::Role::Indirect);
  add(op.dst_indirect_requirements, input.dst_indirect_instances, scatters, ffi::Role::Indirect);
  const ffi::Selection selection = select_for_operation(call, launch, op, std::move(all), [&] {
    call.base.map_copy(call.context, op, input, output);
    for (size_t pair = 0; pair < gather.size(); ++pair) gathers[pair] = {gather[pair]};
    for (size_t pair = 0; pair < scatter.size(); ++pair) scatters[pair] = {scatter[pair]};
  });
  for (size_t pair = 0; pair < gather.size(); ++pair) gather[pair] = gathers[pair].front();
  for (size_t pair = 0; pair < scatter.size(); ++pair) scatter[pair] = scatters[pair].front();
  for (const uint32_t index : selection.tracked) output.untracked_valid_srcs.erase(index);
}

}  // namespace mapple
