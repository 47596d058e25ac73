// The rules over one base mapper. MappleMapper and the overlay each have one.
#pragma once

#include "apply/callbacks.h"

// The callbacks with an input and an output that both pass on as they are: the name, the operation,
// and what the two types' names begin with.
#define MAPPLE_RULED_CALLBACKS(PASS)                              \
  PASS(select_sharding_functor, Task, SelectShardingFunctor)      \
  PASS(select_sharding_functor, Copy, SelectShardingFunctor)      \
  PASS(select_sharding_functor, Fill, SelectShardingFunctor)      \
  PASS(select_sharding_functor, Partition, SelectShardingFunctor) \
  PASS(slice_task, Task, SliceTask)                               \
  PASS(replicate_task, Task, ReplicateTask)                       \
  PASS(select_task_variant, Task, SelectVariant)                  \
  PASS(map_inline, InlineMapping, MapInline)                      \
  PASS(map_copy, Copy, MapCopy)                                   \
  PASS(map_partition, Partition, MapPartition)                    \
  PASS(map_acquire, Acquire, MapAcquire)                          \
  PASS(map_release, Release, MapRelease)                          \
  PASS(memoize_operation, Mappable, Memoize)

namespace mapple {

class RuleMapper {
 public:
  Rank& rank = Rank::get();

  // `processor` does not exist for a mapper that serves them all.
  RuleMapper(const BaseMapper& base, Processor processor);
  ~RuleMapper();

  RuleCall call(MapperContext context) {
    return {{rank, base_, base_.mapper.runtime, context}, launches_};
  }

  // True if it has asked for the task's profiling report, and the base mapper had not.
  bool map_task(MapperContext, const Task&, const Mapper::MapTaskInput&, Mapper::MapTaskOutput&);
  void report_profiling(const Task&, const Mapper::TaskProfilingInfo&);

  // For DefaultMapper's policies, which map_task calls with a launch already at hand.
  template <typename Use>
  auto with_launch(MapperContext context, const Task& task, Use use) {
    return being_mapped_.first == &task ? use(*being_mapped_.second, task)
                                        : use(*launches_.find_for_point(call(context), task), task);
  }

 private:
  void watch_pinned(const TaskLaunch&, const Task&);

  const BaseMapper base_;
  const Processor processor_;
  // A call that has not returned. Only a MappleMapper has one, whose calls run one at a time.
  std::pair<const Task*, const TaskLaunch*> being_mapped_;
  // Stands for the launch and processor of the last pinned task to be watched.
  std::atomic<uint64_t> last_watched_ = 0;
  MappingCache cache_;
  LaunchFinder launches_;
};

// The rules over `base.mapper`, which the result owns and gives every other callback.
Mapper* make_overlay(const BaseMapper& base, Processor processor);

// The processors of the MappleMappers that the program has made, until `overlay` has seen them.
std::set<Processor>& uninstalled_mappers();

}  // namespace mapple
