#include "sharding.h"

#include <algorithm>

#include "plan_functor.h"

namespace mapple {
namespace {

class OneShard final : public ShardingFunctor {
 public:
  explicit OneShard(ShardID shard) : shard_(shard) {}
  ShardID shard(const DomainPoint&, const Domain&, size_t) override { return shard_; }

 private:
  const ShardID shard_;
};

ffi::ShardTable table_of(const std::vector<Processor>& shards, uint32_t nodes) {
  std::vector<std::vector<ShardID>> on_node(nodes);
  for (ShardID shard = 0; shard < shards.size(); ++shard) {
    on_node[shards[shard].address_space()].push_back(shard);
  }
  ffi::ShardTable table{{0}, {}};
  for (size_t node = 0; node < nodes; ++node) {
    // A shard elsewhere sends the points on to a node that has none.
    if (on_node[node].empty()) on_node[node].push_back(node % shards.size());
    for (const ShardID shard : on_node[node]) table.shards.push_back(shard);
    table.starts.push_back(table.shards.size());
  }
  return table;
}

}  // namespace

ShardingID Functors::for_launch(MapperRuntime* runtime, MapperContext context,
                                const ffi::LaunchPlan& plan, const std::vector<Processor>& shards,
                                uint32_t nodes) {
  const std::string_view table(reinterpret_cast<const char*>(shards.data()),
                               shards.size() * sizeof(Processor));
  const Key key(plan.planner_key(), std::hash<std::string_view>()(table));
  return find_or_register(runtime, context, key,
                          [&] { return new PlanFunctor(plan.planner(), table_of(shards, nodes)); });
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
