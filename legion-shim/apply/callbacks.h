// Legion's callbacks, with the core's decisions applied.
#pragma once

#include "apply/mapping_cache.h"
#include "facts/launch_finder.h"

namespace mapple {

// placement.cc
void select_task_options(const RuleCall&, const Task&, Mapper::TaskOptions&);
void slice_task(const RuleCall&, const Task&, const Mapper::SliceTaskInput&,
                Mapper::SliceTaskOutput&);
void replicate_task(const RuleCall&, const Task&, const Mapper::ReplicateTaskInput&,
                    Mapper::ReplicateTaskOutput&);
Processor destination(const Launch&, const Task&, Processor base_choice);

// inlining.cc
void select_task_variant(const RuleCall&, const Task&, const Mapper::SelectVariantInput&,
                         Mapper::SelectVariantOutput&);

// sharding.cc
void choose_functor(const RuleCall&, const Mappable&, const Mapper::SelectShardingFunctorInput&,
                    Mapper::SelectShardingFunctorOutput&);

template <typename Op>
void select_sharding_functor(const RuleCall& call, const Op& op,
                             const Mapper::SelectShardingFunctorInput& input,
                             Mapper::SelectShardingFunctorOutput& output) {
  call.launches.fix_version(call, op);
  call.base.select_sharding_functor(call.context, op, input, output);
  choose_functor(call, op, input, output);
}

// task_admission.cc
void select_tasks_to_map(const RuleCall&, const Mapper::SelectMappingInput&,
                         Mapper::SelectMappingOutput&);
// Keeps a batch of a large launch from becoming tasks while many wait for its processor.
void pace_batch(const MapperCall&, const Launch&, const Task&, const Domain& batch);
// Holds a launch for its barriers. True if it is to map ahead of one all the same, or of a grant.
bool prepare_to_map(const MapperCall&, const Launch&, const Mappable&);

// discards.cc. Call the first once, before any task runs.
void list_reads();
void remove_unsafe_discards(const MapperCall&, const Mappable&);

// reductions.cc. Call it once, before any task runs.
void list_restrictions();

// atomics.cc. For a task, a point or an operation that has its instances.
void order_atomics(const MapperCall&, const Launch&, const Mappable&, bool is_waiting);

// map_task.cc. The ruled targets and priority are empty where the base mapper chooses.
void map_task(const MapperCall&, MappingCache&, const TaskLaunch&, const Task&,
              const Mapper::MapTaskInput&, Mapper::MapTaskOutput&, bool is_waiting);
Processors ruled_targets(const TaskLaunch&, const Task&);
std::optional<TaskPriority> ruled_priority(const TaskLaunch&, const Task&);

// task_instances.cc. `targets` may be empty over a program's own mapper.
ffi::Selection select_task_instances(const MapperCall&, const TaskLaunch&, const Task&,
                                     const Mapper::MapTaskInput&, Mapper::MapTaskOutput&,
                                     Processors targets, bool is_waiting);

// map_operation.cc. The base mapper is shown a changed copy of the input.
void map_inline(const RuleCall&, const InlineMapping&, Mapper::MapInlineInput,
                Mapper::MapInlineOutput&);
void map_partition(const RuleCall&, const Partition&, Mapper::MapPartitionInput,
                   Mapper::MapPartitionOutput&);
void map_copy(const RuleCall&, const Copy&, Mapper::MapCopyInput, Mapper::MapCopyOutput&);

// acquires.cc
void map_acquire(const RuleCall&, const Acquire&, const Mapper::MapAcquireInput&,
                 Mapper::MapAcquireOutput&);
void map_release(const RuleCall&, const Release&, const Mapper::MapReleaseInput&,
                 Mapper::MapReleaseOutput&);
void record_base_choice(const Rank&, const Task&, Processor choice);
// Where the base mapper sends a launch, if the rules that sent it elsewhere have just been set
// aside.
std::optional<Processor> base_choice_after_acquire(const RuleCall&, const Task&);

// must_epoch.cc. `members` have the kinds that the base mapper gives them, and the tasks of a group
// share instances. Returns nothing if the base mapper places them.
using EpochProcessors = std::map<const Task*, Processor>;
EpochProcessors place_epoch(const RuleCall&,
                            std::vector<std::pair<const Task*, Processor::Kind>> members,
                            const std::vector<std::set<const Task*>>& groups, bool is_whole);
// Sets aside the rules that would take a point from its shard.
void select_sharding_functor(const RuleCall&, const MustEpoch&,
                             const Mapper::SelectShardingFunctorInput&,
                             Mapper::MustEpochShardingFunctorOutput&);
// Sets the `Task` rules aside if their kinds have too few processors.
void check_epoch_kinds(const RuleCall&, const Mapper::MapMustEpochInput&);
// For one group. `answer` has what the base mapper chose, if it has been asked.
void select_shared_instances(const RuleCall&, const std::vector<const Task*>& tasks,
                             const std::vector<unsigned>& indexes, const Processors& processors,
                             Memory base_memory, bool is_out_of_reach, Instances& answer);
// Both, over the answer of a base mapper that has no policies to ask the rules.
void revise_epoch(const RuleCall&, const Mapper::MapMustEpochInput&, Mapper::MapMustEpochOutput&);

// tracing.cc
void configure_context(const RuleCall&, const Task&, Mapper::ContextConfigOutput&);
void memoize_operation(const RuleCall&, const Mappable&, const Mapper::MemoizeInput&,
                       Mapper::MemoizeOutput&);
// A replay still asks for each task's options.
void report_if_traced(const RuleCall&, const Launch&, const Task&, Processor at);

}  // namespace mapple
