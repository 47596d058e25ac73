#include "facts/launch_finder.h"

#include "compat/versions.h"
#include "facts/machine.h"

namespace mapple {

void LaunchFinder::fix_version(const MapperCall& call, const Mappable& op) const {
  Rank& rank = call.rank;
  if (!rank.settings.may_swap) return;
  ffi::Choice choice{true, rank.settings.first_lineage, {}};
  if (op.get_depth() > 0) {
    ffi::Parent parent = as_parent(rank, *op.get_parent_task());
    // Must-epoch tasks have no place of their own among the parent's launches.
    parent.is_pinned |= op.as_task() != nullptr && op.as_task()->must_epoch_task;
    call.wait_until(rank.channel.delivered, [&] {
      choice = rank.job->choose_version(parent, op.get_unique_id(), place_of(op).order,
                                        bytes(name_of(op)));
      return choice.is_known;
    });
    rank.channel.send();
    // Every shard finds the same faults, because it tries the whole launch.
    const auto is_sound = [&](uint64_t version) {
      const auto [key, inputs] =
          facts_of(call, op, {version, version, choice.lineage.holder}, Domain::NO_DOMAIN);
      const Domain points = state->needs(key).bounds ? shape_of(op).domain : Domain(Rect<1>(0, 0));
      return state->can_place(key, inputs, view(compat::boxes_of(points)), 0);
    };
    const auto sound = std::find_if(choice.untried.begin(), choice.untried.end(), is_sound);
    if (sound != choice.untried.end()) choice.lineage.version = *sound;
    rank.job->remember_version(op.get_unique_id(), choice.lineage);
  }
  // A task that is sharded comes here twice, and has its features by the second time.
  LaunchMetadata metadata = LaunchMetadata::of(rank, op);
  metadata.lineage = choice.lineage;
  metadata.launch = op.get_unique_id();
  metadata.attach(call, op);
}

Launch LaunchFinder::find(const MapperCall& call, const Mappable& op, const Domain& tight) const {
  const auto [key, inputs] = facts_of(call, op, lineage_of(call, op), tight);
  return {state->launch(key, inputs)};
}

Launch LaunchFinder::find_for_operation(const MapperCall& call, const Mappable& op) const {
  return find_sound(call, op, Domain::NO_DOMAIN, op.get_parent_task()->current_proc);
}

Launch LaunchFinder::find_sound(const MapperCall& call, const Mappable& op, const Domain& tight,
                                Processor sent_to) const {
  const ffi::Lineage lineage = lineage_of(call, op);
  const uint64_t first = call.rank.settings.first_lineage.version;
  for (const uint64_t version : {lineage.version, lineage.previous}) {
    if (version == first) break;
    const auto [key, inputs] = facts_of(call, op, {version, version, lineage.holder}, tight);
    const DomainPoint point = state->needs(key).bounds ? shape_of(op).point : DomainPoint(0);
    if (state->can_place(key, inputs, corners(Domain(point, point)), sent_to.id))
      return {state->launch(key, inputs)};
  }
  const auto [key, inputs] = facts_of(call, op, call.rank.settings.first_lineage, tight);
  return {state->launch(key, inputs)};
}

std::shared_ptr<const TaskLaunch> LaunchFinder::find_for_point(const MapperCall& call,
                                                               const Task& task) {
  static_assert(std::has_unique_object_representations_v<ffi::LaunchKey>);
  const ffi::LaunchKey key = key_of(task);
  const Processor::Kind kind = task.target_proc.kind();
  std::unique_lock lock(mutex_);
  Recent& recent = recent_[task.task_id % std::size(recent_)];
  if (recent.launch && std::memcmp(&recent.key, &key, sizeof key) == 0 && recent.kind == kind &&
      recent.sharding_space == task.sharding_space && recent.domain == task.index_domain)
    return recent.launch;
  lock.unlock();
  const Domain& domain = task.index_domain;
  const bool is_loose = task.is_index_space && !domain.dense() && !task.sharding_space.exists();
  Launch found = find_sound(call, task, is_loose ? compat::tightened(domain) : Domain::NO_DOMAIN,
                            task.target_proc);
  const ffi::Schedule schedule = found.rules->schedule(task.target_proc.id);
  auto launch = std::make_shared<const TaskLaunch>(TaskLaunch{std::move(found), schedule});
  lock.lock();
  if (launch->summary.serves_every_point) recent = {launch, key, kind, task.sharding_space, domain};
  return launch;
}

ffi::LaunchKey LaunchFinder::key_for(const MapperCall& call, const Task& task) const {
  return facts_of(call, task, lineage_of(call, task), Domain::NO_DOMAIN).first;
}

bool LaunchFinder::may_bind_to_ranks(const MapperCall& call, const Task& task) const {
  const Domain& points = task.index_domain;
  return call.base.defaults == nullptr && task.is_index_space && points.dense() &&
         state->may_bind_to_ranks(key_for(call, task), points.get_volume());
}

void LaunchFinder::note_ranks(const MapperCall& call, const Task& task,
                              const Processors& processors) const {
  if (state->is_bound_to_ranks(view(ids_of(processors))))
    keep_features(call, task, bit(ffi::Feature::OnePointPerRank));
}

bool LaunchFinder::keep_features(const MapperCall& call, const Task& task,
                                 uint64_t features) const {
  if ((features & ~LaunchMetadata::of(call.rank, task).features) == 0 ||
      !state->must_keep(key_for(call, task), features))
    return false;
  LaunchMetadata metadata = LaunchMetadata::of(call.rank, task);
  metadata.features |= features;
  metadata.attach(call, task);
  return true;
}

IndexSpace LaunchFinder::space_of(const MapperCall& call, const std::vector<Domain>& boxes,
                                  TypeTag type) {
  std::unique_lock lock(mutex_);
  if (const auto found = spaces_.find({type, boxes}); found != spaces_.end()) return found->second;
  lock.unlock();
  const IndexSpace space = boxes.size() == 1
                               ? call.runtime->create_index_space(call.context, boxes.front(), type)
                               : call.runtime->create_index_space(call.context, boxes);
  lock.lock();
  return spaces_[{type, boxes}] = space;
}

std::pair<ffi::LaunchKey, ffi::LaunchInputs> LaunchFinder::facts_of(const MapperCall& call,
                                                                    const Mappable& op,
                                                                    ffi::Lineage lineage,
                                                                    const Domain& tight) const {
  ffi::LaunchKey key = key_of(op);
  key.version = lineage.version;
  ffi::Needs needs = state->needs(key);
  if (needs.description) {
    // A task can reach a rank that has not read its version of the mapper.
    call.wait_until(call.rank.channel.delivered, [&] {
      const bool is_here = call.rank.job->has_version(lineage);
      call.rank.channel.send();
      return is_here;
    });
    needs = state->describe(key, bytes(name_of(op)), bytes(op.get_provenance_string()),
                            variants_of(call, op));
  }
  ffi::LaunchInputs inputs = inputs_of(call, op, needs, tight);
  if (needs.parent) {
    inputs.has_replicated_parent = has_replicated_parent(call, op);
    inputs.parent =
        (op.as_task() ? op.as_task()->orig_proc : op.get_parent_task()->current_proc).id;
  }
  // A replicated parent is a single task, and its stand-in on another rank may have ended.
  if (needs.parent_point && !inputs.has_replicated_parent && op.get_parent_task()->is_index_space) {
    ffi::Needs bounds{};
    bounds.bounds = true;
    inputs.parent_point = to_rust(point_of(*op.get_parent_task()));
    inputs.parent_bounds = inputs_of(call, *op.get_parent_task(), bounds).bounds;
  }
  return {key, std::move(inputs)};
}

}  // namespace mapple
