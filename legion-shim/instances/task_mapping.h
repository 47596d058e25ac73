// One call of map_task. Rules take the requirements that they match, and the base mapper the rest.
#pragma once

#include "lodger.h"

namespace mapple {

class TaskMapping : Inventory {
 public:
  std::vector<ffi::Ruling> rulings;
  bool is_repeatable = true;

  // `targets` are the task's processors; they may be empty over a program's own mapper.
  TaskMapping(const Inventory& inventory, const Base& base, const Launch& launch, const Task& task,
              const Mapper::MapTaskInput& input, Mapper::MapTaskOutput& output,
              std::vector<Processor> targets)
      : Inventory(inventory),
        rulings(task.regions.size() + task.output_regions.size()),
        base_(base),
        launch_(launch),
        task_(task),
        input_(input),
        output_(output),
        targets_(std::move(targets)),
        ruled_(task.regions.size()) {}

  // DefaultMapper aborts where it finds no room, so the rules go first. `takes_all` leaves it
  // nothing.
  void map_before_base(bool takes_all) {
    variant_ = input_.shard_processor.exists()
                   ? input_.shard_variant
                   : base_.variant(context, task_, targets_.front().kind());
    if (launch_.subject->summary.has_region_rules) lodge_all([&](unsigned) { return takes_all; });
    ask_base();
    // Its cache knows nothing of rules, tags or versions.
    const auto is_unfit = [&](unsigned index) {
      const Instances& chosen = output_.chosen_instances[index];
      const auto is_hidden = [&](const PhysicalInstance& it) {
        return is_sealed(task_.regions[index], it);
      };
      return chosen.empty() || std::any_of(chosen.begin(), chosen.end(), is_hidden);
    };
    for (unsigned index = 0; index < task_.regions.size(); ++index) {
      if (is_open(index) && is_unfit(index))
        lodge(index, /*needs_mapping=*/true, /*is_crowded=*/true);
    }
    finish();
  }

  // Whatever a rule leaves open must be as the program's mapper has it, so that goes first.
  void map_after_base(bool has_kind) {
    ask_base();
    if (output_.abort_mapping) return;
    const Processor prepared =
        output_.target_procs.empty() ? task_.target_proc : output_.target_procs.front();
    const bool strays = has_kind && prepared.kind() != task_.target_proc.kind();
    if (targets_.empty())
      targets_ = strays || output_.target_procs.empty() ? std::vector{task_.target_proc}
                                                        : output_.target_procs;
    const bool is_moved = targets_.front() != prepared;
    const std::vector<Memory> reach =
        is_moved ? rank.topology.memories({targets_.front()}) : std::vector<Memory>();
    variant_ = input_.shard_processor.exists() ? input_.shard_variant : output_.chosen_variant;
    if (is_moved) follow_processor(reach);
    usual_ = output_.chosen_instances;
    const bool has_other_variant = variant_ != output_.chosen_variant;
    if (has_other_variant) launch_.plan->report_move();
    const auto is_stranded = [&](unsigned index) {
      const auto is_far = [&](const PhysicalInstance& it) {
        if (it.is_virtual_instance()) return false;
        const Memory at = it.get_location();
        return !rank.topology.machine.has_affinity(targets_.front(), at) ||
               (at.kind() == Memory::GPU_FB_MEM && at != first_of_kind(reach, at.kind()));
      };
      Instances fitting = usual_[index];
      std::set<FieldID> missing;
      if (has_other_variant && !is_virtual(fitting))
        runtime->filter_instances(context, task_, index, variant_, fitting, missing);
      if (!missing.empty()) usual_[index].clear();
      const bool is_lost =
          !missing.empty() || (is_moved && !task_.regions[index].is_no_access() &&
                               std::any_of(fitting.begin(), fitting.end(), is_far));
      if (is_lost) launch_.plan->report_move();
      return is_lost;
    };
    if (is_moved || has_other_variant || launch_.subject->summary.has_region_rules)
      lodge_all(is_stranded);
    finish();
  }

 private:
  bool is_open(unsigned index) const {
    return needs_instance(task_.regions[index]) && ruled_[index].empty() &&
           !contains(input_.premapped_regions, index);
  }

  // In the memory that Realm keeps for attached data.
  static bool is_outside(const PhysicalInstance& instance) {
    return instance.is_external_instance() && instance.get_location().capacity() == 0;
  }

  bool needs_one_target() const {
    return task_.concurrent_task || task_.must_epoch_task || input_.shard_processor.exists();
  }

  void ask_base() {
    if (!rank.settings.has_region_rules) return base_.map_task(context, task_, input_, output_);
    Mapper::MapTaskInput visible = input_;
    for (unsigned index = 0; index < ruled_.size(); ++index) {
      if (!ruled_[index].empty()) visible.premapped_regions.push_back(index);
      if (is_open(index)) hide_sealed(task_.regions[index], visible.valid_instances[index]);
    }
    base_.map_task(context, task_, visible, output_);
  }

  // Moves the rest of what the program's mapper chose for another processor.
  void follow_processor(const std::vector<Memory>& reach) {
    std::vector<VariantID> variants;
    runtime->find_valid_variants(context, task_.task_id, variants, targets_.front().kind());
    if (!contains(variants, variant_))
      variant_ = base_.variant(context, task_, targets_.front().kind());
    const auto nearby = [&](Memory memory) {
      return memory.exists() ? first_of_kind(reach, memory.kind(), reach.front()) : memory;
    };
    for (Memory& memory : output_.output_targets) memory = nearby(memory);
    for (Memory& memory : output_.future_locations) memory = nearby(memory);
    for (const auto& [memory, bounds] : std::exchange(output_.leaf_pool_bounds, {}))
      output_.leaf_pool_bounds[nearby(memory)] = bounds;
  }

  // If a requirement finds no room, those before it may have taken more than they need.
  template <typename NeedsMapping>
  void lodge_all(NeedsMapping needs_mapping) {
    Pools::acquire(rank, runtime, context, task_.task_id, variant_, targets_.front());
    is_repeatable &= internals::pools_of(task_.task_id, variant_).empty();
    for (const bool is_crowded : {false, true}) {
      bool fits = true;
      for (unsigned index = 0; fits && index < ruled_.size(); ++index)
        fits = !is_open(index) || lodge(index, needs_mapping(index), is_crowded);
      if (fits) return;
      for (const PhysicalInstance& instance : std::exchange(made_, {})) discard(instance);
      ruled_.assign(ruled_.size(), {});
    }
  }

  bool lodge(unsigned index, bool needs_mapping, bool is_crowded) {
    Site site{index, {}, ffi::Role::Access, {targets_.front()}, input_.valid_instances[index]};
    if (!usual_.empty()) site.usual = usual_[index];
    site.valid.insert(site.valid.begin(), site.usual.begin(), site.usual.end());
    drop_if(site.valid, [&](const PhysicalInstance& it) {
      return !it.is_normal_instance() || (needs_one_target() && is_outside(it));
    });
    site.needs_mapping = needs_mapping;
    site.is_crowded = is_crowded;
    const std::vector<unsigned> members = colocated_with(index);
    for (const unsigned member : members) {
      site.requirements.push_back(&task_.regions[member]);
      site.add_demands(runtime, context, task_, variant_, member);
    }
    const std::optional<Lodged> lodged =
        Lodger(*this, base_, *launch_.subject, site, made_).lodge(!is_crowded);
    if (!lodged) return false;
    is_repeatable &= lodged->is_repeatable;
    for (const unsigned member : members)
      std::tie(ruled_[member], rulings[member]) = std::tie(lodged->instances, lodged->ruling);
    return true;
  }

  // The requirements that the variant wants in the same instances as `index`, itself first.
  std::vector<unsigned> colocated_with(unsigned index) const {
    std::vector<unsigned> members{index};
    for (size_t next = 0; next < members.size(); ++next) {
      for (const ColocationConstraint& group :
           runtime->find_execution_constraints(context, task_.task_id, variant_)
               .colocation_constraints) {
        for (const unsigned other : group.indexes) {
          if (group.indexes.count(members[next]) > 0 && other < ruled_.size() && is_open(other) &&
              !contains(members, other))
            members.push_back(other);
        }
      }
    }
    return members;
  }

  void finish() {
    for (const Instances& instances : ruled_) {
      if (std::none_of(instances.begin(), instances.end(), is_outside)) continue;
      // Legion's check of the mapper sees that memory from a list of processors, but not from one.
      if (targets_.size() == 1) targets_.push_back(targets_.front());
      is_repeatable = false;
    }
    output_.target_procs = targets_;
    output_.chosen_variant = variant_;
    for (unsigned index = 0; index < ruled_.size(); ++index) {
      if (!ruled_[index].empty()) output_.chosen_instances[index] = ruled_[index];
      if (!ruled_[index].empty()) output_.untracked_valid_regions.erase(index);
      if (rulings[index].collect != 0) output_.untracked_valid_regions.insert(index);
      note(launch_.subject->name, task_.regions[index], output_.chosen_instances[index]);
    }
    for (unsigned index = 0;
         launch_.subject->summary.has_region_rules && index < task_.output_regions.size();
         ++index) {
      Site site{unsigned(ruled_.size() + index),
                {&task_.output_regions[index]},
                ffi::Role::Output,
                targets_};
      site.usual_memory = output_.output_targets[index];
      rulings[site.index] =
          Lodger(*this, base_, *launch_.subject, site, made_)
              .outline(output_.output_targets[index], output_.output_constraints[index]);
    }
  }

  const Base& base_;
  const Launch& launch_;
  const Task& task_;
  const Mapper::MapTaskInput& input_;
  Mapper::MapTaskOutput& output_;
  std::vector<Processor> targets_;
  VariantID variant_ = 0;
  // For each requirement, what the program's mapper and the rules chose.
  std::vector<Instances> usual_, ruled_;
  Instances made_;
};

}  // namespace mapple
