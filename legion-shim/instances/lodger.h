// Makes the core's attempts for one requirement, until one gives it instances.
#pragma once

#include "pools.h"
#include "site.h"

namespace mapple {

struct Lodged {
  // Empty if the requirement is left to the base mapper.
  Instances instances;
  ffi::Ruling ruling{};
  // Whether the same launch would get the same again.
  bool is_repeatable = true;
};

class Lodger : Inventory {
 public:
  // New instances are added to `made`.
  Lodger(const Inventory& inventory, const Base& base, const Subject& subject, const Site& site,
         Instances& made)
      : Inventory(inventory),
        base_(base),
        site_(site),
        survey_(inventory, base, subject, site),
        lodging_(ffi::lodge(*subject.rules, survey_.facts)),
        made_(made) {}

  // If every attempt fails it ends the job, or with `may_fail` returns nothing.
  std::optional<Lodged> lodge(bool may_fail = false) {
    Lodged lodged;
    const rust::Vec<ffi::Attempt> attempts = lodging_->attempts();
    std::vector<ffi::Setback> setbacks;
    for (const ffi::Attempt& attempt : attempts) {
      ffi::Setback setback{};
      lodged.instances = make(attempt, setback);
      lodged.is_repeatable &= !attempt.frees_eagerly && !is_simultaneous(site_.requirement()) &&
                              (attempt.source != ffi::Source::Asked || !lodged.instances.empty());
      if (!lodged.instances.empty()) break;
      setbacks.push_back(setback);
    }
    std::vector<ffi::Instance> holders;
    if (!attempts.empty() && lodged.instances.empty()) {
      if (may_fail) return std::nullopt;
      for (const PhysicalInstance& holder :
           setbacks.back().lacking_bytes > 0 ? within(memory_of(attempts.back())) : Instances())
        holders.push_back(identity_of(holder));
    }
    lodged.ruling = settle(setbacks, holders);
    return lodged;
  }

  // For an output region, whose instance Legion makes later.
  ffi::Ruling outline(Memory& memory, LayoutConstraintSet& constraints) {
    if (const auto attempts = lodging_->attempts(); !attempts.empty()) {
      const LayoutConstraintSet ruled = wanted(attempts.front(), survey_.groups.front(), 0);
      const ffi::Shape& shape = attempts.front().shapes.front();
      memory = memory_of(attempts.front());
      if (shape.sets_order) constraints.ordering_constraint = ruled.ordering_constraint;
      if (shape.layout.alignment > 0)
        constraints.alignment_constraints = ruled.alignment_constraints;
      if (shape.layout.c_order)
        rank.job->holdings().rule_output(site_.requirement().region.get_tree_id());
    }
    return settle({}, {});
  }

 private:
  ffi::Ruling settle(const std::vector<ffi::Setback>& setbacks,
                     const std::vector<ffi::Instance>& holders) {
    return lodging_->settle(view(setbacks), rank.topology.place(site_.processors.front()),
                            view(holders));
  }

  Memory memory_of(const ffi::Attempt& attempt) const {
    return attempt.memory == ffi::Memory::Other
               ? survey_.usual_memory
               : first_of_kind(survey_.reach, memory_kinds.at(size_t(attempt.memory)));
  }

  Instances make(const ffi::Attempt& attempt, ffi::Setback& setback) {
    if (attempt.source == ffi::Source::Virtual) return {PhysicalInstance::get_virtual_instance()};
    if (attempt.source == ffi::Source::Shared)
      return runtime->acquire_instances(context, survey_.shared) ? survey_.shared : Instances();
    Instances instances;
    for (const LayoutConstraintSet& constraints : wanted(attempt)) {
      const bool is_found = attempt.source == ffi::Source::Valid
                                ? find_valid(attempt, constraints, instances)
                                : find_or_create(attempt, constraints, instances, setback);
      if (!is_found) return {};
    }
    return instances;
  }

  // The constraints of each instance. None if the attempt adds nothing to a later one.
  std::vector<LayoutConstraintSet> wanted(const ffi::Attempt& attempt) const {
    const bool grows =
        attempt.source == ffi::Source::AllFields || attempt.source == ffi::Source::Enclosing;
    std::vector<LayoutConstraintSet> sets;
    if (grows && base_.defaults == nullptr) return sets;
    // The program's kernels may count on the layout that its mapper gives them.
    if (!attempt.shapes.front().is_ruled && !site_.usual.empty() &&
        covers(site_.usual, site_.fields())) {
      for (const PhysicalInstance& usual : site_.usual) {
        if (usual.is_virtual_instance()) continue;
        sets.push_back(constraints_of(usual));
        sets.back().memory_constraint = {};
        sets.back().pointer_constraint = {};
      }
      return sets;
    }
    for (FieldGroup group : survey_.groups) {
      if (attempt.source == ffi::Source::AllFields) {
        const size_t asked = std::exchange(group.fields, {}).size();
        base_.defaults->default_policy_select_constraint_fields(context, site_.requirement(),
                                                                group.fields);
        if (group.is_named || group.fields.size() <= asked) return {};
      }
      sets.push_back(wanted(attempt, group, sets.size()));
    }
    return sets;
  }

  LayoutConstraintSet wanted(const ffi::Attempt& attempt, const FieldGroup& group,
                             size_t number) const {
    const RegionRequirement& requirement = site_.requirement();
    const int dimensions = requirement.region.get_dim();
    LayoutConstraintSet set =
        constrain(group, attempt.shapes[number], dimensions, site_.redop(), [&](FieldID field) {
          return site_.redop() != 0 ? Runtime::get_reduction_op(site_.redop())->sizeof_rhs
                                    : runtime->get_field_size(
                                          context, requirement.region.get_field_space(), field);
        });
    // DefaultMapper would wait for the bounds of an output region.
    if (set.ordering_constraint.ordering.empty() && base_.defaults != nullptr &&
        requirement.privilege != LEGION_REDUCE && site_.role != ffi::Role::Output)
      base_.defaults->default_policy_select_constraints(context, set, memory_of(attempt),
                                                        requirement);
    if (set.ordering_constraint.ordering.empty())
      set.ordering_constraint = ordering_of(false, false, dimensions, false);
    return set;
  }

  bool is_tight(const LayoutConstraintSet& constraints) const {
    const SpecializedConstraint& special = constraints.specialized_constraint;
    return special.is_exact() || special.is_compact() ||
           (base_.reads_tags && (site_.requirement().tag & DefaultMapper::EXACT_REGION) != 0);
  }

  static bool has_no_more_fields(const PhysicalInstance& instance,
                                 const LayoutConstraintSet& constraints) {
    std::set<FieldID> fields;
    instance.get_fields(fields);
    return fields.size() == constraints.field_constraint.field_set.size();
  }

  bool find_valid(const ffi::Attempt& attempt, LayoutConstraintSet constraints,
                  Instances& instances) const {
    const Memory memory = memory_of(attempt);
    const ffi::Shape& shape = attempt.shapes.front();
    const auto find = [&] {
      for (const PhysicalInstance& valid : site_.valid) {
        // Attached data has a memory of its own, and is as large as the region that it was attached
        // to.
        const bool is_attached =
            valid.is_external_instance() && valid.get_location().kind() == memory.kind();
        if (!is_attached && valid.get_location() != memory) continue;
        const Domain bounds =
            is_tight(constraints)
                ? internals::domain_of(runtime, context,
                                       site_.requirement().region.get_index_space())
                : Domain();
        if ((is_tight(constraints) && !(is_attached && valid.get_instance_domain() == bounds)) ||
            !valid.entails(constraints) ||
            (shape.has_own_fields && !has_no_more_fields(valid, constraints)) ||
            !runtime->acquire_instance(context, valid))
          continue;
        if (!contains(instances, valid)) instances.push_back(valid);
        return true;
      }
      return false;
    };
    if (find()) return true;
    // Arrays of fields can come from several instances.
    const FieldConstraint fields = constraints.field_constraint;
    if (layout_of(constraints).array_of_structs || fields.contiguous || fields.inorder ||
        !constraints.alignment_constraints.empty())
      return false;
    return std::all_of(fields.field_set.begin(), fields.field_set.end(), [&](FieldID field) {
      constraints.field_constraint.field_set = {field};
      return find();
    });
  }

  bool find_or_create(const ffi::Attempt& attempt, const LayoutConstraintSet& constraints,
                      Instances& instances, ffi::Setback& setback) {
    const Memory memory = memory_of(attempt);
    std::vector<LogicalRegion> regions;
    for (const RegionRequirement* it : site_.requirements) regions.push_back(it->region);
    if (attempt.source != ffi::Source::Asked && !is_tight(constraints))
      regions.front() = base_.defaults->default_policy_select_instance_region(
          context, memory, site_.requirement(), constraints, false, true);
    PhysicalInstance& instance = instances.emplace_back();
    const LayoutConstraint* unmet = nullptr;
    size_t footprint = 0;
    bool is_new = true, exists = false;
    if (attempt.shapes.front().has_own_fields) {
      Instances found;
      runtime->find_physical_instances(context, memory, constraints, regions, found, false,
                                       is_tight(constraints));
      for (const PhysicalInstance& other : found) {
        instance = other;
        if (has_no_more_fields(other, constraints) && runtime->acquire_instance(context, other))
          return true;
      }
      exists =
          runtime->create_physical_instance(context, memory, constraints, regions, instance, true,
                                            0, is_tight(constraints), &footprint, &unmet);
    } else {
      exists = runtime->find_or_create_physical_instance(context, memory, constraints, regions,
                                                         instance, is_new, true, 0,
                                                         is_tight(constraints), &footprint, &unmet);
    }
    if (!exists) {
      if (unmet == nullptr || unmet->get_constraint_kind() == LEGION_MEMORY_CONSTRAINT)
        setback.lacking_bytes = std::max<size_t>(footprint, 1);
      else
        setback.constraint =
            unmet->get_constraint_kind() == LEGION_SPECIALIZED_CONSTRAINT ? "storage" : "layout";
    }
    return exists && (!is_new || keep(attempt, instance));
  }

  bool keep(const ffi::Attempt& attempt, const PhysicalInstance& instance) {
    const Memory memory = instance.get_location();
    const size_t spare = std::max(memory.capacity() / 8 * attempt.spare_eighths,
                                  attempt.spares_pools ? Pools::largest(memory) : 0);
    if (spare > 0 && bytes_in(memory) + spare > memory.capacity()) {
      discard(instance);
      return false;
    }
    const bool reduces = site_.redop() != 0;
    GCPriority priority = reduces ? LEGION_GC_FIRST_PRIORITY : LEGION_GC_LAST_PRIORITY;
    if (base_.defaults != nullptr)
      priority = base_.defaults->default_policy_select_garbage_collection_priority(
          context, DefaultMapper::TASK_MAPPING, memory, instance, true, reduces);
    // A reader that applies reductions would free a kept one while Legion shows it to another.
    if (attempt.frees_eagerly)
      priority = attempt.is_kept ? LEGION_GC_FIRST_PRIORITY : internals::disposable(instance);
    runtime->set_garbage_collection_priority(context, instance, priority);
    made_.push_back(instance);
    return true;
  }

  const Base& base_;
  const Site& site_;
  const Survey survey_;
  const rust::Box<ffi::Lodging> lodging_;
  Instances& made_;
};

}  // namespace mapple
