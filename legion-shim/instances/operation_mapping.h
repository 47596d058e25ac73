// One mapper call that gives instances to a copy, a partition, an inline mapping or an epoch.
#pragma once

#include "lodger.h"

namespace mapple {

class OperationMapping : Inventory {
 public:
  // The instances are relative to the processor that a function gives, or else to the parent's.
  template <typename Op>
  OperationMapping(Rank& rank, const Base& base, MapperContext context, Launch launch, const Op& op)
      : Inventory{rank, base.runtime, context},
        base_(base),
        launch_(std::move(launch)),
        point_(point_of(op)),
        processor_(op.get_parent_task()->current_proc) {
    if (!launch_.plan->is_placed()) return;
    const ffi::Target target = launch_.plan->target(point_);
    processor_ = rank.topology.processor({target.kind, target.node, target.processors.front()});
  }

  void map(const InlineMapping& op, Mapper::MapInlineInput input, Mapper::MapInlineOutput& output) {
    if (op.get_parent_task()->get_total_shards() > 1)
      hide_partial(op.requirement, input.valid_instances);
    add(op.requirement, ffi::Role::Access, input.valid_instances);
    if (op.layout_constraint_id != 0)
      sites_[0].demanded = {&runtime->find_layout_constraints(context, op.layout_constraint_id)};
    hide_sealed(op.requirement, input.valid_instances);
    map_sites({&output.chosen_instances}, [&] { base_.map_inline(context, op, input, output); });
    if (!ruled_[0].instances.empty()) output.track_valid_region = true;
    Reductions(*this).separate(op, op.requirement, false, output.chosen_instances);
  }

  void map(const Partition& op, Mapper::MapPartitionInput input,
           Mapper::MapPartitionOutput& output) {
    add(op.requirement, ffi::Role::Partition, input.valid_instances);
    hide_compact(input.valid_instances);
    // Legion refuses a framebuffer here. DefaultMapper can pass one on, or make an instance in one.
    drop_if(input.valid_instances, [](const PhysicalInstance& it) {
      return it.get_location().kind() == Memory::GPU_FB_MEM;
    });
    sites_[0].needs_mapping = base_.defaults != nullptr &&
                              op.get_parent_task()->current_proc.kind() == Processor::TOC_PROC &&
                              !covers(input.valid_instances, op.requirement.privilege_fields);
    map_sites({&output.chosen_instances}, [&] { base_.map_partition(context, op, input, output); });
    if (!ruled_[0].instances.empty()) output.track_valid_region = true;
  }

  void map(const Copy& op, Mapper::MapCopyInput input, Mapper::MapCopyOutput& output) {
    std::vector<Instances> indirect(op.src_indirect_requirements.size() +
                                    op.dst_indirect_requirements.size());
    std::vector<Instances*> offered, chosen;
    const auto add_all = [&](const auto& requirements, auto& valid, bool is_source) {
      for (size_t pair = 0; pair < requirements.size(); ++pair) {
        const bool is_indirect = pair < op.src_indirect_requirements.size() ||
                                 pair < op.dst_indirect_requirements.size();
        const bool reduces = op.dst_requirements[pair].privilege == LEGION_REDUCE;
        if (is_indirect) hide_compact(valid[pair]);
        add(requirements[pair],
            requirements[pair].is_restricted() ? ffi::Role::Restricted
            : is_indirect                      ? ffi::Role::Indirect
            : is_source && !reduces            ? ffi::Role::CopySource
                                               : ffi::Role::CopyEnd,
            valid[pair]);
        // DefaultMapper would make a reduction instance, which later mappings take for data.
        sites_.back().needs_mapping = !covers(valid[pair], requirements[pair].privilege_fields) &&
                                      base_.defaults != nullptr &&
                                      requirements[pair].privilege == LEGION_REDUCE;
        offered.push_back(&valid[pair]);
      }
    };
    add_all(op.src_requirements, input.src_instances, true);
    add_all(op.dst_requirements, input.dst_instances, false);
    add_all(op.src_indirect_requirements, input.src_indirect_instances, false);
    add_all(op.dst_indirect_requirements, input.dst_indirect_instances, false);
    for (auto* list : {&output.src_instances, &output.dst_instances, &indirect}) {
      for (Instances& instances : *list) chosen.push_back(&instances);
    }
    const auto for_each_indirect = [&](auto visit) {
      auto next = indirect.begin();
      for (PhysicalInstance& instance : output.src_indirect_instances) visit(instance, *next++);
      for (PhysicalInstance& instance : output.dst_indirect_instances) visit(instance, *next++);
    };
    map_sites(chosen, [&] {
      for (size_t index = 0; index < offered.size(); ++index) {
        if (!ruled_[index].instances.empty() && !is_virtual(ruled_[index].instances))
          *offered[index] = ruled_[index].instances;
      }
      base_.map_copy(context, op, input, output);
      for_each_indirect(
          [](const PhysicalInstance& instance, Instances& list) { list = {instance}; });
    });
    for_each_indirect(
        [](PhysicalInstance& instance, const Instances& list) { instance = list.front(); });
    for (unsigned index = 0; index < op.src_requirements.size(); ++index) {
      if (!ruled_[index].instances.empty()) output.untracked_valid_srcs.erase(index);
    }
  }

 private:
  void add(const RegionRequirement& requirement, ffi::Role role, const Instances& valid) {
    sites_.push_back({unsigned(sites_.size()), {&requirement}, role, {processor_}, valid});
    ruled_.emplace_back();
  }

  // Partitions, gathers and scatters read any affine instance, even another rank's, but no compact
  // one.
  void hide_compact(Instances& instances) const {
    drop_if(instances, [&](const PhysicalInstance& it) {
      const SpecializedConstraint& special = constraints_of(it).specialized_constraint;
      return special.is_compact() && special.no_access;
    });
  }

  // Legion aborts if the shards of an inline mapping split its fields among instances differently.
  static void hide_partial(const RegionRequirement& requirement, Instances& instances) {
    if (requirement.is_restricted()) return;
    drop_if(instances, [&](const PhysicalInstance& it) {
      return !it.is_external_instance() && !covers({it}, requirement.privilege_fields);
    });
  }

  // As for tasks, the rules go before DefaultMapper and after a program's own mapper.
  template <typename AskBase>
  void map_sites(const std::vector<Instances*>& chosen, AskBase ask_base) {
    if (base_.defaults == nullptr) ask_base();
    for (Site& site : sites_) {
      if (base_.defaults == nullptr) site.usual = *chosen[site.index];
      if (launch_.subject->summary.has_region_rules || site.needs_mapping) lodge(site);
    }
    const auto is_left = [](const Lodged& it) { return it.instances.empty(); };
    if (base_.defaults != nullptr && std::any_of(ruled_.begin(), ruled_.end(), is_left)) ask_base();

    const ffi::Place place = rank.topology.place(processor_);
    launch_.plan->schedule(place.kind);
    ffi::Record record{{}, {place.kind, place.node, {place.index}}, 0, {}};
    std::copy(point_.begin(), point_.end(), std::back_inserter(record.point));
    for (Site& site : sites_) {
      Instances& instances = *chosen[site.index];
      // Legion would apply pending reductions to the copy of a virtual source alone, and forget
      // them.
      if (site.role == ffi::Role::CopySource && is_left(ruled_[site.index]) &&
          !covers(instances, site.fields()) &&
          Reductions(*this).may_be_pending(site.requirement(), false)) {
        site.needs_mapping = true;
        site.usual.clear();
        lodge(site);
      }
      if (!is_left(ruled_[site.index])) instances = ruled_[site.index].instances;
      note(launch_.subject->name, site.requirement(), instances);
      if (rank.settings.logs)
        record.regions.push_back(
            Inventory::record(site.index, instances, ruled_[site.index].ruling));
    }
    if (rank.settings.logs) launch_.plan->log(record);
    rank.send_notices(runtime, context);
  }

  void lodge(const Site& site) {
    Instances made;
    if (needs_instance(site.requirement()))
      ruled_[site.index] =
          Lodger(*this, base_, *launch_.subject, site, made).lodge().value_or(Lodged());
  }

  const Base& base_;
  const Launch launch_;
  const rust::Slice<const int64_t> point_;
  Processor processor_;
  std::vector<Site> sites_;
  std::vector<Lodged> ruled_;
};

// The first task's rules decide the instances that tasks of a must-epoch launch share. `site` has
// their processors and what the base mapper chose. Returns none if that stands.
inline Instances share_in_epoch(const Inventory& inventory, const Base& base, const Launch& launch,
                                const std::vector<const Task*>& tasks,
                                const std::vector<unsigned>& indexes, Site site) {
  if (!launch.subject->summary.has_region_rules && !site.needs_mapping) return {};
  for (size_t member = 0; member < tasks.size(); ++member) {
    const Task& task = *tasks[member];
    site.requirements.push_back(&task.regions[indexes[member]]);
    const VariantID variant = base.variant(inventory.context, task, site.processors[member].kind());
    site.add_demands(inventory.runtime, inventory.context, task, variant, indexes[member]);
  }
  // A task that has the region without access need not reach it.
  for (size_t member = tasks.size(); member-- > 0 && site.processors.size() > 1;) {
    if (site.requirements[member]->is_no_access())
      site.processors.erase(site.processors.begin() + std::ptrdiff_t(member));
  }
  Instances made;
  return Lodger(inventory, base, *launch.subject, site, made).lodge().value_or(Lodged()).instances;
}

}  // namespace mapple
