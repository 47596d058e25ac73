// map_task, where a task like an earlier one gets the same instances without asking anyone.
#pragma once

#include <mapple/mapper.h>

#include "mapping_cache.h"
#include "task_mapping.h"

namespace mapple {

class TaskMapper {
 public:
  TaskMapper(Rank& rank, const Base& base) : rank_(rank), base_(base) {}

  void map(MapperContext context, const Placed& launch, const Task& task,
           const Mapper::MapTaskInput& input, Mapper::MapTaskOutput& output) {
    const Inventory inventory{rank_, base_.runtime, context};
    std::vector<Processor> targets = input.shard_processor.exists()
                                         ? std::vector{input.shard_processor}
                                     : base_.is_self ? std::vector<Processor>()
                                                     : ruled_targets(launch, task);
    std::vector<ffi::Ruling> rulings;
    if (base_.defaults == nullptr) {
      TaskMapping mapping(inventory, base_, launch, task, input, output, std::move(targets));
      mapping.map_after_base(launch.schedule.has_kind);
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

    if (launch.subject->summary.reduces)
      separate_reductions(inventory, launch, task, rulings, output);
    if (output.target_procs.size() > 1) keep_targets_that_reach(output);
    if (rank_.settings.logs) log(inventory, launch, task, output, rulings);
  }

  // Empty where the base mapper chooses.
  std::vector<Processor> ruled_targets(const Placed& launch, const Task& task) const {
    const ffi::Targets ruled = launch.schedule.targets;
    if (ruled != ffi::Targets::Candidates)
      return std::vector(ruled == ffi::Targets::Pinned ? 1 : 0, task.target_proc);
    const ffi::Place place = rank_.topology.place(task.target_proc);
    std::vector<Processor> targets;
    for (const ffi::Place member :
         launch.plan->candidates(point_of(task), place, rank_.topology.peers(place).size()))
      targets.push_back(rank_.topology.processor(member));
    return targets;
  }

  static std::optional<TaskPriority> ruled_priority(const Placed& launch, const Task& task) {
    const ffi::Priority priority =
        launch.priority ? *launch.priority
                        : launch.plan->priority(point_of(task), kind_of(task.target_proc));
    return priority.is_ruled ? std::optional(priority.value) : std::nullopt;
  }

 private:
  struct Protected : DefaultMapper {
    using DefaultMapper::DEFAULT_CACHE_POLICY_ENABLE;
  };
  std::vector<ffi::Ruling> map_or_repeat(const Inventory& inventory, const Placed& launch,
                                         const Task& task, const Mapper::MapTaskInput& input,
                                         Mapper::MapTaskOutput& output,
                                         std::vector<Processor> targets) {
    const MapperContext context = inventory.context;
    const bool may_repeat = task.output_regions.empty() && input.premapped_regions.empty() &&
                            base_.defaults->default_policy_select_task_cache_policy(
                                context, task) == Protected::DEFAULT_CACHE_POLICY_ENABLE;
    const Processor processor = targets.front();
    const auto key = [&]() -> auto& {
      return cache_.key_of(*launch.subject, task, processor, input.shard_variant);
    };
    if (const auto* earlier =
            may_repeat ? cache_.find(key(), launch.subject->summary.reads_region_names) : nullptr) {
      std::vector<ffi::Ruling> rulings;
      if (rank_.settings.logs || launch.subject->summary.reduces) rulings = earlier->rulings;
      output.chosen_variant = earlier->variant;
      for (const auto& [index, instance] : earlier->instances)
        output.chosen_instances[index].push_back(instance);
      // Legion may have collected one of them.
      if (base_.runtime->acquire_instances(context, output.chosen_instances)) {
        output.target_procs = std::move(targets);
        output.task_priority = base_.defaults->default_policy_select_task_priority(context, task);
        return rulings;
      }
      base_.runtime->release_instances(context, output.chosen_instances);
      output.chosen_instances.assign(task.regions.size(), {});
    }
    TaskMapping mapping(inventory, base_, launch, task, input, output, std::move(targets));
    // A subclass may have policies for instances that only DefaultMapper's map_task asks.
    mapping.map_before_base(!base_.is_self || typeid(base_.mapper) == typeid(MappleMapper));
    if (may_repeat && mapping.is_repeatable) cache_.store(key(), output, mapping.rulings);
    return std::move(mapping.rulings);
  }

  static void separate_reductions(const Inventory& inventory, const Placed& launch,
                                  const Task& task, const std::vector<ffi::Ruling>& rulings,
                                  Mapper::MapTaskOutput& output) {
    const bool is_leaf =
        inventory.runtime->is_leaf_variant(inventory.context, task.task_id, output.chosen_variant);
    for (size_t index = 0; index < task.regions.size(); ++index) {
      const ffi::Ruling ruling = rulings[index];
      if (!Reductions(inventory).separate(task, task.regions[index], ruling.is_private,
                                          output.chosen_instances[index], !is_leaf) &&
          ruling.is_private)
        launch.plan->report_sharing(ruling.layout);
    }
  }

  // Every processor of a kind reaches the other memories alike.
  void keep_targets_that_reach(Mapper::MapTaskOutput& output) const {
    for (const Instances& instances : output.chosen_instances) {
      if (instances.empty() || is_virtual(instances)) continue;
      if (const Memory memory = instances.front().get_location();
          memory.kind() == Memory::SOCKET_MEM)
        drop_if(output.target_procs,
                [&](Processor it) { return !rank_.topology.machine.has_affinity(it, memory); });
    }
  }

  void log(const Inventory& inventory, const Placed& launch, const Task& task,
           const Mapper::MapTaskOutput& output, const std::vector<ffi::Ruling>& rulings) const {
    const ffi::Place place = rank_.topology.place(output.target_procs.front());
    ffi::Record record{{}, {place.kind, place.node, {}}, output.task_priority, {}};
    std::copy_n(task.index_point.point_data, task.index_point.dim,
                std::back_inserter(record.point));
    for (const Processor target : output.target_procs) {
      const uint32_t index = rank_.topology.place(target).index;
      if (!contains(record.target.processors, index)) record.target.processors.push_back(index);
    }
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
