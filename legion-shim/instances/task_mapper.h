// map_task, where a task like an earlier one gets the same instances without asking anyone.
#pragma once

#include <mapple/mapper.h>

#include "mapping_cache.h"
#include "task_mapping.h"

namespace mapple {

class TaskMapper {
 public:
  TaskMapper(Rank& rank, const Base& base) : rank_(rank), base_(base) {}

  void map(MapperContext context, const Launch& launch, const Task& task,
           const Mapper::MapTaskInput& input, Mapper::MapTaskOutput& output) {
    const Inventory inventory{rank_, base_.runtime, context};
    std::vector<Processor> targets = input.shard_processor.exists()
                                         ? std::vector{input.shard_processor}
                                     : base_.is_self ? std::vector<Processor>()
                                                     : ruled_targets(launch, task);
    std::vector<ffi::Ruling> rulings;
    if (base_.defaults == nullptr) {
      TaskMapping mapping(inventory, base_, launch, task, input, output, std::move(targets));
      mapping.map_after_base(launch.plan->schedule(kind_of(task.target_proc)).has_kind);
      rulings = std::move(mapping.rulings);
    } else if (task.regions.empty() && task.output_regions.empty()) {
      base_.map_task(context, task, input, output);
      if (!targets.empty()) output.target_procs = targets;
    } else {
      if (targets.empty())
        base_.defaults->default_policy_select_target_processors(context, task, targets);
      rulings = map_or_repeat(inventory, launch, task, input, output, std::move(targets));
    }
    if (output.abort_mapping) return;
    if (!base_.is_self)
      output.task_priority = ruled_priority(launch, task).value_or(output.task_priority);
    rulings.resize(task.regions.size() + task.output_regions.size());
    for (size_t index = 0; index < task.regions.size(); ++index) {
      const ffi::Ruling ruling = rulings[index];
      if (!Reductions(inventory).separate(task, task.regions[index], ruling.is_private,
                                          output.chosen_instances[index]) &&
          ruling.is_private)
        launch.plan->report_sharing(ruling.layout);
      keep_targets_that_reach(output.chosen_instances[index], output.target_procs);
    }
    if (rank_.settings.logs) log(inventory, launch, task, output, rulings);
  }

  // Empty where the base mapper chooses.
  std::vector<Processor> ruled_targets(const Launch& launch, const Task& task) const {
    const ffi::Targets ruled = launch.plan->schedule(kind_of(task.target_proc)).targets;
    if (ruled != ffi::Targets::Candidates)
      return std::vector(ruled == ffi::Targets::Pinned ? 1 : 0, task.target_proc);
    const ffi::Place place = rank_.topology.place(task.target_proc);
    std::vector<Processor> targets;
    for (const ffi::Place member : launch.plan->candidates(coordinates(launch.point), place,
                                                           rank_.topology.peers(place).size()))
      targets.push_back(rank_.topology.processor(member));
    return targets;
  }

  static std::optional<TaskPriority> ruled_priority(const Launch& launch, const Task& task) {
    const ffi::Priority priority =
        launch.plan->priority(coordinates(launch.point), kind_of(task.target_proc));
    return priority.is_ruled ? std::optional(priority.value) : std::nullopt;
  }

 private:
  struct Protected : DefaultMapper {
    using DefaultMapper::DEFAULT_CACHE_POLICY_ENABLE;
  };
  std::vector<ffi::Ruling> map_or_repeat(const Inventory& inventory, const Launch& launch,
                                         const Task& task, const Mapper::MapTaskInput& input,
                                         Mapper::MapTaskOutput& output,
                                         std::vector<Processor> targets) {
    const MapperContext context = inventory.context;
    const bool may_repeat = task.output_regions.empty() && input.premapped_regions.empty() &&
                            base_.defaults->default_policy_select_task_cache_policy(
                                context, task) == Protected::DEFAULT_CACHE_POLICY_ENABLE;
    const MappingCache::Key key =
        MappingCache::key_of(*launch.subject, task, targets.front(), input.shard_variant);
    if (const auto earlier =
            may_repeat ? cache_.find(key, launch.subject->summary.reads_region_names) : nullptr) {
      // Legion may have collected one of them.
      if (base_.runtime->acquire_instances(context, earlier->instances)) {
        output.chosen_instances = earlier->instances;
        output.chosen_variant = earlier->variant;
        output.target_procs = std::move(targets);
        output.task_priority = base_.defaults->default_policy_select_task_priority(context, task);
        return earlier->rulings;
      }
      base_.runtime->release_instances(context, earlier->instances);
    }
    TaskMapping mapping(inventory, base_, launch, task, input, output, std::move(targets));
    // A subclass may have policies for instances that only DefaultMapper's map_task asks.
    mapping.map_before_base(!base_.is_self || typeid(base_.mapper) == typeid(MappleMapper));
    if (may_repeat && mapping.is_repeatable)
      cache_.store(key, {output.chosen_variant, output.chosen_instances, mapping.rulings});
    return std::move(mapping.rulings);
  }

  // Every processor of a kind reaches the other memories alike.
  void keep_targets_that_reach(const Instances& instances, std::vector<Processor>& targets) const {
    for (const PhysicalInstance& instance : instances) {
      if (targets.size() > 1 && !instance.is_virtual_instance() &&
          instance.get_location().kind() == Memory::SOCKET_MEM)
        drop_if(targets, [&](Processor it) {
          return !rank_.topology.machine.has_affinity(it, instance.get_location());
        });
    }
  }

  void log(const Inventory& inventory, const Launch& launch, const Task& task,
           const Mapper::MapTaskOutput& output, const std::vector<ffi::Ruling>& rulings) const {
    const ffi::Place place = rank_.topology.place(output.target_procs.front());
    ffi::Record record{{}, {place.kind, place.node, {}}, output.task_priority, {}};
    std::copy_n(task.index_point.point_data, task.index_point.dim,
                std::back_inserter(record.point));
    for (const Processor target : output.target_procs)
      record.target.processors.push_back(rank_.topology.place(target).index);
    for (unsigned index = 0; index < rulings.size(); ++index) {
      if (const size_t made = index - task.regions.size(); index >= task.regions.size()) {
        record.regions.push_back({index, kind_of(output.output_targets[made]),
                                  layout_of(output.output_constraints[made]), rulings[index]});
      } else if (needs_instance(task.regions[index])) {
        record.regions.push_back(
            inventory.record(index, output.chosen_instances[index], rulings[index]));
      }
    }
    launch.plan->log(record);
  }

  Rank& rank_;
  const Base& base_;
  MappingCache cache_;
};

}  // namespace mapple
