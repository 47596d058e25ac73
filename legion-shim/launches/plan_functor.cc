#include "plan_functor.h"

#include "window.h"

namespace mapple {
namespace {

std::atomic<uint64_t> functors_made = 0;

}  // namespace

PlanFunctor::PlanFunctor(rust::Box<ffi::Planner> planner, ffi::ShardTable shards)
    : planner_(std::move(planner)), shards_(std::move(shards)), serial_(++functors_made) {}

ShardID PlanFunctor::shard(const DomainPoint& point, const Domain& space, size_t) {
  const Window& window = Tenancy::picked();
  const int rank = space.dim;
  ShardID shard = 0;
  // The compiler lays out one rank with no jump taken.
  const bool is_known =
      !rarely(!Tenancy::holds_picked()) &&
      (!rarely(rank != 2) ? window.look_up(2, serial_, point, space, shard)
       : rank == 1        ? window.look_up(1, serial_, point, space, shard)
                          : rank == 3 && window.look_up(3, serial_, point, space, shard));
  return is_known ? shard : shard_slowly(point, space);
}

[[gnu::noinline]] ShardID PlanFunctor::shard_slowly(const DomainPoint& point,
                                                    const Domain& space) const {
  thread_local struct {
    Tenancy tenancy;
    std::optional<rust::Box<ffi::Sharder>> sharder;
  } own;
  Window& window = own.tenancy.window();
  const int rank = space.dim;
  if (ShardID shard = 0; window.look_up(rank, serial_, point, space, shard)) return shard;
  if (!window.is_for(rank, serial_, space) || !own.sharder) {
    own.sharder = planner_->sharder(corners(space));
    window.open(serial_, space);
  }
  ffi::Sharder& sharder = **own.sharder;
  const ffi::ShardAnswer answer = sharder.shard(coordinates(point), shards_);
  if (answer.has_new_window) window.show(rank, sharder);
  return answer.shard;
}

}  // namespace mapple
