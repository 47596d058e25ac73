#include "apply/instance_selector.h"

namespace mapple {

ffi::Selection InstanceSelector::run(ffi::MappingFacts facts, const Respond& respond) {
  for (const RequirementContext& it : requirements) {
    facts.requirements.push_back(it.facts);
    facts.has_valid_instances |= it.valid != nullptr && !it.valid->empty();
    fields_[it.facts.tree].insert(it.facts.fields.begin(), it.facts.fields.end());
  }
  if (rank.settings.collects_across_shards) facts.place = place_among_shards(rank, op_);
  rust::Box<ffi::Mapping> mapping = launch_.rules->plan_instances(std::move(facts));
  ffi::Step step{};
  ffi::Answer answer{};
  for (mapping->next(answer, step); step.action != ffi::Action::Finish; mapping->next(answer, step))
    perform(step, answer, respond);
  for (const ffi::Assignment& it : step.assignments)
    *requirements[it.requirement].answer = numbered(it.instances);
  return std::move(step.selection);
}

void InstanceSelector::perform(const ffi::Step& step, ffi::Answer& answer, const Respond& respond) {
  using ffi::Action;
  const auto target = [&]() -> auto& { return requirements.at(step.requirement); };
  if (step.action == Action::ListValid) {
    list(*target().valid, step, answer);
  } else if (step.action == Action::ListBaseChoice) {
    list(*target().answer, step, answer);
  } else if (step.action == Action::ListMemory) {
    answer.keys = keys_of(instances_in(*this, Memory{step.attempt.memory}));
  } else if (step.action == Action::Identify) {
    answer.keys = keys_of(numbered(step.candidates));
  } else if (step.action == Action::ListNames) {
    answer.names = names_of(*this, target().requirement.region);
  } else if (step.action == Action::ListConstraints) {
    answer.constraints = constraints_of_leaves(runtime, context);
  } else if (step.action == Action::FindPendingReductions) {
    answer.is_so = has_pending_reductions(*this, op_, target());
  } else if (step.action == Action::Describe) {
    std::vector<const RequirementContext*> members;
    for (const uint32_t member : step.members) members.push_back(&requirements[member]);
    // Those of a task's other processors that do not reach an instance are dropped later.
    const bool is_for_first = target().facts.role == ffi::Role::Access;
    group_.emplace(*this, members, is_for_first ? Processors{processors[0]} : processors);
    group_->facts.has_holes = step.needs_bounds && target().facts.role != ffi::Role::Output &&
                              has_holes(*this, group_->requirements);
    answer.group = std::move(group_->facts);
  } else if (step.action == Action::Try && group_) {
    const InstanceSearch search{*this, *group_, step.attempt, made_, answer};
    list(step.models.empty() ? search.run(numbered(step.candidates))
                             : search_like(search, numbered(step.candidates), models_of(step)),
         step, answer);
  } else if (step.action == Action::StartOver) {
    for (const PhysicalInstance& instance : std::exchange(made_, {})) discard(*this, instance);
  } else {
    for (const ffi::Assignment& offer : step.assignments)
      *requirements[offer.requirement].valid = numbered(offer.instances);
    respond(step, answer);
  }
}

LayoutConstraintSet InstanceSelector::constraints_for(const ffi::Step& step, ffi::Answer& answer) {
  if (!group_) stop("a bug in Mapple: an output region was not described");
  return InstanceSearch{*this, *group_, step.attempt, made_, answer}.constraints().front();
}

void InstanceSelector::list(const Instances& instances, const ffi::Step& step,
                            ffi::Answer& answer) {
  for (const PhysicalInstance& instance : instances) {
    answer.instances.push_back(facts_of(*this, instance, step.needs_layouts));
    ffi::Instance& facts = answer.instances.back();
    facts.number = listed_.size();
    listed_.push_back(instance);
    if (facts.memory.id == 0) continue;
    for (const FieldID field : fields_[instance.get_tree_id()]) {
      if (instance.has_field(field)) facts.fields.push_back(field);
    }
    if (step.action != ffi::Action::ListBaseChoice) continue;
    facts.is_in_reach = Machine::get_machine().has_affinity(processors[0], Memory{facts.memory.id});
    if (!step.needs_layouts) continue;
    const RegionRequirement& asked = requirements[step.requirement].requirement;
    std::set<FieldID> held;
    instance.get_fields(held);
    facts.has_other_fields = !std::includes(asked.privilege_fields.begin(),
                                            asked.privilege_fields.end(), held.begin(), held.end());
    facts.layout.exact = step.needs_bounds && has_bounds_of(*this, instance, asked.region);
  }
}

std::vector<Model> InstanceSelector::models_of(const ffi::Step& step) const {
  std::vector<Model> models;
  for (const PhysicalInstance& instance : numbered(step.models)) {
    Model& model = models.emplace_back(Model{instance, {}});
    for (const RequirementContext& it : requirements) {
      if (it.answer != nullptr && contains(*it.answer, instance))
        model.regions.push_back(it.requirement.region);
    }
  }
  return models;
}

Instances InstanceSelector::numbered(const rust::Vec<uint32_t>& numbers) const {
  Instances instances;
  for (size_t at = 0; at < numbers.size(); ++at) instances.push_back(listed_.at(numbers[at]));
  return instances;
}

}  // namespace mapple
