// Gives the core a launch's facts, and gets the handle that its decisions come from.
#pragma once

#include "facts/launch.h"

namespace mapple {

// Ends Mapple's part of a launch's mapper_data, and tags the tunable that a reload asks for.
constexpr uint64_t mapple_mark = 0x31'65'6c'70'70'61'4d'ff;

// Null on another rank, where Legion stands in for the parent with a shard that may have ended.
const Task* local_parent(const Rank& rank, const Mappable& op);
ffi::Parent as_parent(const Rank& rank, const Task& task);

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
              IndexSpace tight = IndexSpace::NO_SPACE) const;

  // This is asked for every point, so the last answer for each task is kept at hand.
  std::shared_ptr<const TaskLaunch> find_for_point(const MapperCall& call, const Task& task);

  // For after a call to the base mapper, which may have overwritten the launch's mapper_data.
  static void restore_metadata(const MapperCall& call, const Task& task, const Launch& launch);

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
                                                        IndexSpace tight) const;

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
