// Gives the core a launch's facts, and gets the handle that its decisions come from.
#pragma once

#include "facts/launch.h"
#include "facts/launch_metadata.h"

namespace mapple {

struct Launch {
  rust::Box<ffi::Launch> rules;
  ffi::Summary summary = rules->summary();
};

// The launch of a task that has its processor, with what holds for that kind of processor.
struct TaskLaunch : Launch {
  ffi::Schedule schedule;
};

class LaunchFinder {
 public:
  const rust::Box<ffi::MapperState> state;

  explicit LaunchFinder(rust::Box<ffi::MapperState> state) : state(std::move(state)) {}

  // For the calls that every shard makes before any other.
  void fix_version(const MapperCall& call, const Mappable& op) const;

  // A sparse launch may come with loose bounds, but sharding saw the tight ones: give `tight` where
  // they matter.
  Launch find(const MapperCall& call, const Mappable& op,
              const Domain& tight = Domain::NO_DOMAIN) const;

  // For an operation that is being mapped, which may not have been seen before.
  Launch find_for_operation(const MapperCall& call, const Mappable& op) const;

  // This is asked for every point, so the last answer for each task is kept at hand.
  std::shared_ptr<const TaskLaunch> find_for_point(const MapperCall& call, const Task& task);

  // For what the core can answer without placing the launch.
  ffi::LaunchKey key_for(const MapperCall& call, const Task& task) const;

  // Whether it matters that the program's mapper may give each rank one of the launch's points.
  bool may_bind_to_ranks(const MapperCall& call, const Task& task) const;
  // Notes whether it has. `processors` has one for each point.
  void note_ranks(const MapperCall& call, const Task& task, const Processors& processors) const;

  // Gives a task these features from now on, if they matter. False if it is left as it was.
  bool keep_features(const MapperCall& call, const Task& task, uint64_t features) const;

  // A mapper cannot free an index space, so it makes only one for each union of boxes.
  IndexSpace space_of(const MapperCall& call, const std::vector<Domain>& boxes, TypeTag type);

 private:
  struct Recent {
    std::shared_ptr<const TaskLaunch> launch;
    ffi::LaunchKey key;
    Processor::Kind kind;
    IndexSpace sharding_space;
    Domain domain;
  };

  std::pair<ffi::LaunchKey, ffi::LaunchInputs> facts_of(const MapperCall& call, const Mappable& op,
                                                        ffi::Lineage lineage,
                                                        const Domain& tight) const;
  // The first of a launch's versions under which its point, on `sent_to`, meets no fault.
  Launch find_sound(const MapperCall& call, const Mappable& op, const Domain& tight,
                    Processor sent_to) const;

  std::mutex mutex_;
  Recent recent_[128]{};
  std::map<std::pair<TypeTag, std::vector<Domain>>, IndexSpace> spaces_;
};

// A callback of a mapper that has the rules.
struct RuleCall : MapperCall {
  LaunchFinder& launches;

  Launch launch_of(const Mappable& op) const { return launches.find(*this, op); }
};

}  // namespace mapple
