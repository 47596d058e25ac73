// Sharding functors that send each point to a shard on the node that its plan gives.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "beacon.h"

namespace mapple {

// The shards of one replicated task, by node.
class ShardTable {
 public:
  ShardTable(const std::vector<Processor>& shards, uint32_t nodes);

  bool has_several_on_a_node() const { return has_several_on_a_node_; }
  ShardID first(size_t node) const { return first_[node]; }
  ShardID find(size_t node, uint32_t processor) const {
    return on_node_[node][processor % on_node_[node].size()];
  }

 private:
  std::vector<std::vector<ShardID>> on_node_;
  std::vector<ShardID> first_;
  bool has_several_on_a_node_ = false;
};

// Pure and thread-safe, as Legion requires.
class PlanFunctor final : public ShardingFunctor {
 public:
  PlanFunctor(rust::Box<ffi::Planner> planner, ShardTable shards)
      : planner_(std::move(planner)), shards_(std::move(shards)) {}

  ShardID shard(const DomainPoint& point, const Domain& space, size_t total_shards) override;

 private:
  const ffi::LaunchPlan& plan_for(const Domain& space) const;

  const rust::Box<ffi::Planner> planner_;
  const ShardTable shards_;
};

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
