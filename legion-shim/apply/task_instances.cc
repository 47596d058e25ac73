// A task's variant and instances, where no earlier task's will do.

#include "apply/callbacks.h"
#include "apply/instance_selector.h"
#include "compat/internals.h"
#include "facts/machine.h"

namespace mapple {
namespace {

struct TaskInstances : InstanceSelector {
  const TaskLaunch& launch;
  const Task& task;
  // The base mapper is shown this copy.
  Mapper::MapTaskInput input;
  Mapper::MapTaskOutput& output;
  VariantID variant = input.shard_variant;

  ffi::Selection select(bool is_waiting) {
    for (unsigned index = 0; index < task.regions.size(); ++index) {
      requirements.push_back({task.regions[index],
                              facts_of(task.regions[index], index, ffi::Role::Access),
                              &input.valid_instances[index], nullptr, &task});
      requirements.back().facts.is_premapped = contains(input.premapped_regions, index);
    }
    for (const RegionRequirement& it : task.output_regions)
      requirements.push_back({it, facts_of(it, requirements.size(), ffi::Role::Output)});
    const bool is_shard = input.shard_processor.exists();
    if (base.defaults != nullptr)
      choose(is_shard ? variant : base.best_variant(context, task, processors.front().kind()));
    ffi::MappingFacts facts{};
    facts.task = task.task_id;
    facts.is_shard = is_shard;
    facts.is_waiting = is_waiting;
    facts.recording = LaunchMetadata::of(rank, task).recording;
    facts.is_over_subclass = base.is_subclass();
    ffi::Selection selection = run(facts, [&](const ffi::Step& step, ffi::Answer& answer) {
      if (step.action == ffi::Action::AskBase) ask_base(step, answer);
      if (step.action == ffi::Action::AcquirePools) answer.is_so = acquire_pools();
      if (step.action == ffi::Action::ListColocations) list_colocations(answer);
      if (step.action == ffi::Action::ShapeOutput) shape_output(step, answer);
    });
    if (output.abort_mapping) return selection;
    if (selection.repeats_target && processors.size() == 1)
      processors.push_back(processors.front());
    output.target_procs = processors;
    output.chosen_variant = variant;
    for (const uint32_t index : selection.tracked) output.untracked_valid_regions.erase(index);
    output.untracked_valid_regions.insert(selection.untracked.begin(), selection.untracked.end());
    return selection;
  }

  void choose(VariantID chosen) {
    variant = chosen;
    for (RequirementContext& it : requirements) it.variant = chosen;
  }

  void ask_base(const ffi::Step& step, ffi::Answer& answer) {
    input.premapped_regions.insert(input.premapped_regions.end(), step.members.begin(),
                                   step.members.end());
    base.map_task(context, task, input, output);
    answer.is_aborted = output.abort_mapping;
    if (output.abort_mapping) return;
    if (base.defaults == nullptr) follow_program(answer);
    // Only now, as the mapper may have replaced these vectors.
    for (size_t index = 0; index < task.regions.size(); ++index)
      requirements[index].answer = &output.chosen_instances[index];
    for (size_t made = 0; made < task.output_regions.size(); ++made) {
      RequirementContext& it = requirements[task.regions.size() + made];
      it.memory = output.output_targets[made];
      if (base.defaults == nullptr || base.is_subclass())
        it.output_layout = &output.output_constraints[made];
    }
    answer.untracked = to_rust(output.untracked_valid_regions);
  }

  // Takes the processor and variant of the program's mapper, as far as the rules leave them open.
  void follow_program(ffi::Answer& answer) {
    answer.features_of_base = features_of(output);
    const Processors& named = output.target_procs;
    const Processor prepared = named.empty() ? task.target_proc : named.front();
    const bool is_off_kind =
        launch.schedule.fixes_kind && prepared.kind() != task.target_proc.kind();
    if (processors.empty())
      processors = is_off_kind || named.empty() ? Processors{task.target_proc} : named;
    choose(input.shard_processor.exists() ? variant : output.chosen_variant);
    answer.is_moved = processors.front() != prepared;
    if (answer.is_moved) follow_processor();
    answer.has_other_variant = variant != output.chosen_variant;
    if (!answer.has_other_variant) return;
    for (unsigned index = 0; index < task.regions.size(); ++index) {
      Instances fitting = output.chosen_instances[index];
      std::set<FieldID> missing;
      if (requirements[index].facts.has_access && !is_virtual(fitting))
        runtime->filter_instances(context, task, index, variant, fitting, missing);
      if (!missing.empty()) answer.misfits.push_back(index);
    }
  }

  // Moves the rest of what the program's mapper chose for another processor.
  void follow_processor() {
    const Processor target = processors.front();
    std::vector<VariantID> variants;
    runtime->find_valid_variants(context, task.task_id, variants, target.kind());
    if (!contains(variants, variant)) choose(base.best_variant(context, task, target.kind()));
    const std::vector<Memory> reach = memories_in_reach({target});
    const auto nearby = [&](Memory memory) {
      return memory.exists() ? first_of_kind(reach, memory.kind(), reach.front()) : memory;
    };
    for (Memory& memory : output.output_targets) memory = nearby(memory);
    for (Memory& memory : output.future_locations) memory = nearby(memory);
    for (const auto& [memory, bounds] : std::exchange(output.leaf_pool_bounds, {}))
      output.leaf_pool_bounds[nearby(memory)] = bounds;
  }

  // Taken before its instances, these are the task's. Tasks that were mapped earlier give theirs
  // back as they end, so it waits a while for room; then Legion reports that there is none.
  bool acquire_pools() {
    const std::vector<compat::Pool> pools = compat::pools_of(task.task_id, variant);
    for (const compat::Pool& pool : pools) {
      const Memory memory =
          first_of_kind(memories_in_reach({processors.front()}), pool.kind, Memory::NO_MEMORY);
      if (!memory.exists() || !pool.can_escape) continue;
      const auto deadline =
          std::chrono::steady_clock::now() + std::chrono::milliseconds(rank.settings.patience_ms);
      wait_until(rank.idle.slots_changed, [&] {
        if (runtime->acquire_pool(context, memory, pool.bounds)) return true;
        rank.idle.start();
        return pool.bounds.size > memory.capacity() || std::chrono::steady_clock::now() > deadline;
      });
    }
    return !pools.empty();
  }

  void list_colocations(ffi::Answer& answer) const {
    for (const ColocationConstraint& it :
         runtime->find_execution_constraints(context, task.task_id, variant).colocation_constraints)
      answer.colocations.push_back({to_rust(it.indexes)});
  }

  // Legion makes the instance later.
  void shape_output(const ffi::Step& step, ffi::Answer& answer) {
    const size_t made = step.requirement - task.regions.size();
    const LayoutConstraintSet ruled = constraints_for(step, answer);
    const ffi::Shape& shape = step.attempt.shapes.front();
    LayoutConstraintSet& constraints = output.output_constraints[made];
    output.output_targets[made] = Memory{step.attempt.memory};
    if (shape.sets_order) constraints.ordering_constraint = ruled.ordering_constraint;
    if (shape.layout.alignment > 0) constraints.alignment_constraints = ruled.alignment_constraints;
  }
};

}  // namespace

ffi::Selection select_task_instances(const MapperCall& call, const TaskLaunch& launch,
                                     const Task& task, const Mapper::MapTaskInput& input,
                                     Mapper::MapTaskOutput& output, Processors targets,
                                     bool is_waiting) {
  TaskInstances instances{{call, launch, task}, launch, task, input, output};
  instances.processors = std::move(targets);
  return instances.select(is_waiting);
}

}  // namespace mapple
