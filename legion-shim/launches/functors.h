// The sharding functors of this rank.
#pragma once

#include "../common/beacon.h"
#include "plan_functor.h"

namespace mapple {

// Registers functors as they are needed. Legion caches a functor's answers by its ID, so an ID
// stands for everything that the answers depend on, and is the same on every rank.
class Functors {
 public:
  static Functors& get() {
    static Functors& functors = *new Functors;
    return functors;
  }

  ShardingID choose(MapperRuntime* runtime, MapperContext context, const ffi::LaunchPlan& plan,
                    bool is_index, const std::vector<Processor>& shards, uint32_t nodes) {
    std::vector<uint32_t> homes(shards.size());
    std::transform(shards.begin(), shards.end(), homes.begin(),
                   [](Processor at) { return at.address_space(); });
    if (is_index) {
      const std::string_view table(reinterpret_cast<const char*>(homes.data()), 4 * homes.size());
      return find_or_register(
          runtime, context, {plan.planner_key(), std::hash<std::string_view>()(table)},
          [&] { return new PlanFunctor(plan.planner(), ffi::shard_table(view(homes), nodes)); });
    }
    const ffi::ShardTable table = ffi::shard_table(view(homes), nodes);
    const ShardID shard = table.shards[table.starts[plan.target(coordinates(DomainPoint(0))).node]];
    return find_or_register(runtime, context, {0, shard}, [&] { return new OneShard(shard); });
  }

 private:
  struct OneShard final : ShardingFunctor {
    explicit OneShard(ShardID only) : only(only) {}
    ShardID shard(const DomainPoint&, const Domain&, size_t) override { return only; }
    const ShardID only;
  };

  template <typename Create>
  ShardingID find_or_register(MapperRuntime* runtime, MapperContext context,
                              std::pair<uint64_t, uint64_t> key, Create create) {
    std::unique_lock lock(mutex_);
    const auto [entry, is_ours] = ids_.try_emplace(key, 0);
    std::atomic<ShardingID>& id = entry->second;
    lock.unlock();
    if (is_ours) {
      const std::string name =
          "mapple " + std::to_string(key.first) + " " + std::to_string(key.second);
      const ShardingID fresh =
          Runtime::get_runtime()->generate_library_sharding_ids(name.c_str(), 1);
      Runtime::get_runtime()->register_sharding_functor(fresh, create(), /*silence_warnings=*/true);
      id = fresh;
      registered_.flash();
    }
    registered_.wait_for(runtime, context, [&] { return id != 0; });
    return id;
  }

  std::mutex mutex_;
  // 0 while a mapper is registering it.
  std::map<std::pair<uint64_t, uint64_t>, std::atomic<ShardingID>> ids_;
  Beacon registered_;
};

}  // namespace mapple
