// The sharding functors of this rank.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "beacon.h"

namespace mapple {

// Registers functors as they are needed. Legion caches a functor's answers by its ID, so an ID
// stands for everything that the answers depend on, and is the same on every rank.
class Functors {
 public:
  ShardingID for_launch(MapperRuntime* runtime, MapperContext context, const ffi::LaunchPlan& plan,
                        const std::vector<Processor>& shards, uint32_t nodes);
  ShardingID for_single_task(MapperRuntime* runtime, MapperContext context, Processor processor,
                             const std::vector<Processor>& shards);

 private:
  using Key = std::pair<uint64_t, uint64_t>;

  ShardingID find_or_register(MapperRuntime* runtime, MapperContext context, Key key,
                              const std::function<ShardingFunctor*()>& create);

  std::mutex mutex_;
  // 0 while a mapper is registering it.
  std::map<Key, ShardingID> ids_;
  Beacon registered_;
};

}  // namespace mapple
