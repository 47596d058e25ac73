#include "sharding.h"

#include <algorithm>
#include <optional>

namespace mapple {
namespace {

class OneShard final : public ShardingFunctor {
 public:
  explicit OneShard(ShardID shard) : shard_(shard) {}
  ShardID shard(const DomainPoint&, const Domain&, size_t) override { return shard_; }

 private:
  const ShardID shard_;
};

// Legion asks about all the points of one launch in a row.
struct LastPlan {
  const PlanFunctor* functor = nullptr;
  Bounds bounds;
  std::optional<rust::Box<ffi::LaunchPlan>> plan;
};
thread_local LastPlan last_plan;

}  // namespace

ShardTable::ShardTable(const std::vector<Processor>& shards, uint32_t nodes) : on_node_(nodes) {
  for (ShardID shard = 0; shard < shards.size(); ++shard) {
    on_node_[shards[shard].address_space()].push_back(shard);
  }
  for (size_t node = 0; node < nodes; ++node) {
    // A shard elsewhere sends the points on to a node that has none.
    if (on_node_[node].empty()) on_node_[node].push_back(node % shards.size());
    has_several_on_a_node_ |= on_node_[node].size() > 1;
    first_.push_back(on_node_[node].front());
  }
}

ShardID PlanFunctor::shard(const DomainPoint& point, const Domain& space, size_t) {
  const ffi::LaunchPlan& plan = plan_for(space);
  const int64_t node = plan.node(coordinates(point));
  // Slicing meets the fault again, and knows the task's name.
  if (node < 0) return 0;
  if (!shards_.has_several_on_a_node()) return shards_.first(node);
  return shards_.find(node, plan.processor(coordinates(point)));
}

const ffi::LaunchPlan& PlanFunctor::plan_for(const Domain& space) const {
  LastPlan& last = last_plan;
  if (last.functor != this || last.bounds.rank != static_cast<size_t>(space.dim) ||
      !std::equal(space.rect_data, space.rect_data + 2 * last.bounds.rank,
                  last.bounds.corners.begin()) ||
      !last.plan) {
    last.functor = this;
    last.bounds = Bounds(space);
    last.plan = planner_->plan(last.bounds.slice());
  }
  return **last.plan;
}

ShardingID Functors::for_launch(MapperRuntime* runtime, MapperContext context,
                                const ffi::LaunchPlan& plan, const std::vector<Processor>& shards,
                                uint32_t nodes) {
  const std::string_view table(reinterpret_cast<const char*>(shards.data()),
                               shards.size() * sizeof(Processor));
  const Key key(plan.planner_key(), std::hash<std::string_view>()(table));
  return find_or_register(runtime, context, key, [&] {
    return new PlanFunctor(plan.planner(), ShardTable(shards, nodes));
  });
}

ShardingID Functors::for_single_task(MapperRuntime* runtime, MapperContext context,
                                     Processor processor, const std::vector<Processor>& shards) {
  const AddressSpace node = processor.address_space();
  const auto local = std::find_if(shards.begin(), shards.end(),
                                  [&](Processor shard) { return shard.address_space() == node; });
  const ShardID shard = local != shards.end() ? local - shards.begin() : node % shards.size();
  return find_or_register(runtime, context, {0, shard}, [&] { return new OneShard(shard); });
}

ShardingID Functors::find_or_register(MapperRuntime* runtime, MapperContext context, Key key,
                                      const std::function<ShardingFunctor*()>& create) {
  std::unique_lock lock(mutex_);
  const bool is_ours = ids_.try_emplace(key).second;
  ShardingID& entry = ids_[key];
  if (entry != 0) return entry;
  lock.unlock();
  if (!is_ours) {
    return registered_.wait_for(runtime, context, [&] {
      const std::lock_guard relock(mutex_);
      return entry;
    });
  }
  const std::string name = "mapple " + std::to_string(key.first) + " " + std::to_string(key.second);
  const ShardingID id = Runtime::get_runtime()->generate_library_sharding_ids(name.c_str(), 1);
  Runtime::get_runtime()->register_sharding_functor(id, create(), /*silence_warnings=*/true);
  lock.lock();
  entry = id;
  lock.unlock();
  registered_.flash(runtime, context);
  return id;
}

}  // namespace mapple
