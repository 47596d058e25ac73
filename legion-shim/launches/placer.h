// Sends launches to their shards and processors.
#pragma once

#include "functors.h"
#include "launches.h"

namespace mapple {

class Placer {
 public:
  Placer(Rank& rank, const Base& base, Launches& launches)
      : rank_(rank), base_(base), launches_(launches) {}

  template <typename Op>
  void shard(MapperContext context, const Op& op, const Mapper::SelectShardingFunctorInput& input,
             Mapper::SelectShardingFunctorOutput& output) {
    launches_.begin(context, op);
    base_.select_sharding_functor(context, op, input, output);
    const Launch launch = launches_.launch(context, op);
    if (!op.as_task()) launch.plan->launch_schedule(kind_of(op.get_parent_task()->current_proc));
    if (rank_.settings.logs) launch.plan->log_sharding();
    if (launch.plan->is_placed()) {
      output.slice_recurse = true;
      output.chosen_functor =
          Functors::get().choose(base_.runtime, context, *launch.plan, op.is_index_space,
                                 input.shard_mapping, rank_.topology.nodes);
    }
    rank_.send_notices(base_.runtime, context);
  }

  void select_options(MapperContext context, const Task& task, Mapper::TaskOptions& output) {
    launches_.begin(context, task);
    const Launch launch = launches_.launch(context, task);
    base_.select_task_options(context, task, output);
    launches_.restamp(context, task, *launch.subject);
    if (!base_.is_self) output.initial_proc = destination(launch, task, output.initial_proc);
    const ffi::Schedule schedule = launch.plan->launch_schedule(kind_of(output.initial_proc));
    output.replicate |= schedule.replicates;
    output.valid_instances |= launch.subject->summary.has_region_rules;
    if (schedule.has_kind || schedule.is_counted || schedule.replicates)
      output.inline_task = output.stealable = false;
    if (schedule.maps_at_target) output.map_locally = false;
    for (unsigned index = 0; index < task.regions.size(); ++index) {
      const bool reduces = task.regions[index].privilege == LEGION_REDUCE;
      if (schedule.avoids_collectives || (reduces && schedule.avoids_collective_reductions))
        output.check_collective_regions.erase(index);
    }
    rank_.send_notices(base_.runtime, context);
  }

  // `usual` is the base mapper's choice.
  Processor destination(const Launch& launch, const Task& task, Processor usual) const {
    if (!launch.subject->summary.has_rules) return usual;
    const ffi::Place from = rank_.topology.place(usual);
    const ffi::Place to = launch.plan->destination(from, rank_.topology.place(task.current_proc));
    return to == from ? usual : rank_.topology.processor(to);
  }

  void replicate(MapperContext context, const Task& task, const Mapper::ReplicateTaskInput& input,
                 Mapper::ReplicateTaskOutput& output) {
    const auto replicas =
        launches_.launch(context, task).plan->replicas(rank_.topology.place(task.target_proc));
    // DefaultMapper also orders the top-level task's shards by MPI rank.
    if (replicas.empty() || (task.get_depth() == 0 && replicas.size() == rank_.topology.nodes))
      base_.replicate_task(context, task, input, output);
    if (replicas.size() < 2 || !output.target_processors.empty()) return;
    output.chosen_variant = base_.variant(context, task, task.target_proc.kind());
    for (const ffi::Place place : replicas)
      output.target_processors.push_back(rank_.topology.processor(place));
  }

  // The tasks of a group share instances. Returns nothing if the base mapper places them.
  template <typename Groups, typename KindOf>
  std::map<const Task*, Processor> place_epoch(MapperContext context,
                                               std::vector<const Task*> tasks, const Groups& groups,
                                               KindOf kind, bool is_whole) {
    // Every shard must reach the same answer, whatever the tasks' addresses.
    std::stable_sort(tasks.begin(), tasks.end(), [](const Task* one, const Task* other) {
      return one->index_point < other->index_point;
    });
    rust::Box<ffi::Epoch> epoch = ffi::new_epoch();
    std::map<const Task*, size_t> members;
    for (const Task* task : tasks) {
      const Launch launch = launches_.launch(context, *task);
      epoch->add(*launch.plan, point_of(*task), kind(task));
      members.emplace(task, members.size());
    }
    for (const auto& group : groups) {
      for (const Task* task : group) {
        is_whole = is_whole && members.count(task) > 0;
        if (is_whole) epoch->join(members.at(*group.begin()), members.at(task));
      }
    }
    std::map<const Task*, Processor> processors;
    for (const ffi::Place place : epoch->place(is_whole))
      processors.emplace(tasks[processors.size()], rank_.topology.processor(place));
    rank_.send_notices(base_.runtime, context);
    return processors;
  }

  // A replay calls no mapper, and keeps every instance that it recorded.
  bool may_replay(MapperContext context, const Mappable& op) {
    if (rank_.settings.may_swap) return false;
    const auto ask = [&](const auto& launch, Processor at) {
      const bool answer = launches_.launch(context, launch).plan->may_replay(kind_of(at));
      rank_.send_notices(base_.runtime, context);
      return answer;
    };
    if (op.as_copy()) return ask(*op.as_copy(), op.get_parent_task()->current_proc);
    if (op.as_fill()) return ask(*op.as_fill(), op.get_parent_task()->current_proc);
    return op.as_task() == nullptr || ask(*op.as_task(), op.as_task()->target_proc);
  }

 private:
  Rank& rank_;
  const Base& base_;
  Launches& launches_;
};

}  // namespace mapple
