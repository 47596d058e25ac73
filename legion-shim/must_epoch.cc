// Rules for the tasks of a must-epoch launch, which Legion maps all together.

#include "shim.h"

namespace mapple {

// Each task needs a processor of its own, and the tasks of a group share instances, so they need
// one node. A set of processors gives its first free member.
bool MappleMapper::Shim::place_epoch(MapperContext context,
                                     const std::vector<std::set<const Task*>>& groups,
                                     Processor::Kind kind,
                                     std::map<const Task*, Processor>& processors) {
  std::map<const Task*, Processor> ruled;
  std::set<Processor> taken;
  std::vector<std::pair<Subject, uint32_t>> rulings;
  const char* obstacle = nullptr;
  for (const std::set<const Task*>& group : groups) {
    std::set<uint32_t> nodes;
    // Every shard must reach the same answer, whatever the tasks' addresses.
    std::map<DomainPoint, std::vector<const Task*>> by_point;
    for (const Task* task : group) by_point[task->index_point].push_back(task);
    for (const auto& [point, tasks] : by_point) {
      for (const Task* task : tasks) {
        const Subject subject = this->subject(context, *task);
        const Bounds bounds =
            task->is_index_space ? Bounds(launch_space(context, *task)) : Bounds();
        std::optional<rust::Box<ffi::LaunchPlan>> plan;
        if (subject.rules().mapping.rule != 0)
          plan = subject.policy().plan(parent_place(*task), bounds.slice());
        if (!plan || (*plan)->rule() == 0) {
          obstacle = "has a task that no rule places";
          continue;
        }
        rulings.emplace_back(subject, (*plan)->rule());
        const DomainPoint at = task->is_index_space ? point : DomainPoint(0);
        const std::vector<Processor> members =
            rank_.topology.processors((*plan)->target(coordinates(at)));
        const auto free = std::find_if(members.begin(), members.end(),
                                       [&](Processor member) { return taken.count(member) == 0; });
        if (free == members.end()) {
          obstacle = "would have two tasks on one processor";
        } else if (free->kind() != kind) {
          obstacle = "runs on another kind of processor than the function returns";
        } else {
          taken.insert(ruled[task] = *free);
          nodes.insert(free->address_space());
        }
      }
    }
    if (nodes.size() > 1) obstacle = "would share a region between nodes";
  }
  for (auto& [subject, rule] : rulings) {
    if (obstacle != nullptr) {
      warn(context, subject, rule,
           "is in a must-epoch launch that " + std::string(obstacle) +
               ", so DefaultMapper places it",
           "give each of its tasks a processor of its own, of the kind that `Task` chooses");
    }
  }
  if (obstacle == nullptr) processors.insert(ruled.begin(), ruled.end());
  return obstacle == nullptr;
}

// The first task's rules decide an instance that several share.
Memory MappleMapper::Shim::constrain_shared_instance(MapperContext context, const Task& task,
                                                     unsigned index,
                                                     const std::vector<Processor>& processors,
                                                     Memory memory,
                                                     LayoutConstraintSet& constraints) {
  const Subject subject = this->subject(context, task);
  if (!subject.rules().has_region_rules) return memory;
  const RegionRequirement& requirement = task.regions[index];
  const ffi::Requirement facts = describe(context, subject, index, processors.front());
  const ffi::RegionPolicy policy = subject.policy().region(facts);
  Memory ruled = Memory::NO_MEMORY;
  Machine::MemoryQuery shared(mapper_.machine);
  shared.has_capacity(1);
  for (const Processor processor : processors) shared.has_affinity_to(processor);
  for (const ffi::MemoryChoice& choice : policy.memories) {
    for (const Memory candidate : shared) {
      if (!ruled.exists() && to_mapple(candidate.kind()) == choice.memory) ruled = candidate;
    }
  }
  if (ruled.exists()) {
    memory = ruled;
  } else if (!policy.memories.empty()) {
    warn(context, subject, policy.memories.front().ruling.rule,
         "shares region " + std::to_string(index) +
             " in a must-epoch launch whose processors do not all reach a listed memory, so "
             "DefaultMapper chooses",
         "list a memory that they all reach, such as ZCMEM or SYSMEM");
  }
  const ffi::Layout layout = subject.policy().layout(facts, to_mapple(memory.kind()));
  if (layout.rule != 0) {
    bool is_overruled = false;
    const Processor::Kind kind = processors.front().kind();
    const VariantID variant =
        mapper_.default_find_preferred_variant(task, context, true, true, kind).variant;
    const std::vector<FieldID> fields = constraints.field_constraint.field_set;
    const std::vector<FieldGroup> groups = field_groups(runtime_, context, task, variant, {index});
    if (!groups.empty())
      constraints = combine(groups.front(), fields, requirement, layout, is_overruled);
    if (is_overruled) warn_of_overruled_layout(context, subject, layout.rule, facts);
  }
  return memory;
}

}  // namespace mapple
