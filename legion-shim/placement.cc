// Task, IndexTaskMap and SingleTaskMap, up to the point where a launch is sliced.

#include "shim.h"

namespace mapple {

// The tasks of a must-epoch launch are placed later and together, and a local function task runs
// beside every shard.
bool MappleMapper::Shim::is_placeable(const Subject& subject) {
  return subject.rules().mapping.rule != 0 && !subject.task.must_epoch_task &&
         !subject.task.local_function;
}

ffi::Place MappleMapper::Shim::parent_place(const Task& task) const {
  const ffi::Place place = rank_.topology.place(task.orig_proc);
  // A replicated parent is in many places, and its shards must agree on one.
  const bool is_replicated = task.get_depth() > 0 && task.get_parent_task()->get_total_shards() > 1;
  return is_replicated ? ffi::Place{place.kind, 0, 0} : place;
}

// What Legion passes to a sharding functor.
Domain MappleMapper::Shim::launch_space(MapperContext context, const Task& task) const {
  return task.sharding_space.exists()
             ? runtime_->get_index_space_domain(context, task.sharding_space)
             : task.index_domain;
}

std::optional<rust::Box<ffi::LaunchPlan>> MappleMapper::Shim::plan(const Subject& subject,
                                                                   const Bounds& bounds) const {
  if (!is_placeable(subject) || bounds.is_empty()) return std::nullopt;
  rust::Box<ffi::LaunchPlan> plan = subject.policy().plan(subject.stamp.parent, bounds.slice());
  if (plan->rule() == 0) return std::nullopt;
  return plan;
}

ShardingID MappleMapper::Shim::choose_functor(MapperContext context, const Task& task,
                                              const std::vector<Processor>& shards) {
  Subject subject = begin_launch(context, task);
  if (!is_placeable(subject)) return 0;
  subject.stamp.parent = parent_place(task);
  const auto found =
      plan(subject, task.is_index_space ? Bounds(launch_space(context, task)) : Bounds());
  if (!found) return 0;
  if (task.is_index_space) {
    return rank_.functors.for_launch(runtime_, context, **found, shards, rank_.topology.nodes());
  }
  const Processor processor =
      rank_.topology.processors((*found)->target(coordinates(DomainPoint(0)))).front();
  return rank_.functors.for_single_task(runtime_, context, processor, shards);
}

Processor MappleMapper::Shim::initial_processor(MapperContext context, const Task& task) {
  Subject subject = this->subject(context, task);
  if (is_placeable(subject)) {
    Stamp& stamp = subject.stamp;
    stamp.parent = parent_place(task);
    if (task.is_index_space) stamp.bounds = Bounds(launch_space(context, task));
    if (const auto found = plan(subject, stamp.bounds)) {
      stamp.rule = (*found)->rule();
      // An index launch is sliced here, whatever kind its points get.
      Processor processor = mapper_.local_proc;
      if (!task.is_index_space) {
        const ffi::Slices slices = (*found)->slices(stamp.bounds.slice());
        stamp.has_sets = slices.targets.front().processors.size() > 1;
        processor = rank_.topology.processors(slices.targets.front()).front();
      }
      stamp.write(runtime_, context, task);
      return processor;
    }
  } else if (subject.rules().mapping.names_task && task.local_function) {
    warn(context, subject, subject.rules().mapping.rule,
         "is a local function task, so it runs beside its parent",
         "remove the rule, or launch the task in the ordinary way");
  }
  const ffi::KindChoice choice = subject.policy().choose_kind();
  return choice.rule != 0 ? next_processor(task, choice.kind) : Processor::NO_PROC;
}

// Like DefaultMapper, it spreads the top-level task's single tasks over the nodes and keeps the
// others local.
Processor MappleMapper::Shim::next_processor(const Task& task, ffi::Kind kind) {
  const bool stays = mapper_.same_address_space || (task.tag & SAME_ADDRESS_SPACE) != 0 ||
                     task.is_index_space || task.local_function || task.get_depth() != 1 ||
                     kind == ffi::Kind::Io;
  const bool is_sliced_or_first = task.is_index_space || task.get_depth() == 0;
  if (is_sliced_or_first && to_legion(kind) == mapper_.local_kind) return mapper_.local_proc;
  const size_t turn = turns_[static_cast<size_t>(kind)]++;
  const size_t per_node = rank_.topology.processors(kind, rank_.node).size();
  const auto& processors = rank_.topology.processors(
      kind, stays ? rank_.node : turn / per_node % rank_.topology.nodes());
  return processors[turn % processors.size()];
}

void MappleMapper::Shim::prefer_ruled_kind(MapperContext context, const Task& task,
                                           std::vector<Processor::Kind>& ranking) {
  const ffi::KindChoice choice = subject(context, task).policy().choose_kind();
  if (choice.rule != 0) ranking.insert(ranking.begin(), to_legion(choice.kind));
}

}  // namespace mapple
