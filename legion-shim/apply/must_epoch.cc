// The tasks of a must-epoch launch, which are placed together and may share instances.

#include "apply/callbacks.h"
#include "apply/instance_selector.h"
#include "compat/internals.h"
#include "facts/machine.h"

namespace mapple {

EpochProcessors place_epoch(const RuleCall& call,
                            std::vector<std::pair<const Task*, Processor::Kind>> members,
                            const std::vector<std::set<const Task*>>& groups, bool is_whole) {
  // Every shard must reach the same answer, whatever the tasks' addresses.
  std::stable_sort(members.begin(), members.end(), [](const auto& one, const auto& other) {
    return one.first->index_point < other.first->index_point;
  });
  rust::Vec<ffi::EpochMember> facts;
  for (const auto& [task, kind] : members)
    facts.push_back({task->get_unique_id(), call.launch_of(*task).rules, to_rust(point_of(*task)),
                     kind_of(kind)});
  std::vector<ffi::EpochGroup> sharers(groups.size());
  for (size_t group = 0; group < groups.size(); ++group) {
    for (const Task* task : groups[group]) sharers[group].members.push_back(task->get_unique_id());
  }
  EpochProcessors processors;
  for (const uint64_t id : ffi::place_epoch(std::move(facts), view(sharers), is_whole))
    processors.emplace(members[processors.size()].first, Processor{id});
  call.send_notices();
  return processors;
}

void select_sharding_functor(const RuleCall& call, const MustEpoch& epoch,
                             const Mapper::SelectShardingFunctorInput& input,
                             Mapper::MustEpochShardingFunctorOutput& output) {
  call.base.select_sharding_functor(call.context, epoch, input, output);
  ShardingFunctor* const functor = Runtime::get_sharding_functor(output.chosen_functor);
  const Domain whole = epoch.sharding_space.exists()
                           ? compat::domain_of(call.runtime, call.context, epoch.sharding_space)
                           : epoch.launch_domain;
  for (const Task* task : epoch.index_space_tasks) {
    std::vector<int64_t> points;
    std::vector<uint64_t> shards;
    for (Domain::DomainPointIterator it(task->index_domain); it && !functor->use_points(); it++) {
      points.insert(points.end(), it.p.point_data, it.p.point_data + it.p.get_dim());
      shards.push_back(
          input.shard_mapping.at(functor->shard(*it, whole, input.shard_mapping.size())).id);
    }
    call.launches.fix_version(call, *task);
    if (functor->use_points() ||
        !ffi::epoch_keeps_shards(*call.launch_of(*task).rules, view(points), view(shards)))
      call.launches.keep_features(call, *task, bit(ffi::Feature::EpochLeavesShards));
  }
}

void check_epoch_kinds(const RuleCall& call, const Mapper::MapMustEpochInput& input) {
  rust::Vec<ffi::EpochMember> members;
  for (const Task* task : input.tasks)
    members.push_back({task->get_unique_id(),
                       call.launch_of(*task).rules,
                       {},
                       kind_of(task->target_proc.kind())});
  std::vector<ffi::EpochGroup> groups;
  for (const Mapper::MappingConstraint& it : input.constraints) {
    ffi::EpochGroup& group = groups.emplace_back();
    for (size_t at = 0; at < it.constrained_tasks.size(); ++at) {
      if (!it.constrained_tasks[at]->regions[it.requirement_indexes[at]].is_no_access())
        group.members.push_back(it.constrained_tasks[at]->get_unique_id());
    }
  }
  if (ffi::epoch_fits(std::move(members), view(groups))) return;
  for (const Task* task : input.tasks)
    call.launches.keep_features(call, *task, bit(ffi::Feature::CrowdedEpoch));
}

void select_shared_instances(const RuleCall& call, const std::vector<const Task*>& tasks,
                             const std::vector<unsigned>& indexes, const Processors& processors,
                             Memory base_memory, bool is_out_of_reach, Instances& answer) {
  const Launch launch = call.launch_of(*tasks.front());
  InstanceSelector selector(call, launch, *tasks.front());
  for (size_t member = 0; member < tasks.size(); ++member) {
    const Task& task = *tasks[member];
    const RegionRequirement& it = task.regions[indexes[member]];
    const VariantID variant = call.base.best_variant(call.context, task, processors[member].kind());
    selector.requirements.push_back({it, facts_of(it, indexes[member], ffi::Role::Shared), nullptr,
                                     &answer, &task, variant, 0, base_memory});
    // A task that has the region without access need not reach it.
    if (!it.is_no_access()) selector.processors.push_back(processors[member]);
  }
  if (selector.processors.empty()) selector.processors = {processors.front()};
  ffi::MappingFacts facts{};
  facts.is_out_of_reach = is_out_of_reach;
  selector.run(facts, {});
}

void revise_epoch(const RuleCall& call, const Mapper::MapMustEpochInput& input,
                  Mapper::MapMustEpochOutput& output) {
  std::vector<std::pair<const Task*, Processor::Kind>> members;
  EpochProcessors processors;
  for (const Task* task : input.tasks) {
    processors[task] = output.task_processors[members.size()];
    members.emplace_back(task, processors[task].kind());
  }
  std::vector<std::set<const Task*>> groups;
  groups.reserve(input.constraints.size());
  for (const Mapper::MappingConstraint& it : input.constraints)
    groups.emplace_back(it.constrained_tasks.begin(), it.constrained_tasks.end());
  const EpochProcessors ruled = place_epoch(call, members, groups, input.shard_mapping.empty());
  if (!input.shard_mapping.empty()) return;
  if (!ruled.empty()) processors = ruled;
  for (size_t index = 0; index < input.tasks.size(); ++index)
    output.task_processors[index] = processors[input.tasks[index]];

  for (size_t index = 0; index < groups.size(); ++index) {
    const Mapper::MappingConstraint& group = input.constraints[index];
    Instances& answer = output.constraint_mappings[index];
    Processors sharers;
    for (const Task* task : group.constrained_tasks) sharers.push_back(processors[task]);
    const bool is_out_of_reach =
        !ruled.empty() && !answer.empty() &&
        !contains(memories_in_reach(sharers), answer.front().get_location());
    select_shared_instances(call, group.constrained_tasks, group.requirement_indexes, sharers,
                            Memory::NO_MEMORY, is_out_of_reach, answer);
  }
}

}  // namespace mapple
