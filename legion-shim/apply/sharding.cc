// Sends the points of a launch to their shards.

#include "apply/callbacks.h"
#include "apply/plan_functor.h"
#include "compat/internals.h"
#include "facts/outcome.h"

namespace mapple {
namespace {

struct ConstantFunctor final : ShardingFunctor {
  explicit ConstantFunctor(ShardID only) : only(only) {}
  ShardID shard(const DomainPoint&, const Domain&, size_t) override { return only; }
  const ShardID only;
};

struct FunctorIds {
  std::mutex mutex;
  // By the core's key. 0 while a mapper is registering the functor.
  std::map<std::array<uint64_t, 2>, std::atomic<ShardingID>> by_key;
  EventCount registered;
};

// Those of the shards that a functor gives the points of a task or a fill.
template <typename Op>
Processors processors_of_points(const MapperCall& call, const Op& op, const Processors& shards,
                                ShardingID chosen) {
  ShardingFunctor* const functor = Runtime::get_sharding_functor(chosen);
  // One that sees all the points at once cannot be asked, and is taken to spread them.
  if (functor->use_points()) return shards;
  const Domain whole = op.sharding_space.exists()
                           ? compat::domain_of(call.runtime, call.context, op.sharding_space)
                           : op.index_domain;
  Processors processors;
  for (Domain::DomainPointIterator point(op.index_domain); point; point++)
    processors.push_back(shards.at(functor->shard(*point, whole, shards.size())));
  return processors;
}

// A fill has no other callback. Each shard logs its own points.
void report_fill(const RuleCall& call, const Launch& launch, const Fill& fill,
                 const Processors& shards, ShardingID chosen) {
  if (!fill.is_index_space || Runtime::get_sharding_functor(chosen)->use_points()) return;
  const Processors owners = processors_of_points(call, fill, shards, chosen);
  const Processor own = shards.at(fill.get_parent_task()->get_shard_id());
  ffi::Outcome outcome = outcome_of(call, fill, {own});
  Domain::DomainPointIterator point(fill.index_domain);
  for (const Processor owner : owners) {
    outcome.point = to_rust(coordinates(*point));
    if (owner == own) launch.rules->report_outcome(outcome);
    point++;
  }
}

// Legion caches a functor's answers by its ID, so an ID stands for everything that the answers
// depend on, and is the same on every rank.
ShardingID functor_for(const RuleCall& call, const Launch& launch, const ffi::Sharding& ruled,
                       const rust::Vec<uint64_t>& shards) {
  static FunctorIds& ids = *new FunctorIds;
  std::unique_lock lock(ids.mutex);
  const auto [entry, is_new] = ids.by_key.try_emplace(ruled.key, 0);
  std::atomic<ShardingID>& id = entry->second;
  lock.unlock();
  if (is_new) {
    Runtime* runtime = Runtime::get_runtime();
    const std::string name =
        "mapple " + std::to_string(ruled.key[0]) + " " + std::to_string(ruled.key[1]);
    const ShardingID fresh = runtime->generate_library_sharding_ids(name.c_str(), 1);
    ShardingFunctor* functor = nullptr;
    if (ruled.is_constant)
      functor = new ConstantFunctor(ruled.shard);
    else
      functor = new PlanFunctor(ffi::shard_planner(*launch.rules, view(shards)));
    runtime->register_sharding_functor(fresh, functor, /*silence_warnings=*/true);
    id = fresh;
    ids.registered.notify();
  }
  call.wait_until(ids.registered, [&] { return id != 0; });
  return id;
}

}  // namespace

void choose_functor(const RuleCall& call, const Mappable& op,
                    const Mapper::SelectShardingFunctorInput& input,
                    Mapper::SelectShardingFunctorOutput& output) {
  if (const Task* task = op.as_task(); task && call.launches.may_bind_to_ranks(call, *task))
    call.launches.note_ranks(
        call, *task, processors_of_points(call, *task, input.shard_mapping, output.chosen_functor));
  const Launch launch = call.launch_of(op);
  const rust::Vec<uint64_t> shards = ids_of(input.shard_mapping);
  const ffi::Sharding ruled =
      ffi::sharding(*launch.rules, view(shards), op.get_parent_task()->current_proc.id);
  if (launch.summary.reads_tag && op.as_task() == nullptr)
    ffi::report_traced(*launch.rules, op.get_parent_task()->current_proc.id, place_of(op),
                       key_of(op));
  call.send_notices();
  if (launch.summary.is_placed) {
    output.chosen_functor = functor_for(call, launch, ruled, shards);
    output.slice_recurse = true;
  }
  if (launch.summary.reads_tag)
    output.chosen_functor = call.rank.traces.first_functor(place_of(op), output.chosen_functor);
  if (call.rank.settings.logs && op.as_fill() != nullptr)
    report_fill(call, launch, *op.as_fill(), input.shard_mapping, output.chosen_functor);
}

}  // namespace mapple
