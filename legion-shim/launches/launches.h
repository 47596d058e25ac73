// Finds the version of the mapper that a task or operation belongs to, and what that says of it.
#pragma once

#include "../job/stamp.h"
#include "facts.h"

namespace mapple {

// One kind of launch.
struct Subject {
  const rust::Box<ffi::Subject> rules;
  const std::string name;
  // Together, never those of another. Subjects of earlier generations are not found again.
  const uint64_t generation, number;
  const ffi::Summary summary = rules->summary();
};

struct Launch {
  std::shared_ptr<const Subject> subject;
  rust::Box<ffi::LaunchPlan> plan;
};

// The launch of a task that has its processor, with what holds for that kind of processor.
struct Placed : Launch {
  ffi::Schedule schedule;
  // If it is the same for every point.
  std::optional<ffi::Priority> priority;
};

class Launches {
 public:
  Launches(Rank& rank, const Base& base) : rank_(rank), base_(base) {}

  // For the calls that every shard makes before any other: they fix the launch's version.
  template <typename Op>
  void begin(MapperContext context, const Op& op) {
    if (!rank_.settings.may_swap) return;
    const ffi::Swaps& swaps = rank_.job->swaps();
    ffi::Choice choice = swaps.recall(op.get_unique_id());
    if (!choice.is_known && op.get_depth() > 0) {
      ffi::Parent parent = as_parent(rank_, *op.get_parent_task());
      // Must-epoch tasks have no place of their own among the parent's launches.
      if constexpr (std::is_same_v<Op, Task>) parent.is_pinned |= op.must_epoch_task;
      rank_.post.delivered.wait_for(base_.runtime, context, [&] {
        return (choice = swaps.choose(parent, op.get_context_index(), bytes(name_of(op)))).is_known;
      });
      rank_.post.send();
      choice.lineage.version = first_sound_version(context, op, choice.lineage);
      swaps.remember(op.get_unique_id(), choice.lineage);
    }
    Stamp{choice.is_known ? choice.lineage : rank_.first_lineage(), op.get_unique_id()}.write(
        base_.runtime, context, op);
  }

  template <typename Op>
  std::shared_ptr<const Subject> subject(MapperContext context, const Op& op) {
    return subject(context, op,
                   rank_.settings.may_swap ? lineage(context, op) : rank_.first_lineage());
  }

  // For after a call to the base mapper, which may have overwritten the launch's mapper_data.
  void restamp(MapperContext context, const Task& task, const Subject& subject) {
    if (rank_.settings.may_swap) lineage(context, task);
    parent_place(context, task, subject);
  }

  // A sparse launch may come with loose bounds, but sharding saw the tight ones: give `tight` where
  // they matter.
  template <typename Op>
  Launch launch(MapperContext context, const Op& op, IndexSpace tight = IndexSpace::NO_SPACE) {
    std::shared_ptr<const Subject> found = subject(context, op);
    const Inputs inputs = inputs_of(base_.runtime, context, op, found->summary, tight);
    auto plan = ffi::plan(*found->rules, parent_place(context, op, *found), corners(inputs.space),
                          view(inputs.colors));
    return {std::move(found), std::move(plan)};
  }

  // This is asked for every point, so the last answer for each task is kept at hand.
  std::shared_ptr<const Placed> placed(MapperContext context, const Task& task) {
    const ffi::LaunchKey key = key_of(task);
    const ffi::Kind kind = kind_of(task.target_proc);
    std::unique_lock lock(mutex_);
    Recent& recent = recent_[task.task_id % std::size(recent_)];
    if (recent.placed && text_of(recent.key) == text_of(key) && recent.kind == kind &&
        recent.tag == task.tag && recent.sharding_space == task.sharding_space &&
        recent.domain == task.index_domain)
      return recent.placed;
    lock.unlock();
    Launch found = launch(context, task);
    const ffi::Schedule schedule = found.plan->schedule(kind);
    if (schedule.reads_point && task.is_index_space && !task.index_domain.dense() &&
        !task.sharding_space.exists())
      found =
          launch(context, task, space_of(context, task.index_domain, task.index_domain.is_type));
    const ffi::Summary summary = found.subject->summary;
    const auto priority =
        schedule.reads_point ? std::nullopt : std::optional(found.plan->priority({}, kind));
    const auto placed =
        std::make_shared<const Placed>(Placed{std::move(found), schedule, priority});
    lock.lock();
    if (!rank_.settings.may_swap && !summary.reads_parent && !summary.reads_colors)
      recent = {placed, key, kind, task.tag, task.sharding_space, task.index_domain};
    return placed;
  }

  // A mapper cannot free an index space, so it makes only one for each domain.
  IndexSpace space_of(MapperContext context, const Domain& domain, TypeTag type) {
    std::unique_lock lock(mutex_);
    if (const auto found = spaces_.find({type, domain}); found != spaces_.end())
      return found->second;
    lock.unlock();
    const IndexSpace space = base_.runtime->create_index_space(context, domain, type);
    lock.lock();
    return spaces_[{type, domain}] = space;
  }

 private:
  // Each subject keeps its version of the mapper loaded.
  static constexpr size_t most_versions = 4, most_subjects = 1 << 14;

  struct Recent {
    std::shared_ptr<const Placed> placed;
    ffi::LaunchKey key;
    ffi::Kind kind;
    MappingTagID tag;
    IndexSpace sharding_space;
    Domain domain;
  };

  static std::string_view text_of(const ffi::LaunchKey& key) {
    return {reinterpret_cast<const char*>(&key), offsetof(ffi::LaunchKey, is_over_program)};
  }

  ffi::Place parent_place(MapperContext context, const Mappable& op, const Subject& subject) {
    if (!subject.summary.reads_parent || op.get_depth() == 0) return {};
    Stamp stamp = Stamp::read(op).value_or(Stamp{rank_.first_lineage()});
    const Task* parent = local_parent(rank_, op);
    if (parent != nullptr && stamp.has_replicated_parent != (parent->get_total_shards() > 1)) {
      stamp.has_replicated_parent ^= true;
      // An operation that has no stamp gets its version afresh, and stays on this rank.
      if (op.as_task() != nullptr) stamp.write(base_.runtime, context, op);
    }
    const ffi::Place place = rank_.topology.place(
        op.as_task() != nullptr ? op.as_task()->orig_proc : op.get_parent_task()->current_proc);
    // A replicated parent is in many places, and its shards must agree on one.
    return stamp.has_replicated_parent ? ffi::Place{place.kind, 0, 0} : place;
  }

  // Another mapper may have overwritten the stamp, and an operation that is not sharded has none.
  ffi::Lineage lineage(MapperContext context, const Mappable& op) {
    if (const std::optional<Stamp> stamp = Stamp::read(op)) return stamp->lineage;
    const Task* parent = local_parent(rank_, op);
    if (parent == nullptr) return rank_.first_lineage();
    const ffi::Choice known = rank_.job->swaps().recall(op.get_unique_id());
    if (!known.is_known) return rank_.job->swaps().current(as_parent(rank_, *parent));
    Stamp{known.lineage, op.get_unique_id()}.write(base_.runtime, context, op);
    return known.lineage;
  }

  // A file that was swapped in must not end the job, though only a launch can show some faults.
  // Every shard finds the same ones, because it tries the whole launch.
  template <typename Op>
  uint64_t first_sound_version(MapperContext context, const Op& op, ffi::Lineage lineage) {
    for (const uint64_t version : {lineage.version, lineage.previous}) {
      if (version == rank_.settings.first_version) break;
      const auto found = subject(context, op, {version, version, lineage.holder});
      const Inputs inputs =
          inputs_of(base_.runtime, context, op, found->summary, IndexSpace::NO_SPACE);
      const auto boxes = boxes_of(op.is_index_space && found->summary.reads_launch ? op.index_domain
                                                                                   : inputs.space);
      if (found->rules->can_place(parent_place(context, op, *found), corners(inputs.space),
                                  view(inputs.colors), view(boxes)))
        return version;
    }
    return rank_.settings.first_version;
  }

  template <typename Op>
  std::shared_ptr<const Subject> subject(MapperContext context, const Op& op,
                                         ffi::Lineage lineage) {
    ffi::LaunchKey key = key_of(op);
    key.version = lineage.version;
    key.prefers_cpu &= base_.reads_tags;
    key.is_over_program = base_.defaults == nullptr;
    auto untagged = find_or_make(context, op, key, lineage.holder);
    if (!untagged->summary.reads_tag) return untagged;
    key.has_tag = true;
    key.tag = op.tag;
    return find_or_make(context, op, key, lineage.holder);
  }

  template <typename Op>
  std::shared_ptr<const Subject> find_or_make(MapperContext context, const Op& op,
                                              const ffi::LaunchKey& key, uint32_t holder) {
    const std::string_view text = text_of(key);
    std::unique_lock lock(mutex_);
    if (const auto found = subjects_.find(text); found != subjects_.end()) return found->second;
    lock.unlock();
    const ffi::Swaps& swaps = rank_.job->swaps();
    // A task can reach a rank that has not read its version of the mapper.
    if (!swaps.knows(key.version)) swaps.request(key.version, holder);
    rank_.post.send();
    rank_.post.delivered.wait_for(base_.runtime, context, [&] { return swaps.knows(key.version); });
    auto rules =
        rank_.job->subject(key, bytes(name_of(op)), variants_of(base_, context, op.as_task()));
    lock.lock();
    versions_.insert(key.version);
    if (versions_.size() > most_versions || subjects_.size() >= most_subjects) {
      ++generation_;
      versions_ = {key.version};
      subjects_.clear();
    }
    return subjects_
        .emplace(text, new Subject{std::move(rules), name_of(op), generation_, subjects_.size()})
        .first->second;
  }

  Rank& rank_;
  const Base& base_;
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<const Subject>, std::less<>> subjects_;
  Recent recent_[128]{};
  std::set<uint64_t> versions_;
  uint64_t generation_ = 0;
  std::map<std::pair<TypeTag, Domain>, IndexSpace> spaces_;
};

}  // namespace mapple
