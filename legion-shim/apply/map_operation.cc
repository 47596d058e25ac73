// Gives instances to a copy, a partition or an inline mapping.

#include "apply/callbacks.h"
#include "apply/instance_selector.h"
#include "facts/outcome.h"

namespace mapple {
namespace {

ffi::Selection select_for_operation(const RuleCall& call, const Launch& launch, const Mappable& op,
                                    std::vector<RequirementContext> requirements,
                                    const std::function<void(ffi::Answer&)>& ask_base) {
  const Task& parent = *op.get_parent_task();
  const bool is_waiting = prepare_to_map(call, launch, op);
  InstanceSelector selector(call, launch, op);
  selector.requirements = std::move(requirements);
  selector.processors = {
      Processor{ffi::operation_processor(*launch.rules, point_of(op), parent.current_proc.id)}};
  ffi::MappingFacts facts{};
  facts.is_waiting = is_waiting;
  facts.has_valid_instances = call.base.mapper.request_valid_instances();
  facts.parent = parent.current_proc.id;
  facts.has_replicated_parent = parent.get_total_shards() > 1;
  ffi::Selection selection =
      selector.run(facts, [&](const auto&, auto& answer) { ask_base(answer); });
  std::vector<Answered> all;
  all.reserve(selector.requirements.size());
  for (const RequirementContext& it : selector.requirements)
    all.push_back({it.facts.index, &it.requirement, it.answer});
  if (op.as_inline() != nullptr)
    claim_reduction_instances(call, launch, op, *all[0].requirement, {}, false, *all[0].instances);
  if (may_need_separating(call, op)) separate_contexts(call, launch, op, all);

  if (call.rank.settings.logs) {
    ffi::Outcome outcome = outcome_of(call, op, selector.processors);
    for (unsigned index = 0; index < selection.rulings.size(); ++index) {
      const RequirementContext& it = selector.requirements[index];
      outcome.regions.push_back(
          outcome_of(call, it.requirement, index, *it.answer, selection.rulings[index]));
    }
    launch.rules->report_outcome(outcome);
  }
  order_atomics(call, launch, op, is_waiting);
  call.send_notices();
  return selection;
}

}  // namespace

void map_inline(const RuleCall& call, const InlineMapping& op, Mapper::MapInlineInput input,
                Mapper::MapInlineOutput& output) {
  const Launch launch = call.launches.find_for_operation(call, op);
  RequirementContext only{op.requirement, facts_of(op.requirement, 0, ffi::Role::Access),
                          &input.valid_instances, &output.chosen_instances};
  only.constraints = op.layout_constraint_id;
  const auto ask_base = [&](ffi::Answer& answer) {
    call.base.map_inline(call.context, op, input, output);
    if (!output.track_valid_region) answer.untracked.push_back(0);
  };
  const ffi::Selection selection = select_for_operation(call, launch, op, {only}, ask_base);
  if (!selection.tracked.empty()) output.track_valid_region = selection.untracked.empty();
}

void map_partition(const RuleCall& call, const Partition& op, Mapper::MapPartitionInput input,
                   Mapper::MapPartitionOutput& output) {
  const RequirementContext only{op.requirement, facts_of(op.requirement, 0, ffi::Role::Partition),
                                &input.valid_instances, &output.chosen_instances};
  const auto ask_base = [&](ffi::Answer& answer) {
    call.base.map_partition(call.context, op, input, output);
    if (!output.track_valid_region) answer.untracked.push_back(0);
  };
  const ffi::Selection selection =
      select_for_operation(call, call.launches.find_for_operation(call, op), op, {only}, ask_base);
  if (!selection.tracked.empty()) output.track_valid_region = selection.untracked.empty();
}

void map_copy(const RuleCall& call, const Copy& op, Mapper::MapCopyInput input,
              Mapper::MapCopyOutput& output) {
  const Launch launch = call.launches.find_for_operation(call, op);
  std::vector<Instances> answers(requirements_of(op).size());
  std::vector<RequirementContext> all;
  const auto add = [&](const auto& requirements, auto& valid, ffi::Role role) {
    for (size_t pair = 0; pair < requirements.size(); ++pair) {
      all.push_back({requirements[pair], facts_of(requirements[pair], all.size(), role),
                     &valid[pair], &answers[all.size()]});
      all.back().facts.is_indirect =
          pair < op.src_indirect_requirements.size() || pair < op.dst_indirect_requirements.size();
      all.back().facts.is_reduction_copy = op.dst_requirements[pair].privilege == LEGION_REDUCE;
    }
  };
  add(op.src_requirements, input.src_instances, ffi::Role::CopySource);
  add(op.dst_requirements, input.dst_instances, ffi::Role::CopyEnd);
  add(op.src_indirect_requirements, input.src_indirect_instances, ffi::Role::Indirect);
  add(op.dst_indirect_requirements, input.dst_indirect_instances, ffi::Role::Indirect);
  // Swaps the answers with the output, in which an indirection has one instance and not a list.
  const auto exchange = [&] {
    auto answer = answers.begin();
    for (auto* lists : {&output.src_instances, &output.dst_instances}) {
      for (Instances& instances : *lists) std::swap(instances, *answer++);
    }
    for (Instances* indirections :
         {&output.src_indirect_instances, &output.dst_indirect_instances}) {
      for (PhysicalInstance& instance : *indirections) {
        answer->resize(1);
        std::swap(instance, answer++->front());
      }
    }
  };
  const ffi::Selection selection =
      select_for_operation(call, launch, op, std::move(all), [&](ffi::Answer& answer) {
        call.base.map_copy(call.context, op, input, output);
        answer.untracked = to_rust(output.untracked_valid_srcs);
        exchange();
      });
  exchange();
  for (const uint32_t index : selection.tracked) output.untracked_valid_srcs.erase(index);
  for (uint32_t index : selection.untracked) {
    const size_t pairs = op.src_requirements.size(), gathers = op.src_indirect_requirements.size();
    if (index < pairs)
      output.untracked_valid_srcs.insert(index);
    else if (index - 2 * pairs < gathers)
      output.untracked_valid_ind_srcs.insert(index - 2 * pairs);
    else
      output.untracked_valid_ind_dsts.insert(index - 2 * pairs - gathers);
  }
}

}  // namespace mapple
