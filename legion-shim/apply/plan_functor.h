// Sends each point to a shard on the node that its plan gives.
#pragma once

#include "bridge.h"

namespace mapple {

// Pure and thread-safe, as Legion requires. A point with no processor goes to shard 0, whose
// slicing meets the fault again and knows the task's name.
class PlanFunctor final : public ShardingFunctor {
 public:
  explicit PlanFunctor(rust::Box<ffi::ShardPlanner> planner);

  ShardID shard(const DomainPoint& point, const Domain& space, size_t total_shards) override;

 private:
  ShardID shard_slowly(const DomainPoint& point, const Domain& space) const;

  const rust::Box<ffi::ShardPlanner> planner_;
  // Unlike its address, never that of an earlier functor.
  const uint64_t serial_;
};

}  // namespace mapple
