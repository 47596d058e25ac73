// Each thread keeps the window of answers that its last launch's Sharder worked out, so that most
// calls only look one up.

#include "plan_functor.h"

namespace mapple {
namespace {

// Trivial, so that a thread reaches its own without a check.
struct Window {
  uint64_t key;
  coord_t space[2 * LEGION_MAX_DIM];
  const ShardID* cells;
  struct {
    coord_t low;
    uint64_t extent;
    const uint32_t* offsets;
  } axes[LEGION_MAX_DIM];
};
thread_local Window window;
thread_local std::optional<rust::Box<ffi::Sharder>> sharder;

std::atomic<uint64_t> functors_made = 0;

[[gnu::always_inline]] inline bool rarely(bool condition) {
  return __builtin_expect(static_cast<long>(condition), 0) != 0;
}

// These two are inlined with a constant rank, so that their loops unroll.
[[gnu::always_inline]] inline bool is_current(int rank, const Domain& space) {
  return std::memcmp(space.rect_data, window.space, sizeof(coord_t) * 2 * rank) == 0;
}

[[gnu::always_inline]] inline bool look_up(int rank, const DomainPoint& point, const Domain& space,
                                           ShardID& shard) {
  if (rarely(!is_current(rank, space))) return false;
  uint64_t cell = 0;
#pragma GCC unroll 3
  for (int axis = 0; axis < rank; ++axis) {
    const uint64_t step = static_cast<uint64_t>(point.point_data[axis]) - window.axes[axis].low;
    if (rarely(step >= window.axes[axis].extent)) return false;
    cell += rank == 1 ? step : window.axes[axis].offsets[step];
  }
  shard = window.cells[cell];
  return true;
}

}  // namespace

PlanFunctor::PlanFunctor(rust::Box<ffi::Planner> planner, ffi::ShardTable shards)
    : planner_(std::move(planner)), shards_(std::move(shards)), serial_(16 * ++functors_made) {}

ShardID PlanFunctor::shard(const DomainPoint& point, const Domain& space, size_t) {
  ShardID shard = 0;
  const int rank = space.dim;
  // The compiler lays out one rank with no jump taken.
  const bool is_known = !rarely(window.key != serial_ + rank) &&
                        (!rarely(rank != 2) ? look_up(2, point, space, shard)
                         : rank == 1        ? look_up(1, point, space, shard)
                                            : rank == 3 && look_up(3, point, space, shard));
  return is_known ? shard : shard_slowly(point, space);
}

[[gnu::noinline]] ShardID PlanFunctor::shard_slowly(const DomainPoint& point,
                                                    const Domain& space) const {
  const int rank = space.dim;
  if (window.key != serial_ + rank || !is_current(rank, space) || !sharder) {
    sharder = planner_->sharder(corners(space));
    window = {serial_ + rank, {}, nullptr, {}};
    std::copy_n(space.rect_data, 2 * rank, window.space);
  }
  if (ShardID shard = 0; rank > 3 && look_up(rank, point, space, shard)) return shard;
  const ffi::ShardAnswer answer = (*sharder)->shard(coordinates(point), shards_);
  if (!answer.has_new_window) return answer.shard;
  const rust::Slice<const int64_t> box = (*sharder)->corners();
  window.cells = (*sharder)->cells().data();
  for (int axis = 0; axis < rank; ++axis)
    window.axes[axis] = {box[axis], uint64_t(box[rank + axis] - box[axis] + 1),
                         (*sharder)->offsets(axis).data()};
  return answer.shard;
}

}  // namespace mapple
