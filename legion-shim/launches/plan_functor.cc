// Legion asks about the points of a launch one by one, first dimension fastest. So each thread has
// the answers for a block of points worked out at once, and most calls only look one up.

#include "plan_functor.h"

namespace mapple {
namespace {

constexpr coord_t most_block_points = 1 << 15;

// Trivial, so that a thread reaches its own without a check.
struct Block {
  uint64_t key;
  coord_t space[2 * LEGION_MAX_DIM];
  coord_t low[LEGION_MAX_DIM];
  uint64_t extents[LEGION_MAX_DIM];
  coord_t volume;
  const ShardID* shards;
};
thread_local Block block;

struct BlockStorage {
  std::optional<rust::Box<ffi::Sharder>> plan;
  std::vector<ShardID> shards;
};
thread_local BlockStorage storage;

std::atomic<uint64_t> functors_made = 0;

uint64_t key_of(uint64_t functor, int rank) { return 16 * functor + rank; }

[[gnu::always_inline]] inline bool rarely(bool condition) {
  return __builtin_expect(static_cast<long>(condition), 0) != 0;
}

// Inlined with a constant rank, so that its loop unrolls.
[[gnu::always_inline]] inline bool look_up(int rank, uint64_t functor, const DomainPoint& point,
                                           const Domain& space, ShardID& shard) {
  if (rarely(block.key != key_of(functor, rank))) return false;
  uint64_t index = 0;
#pragma GCC unroll 3
  for (int axis = rank - 1; axis >= 0; --axis) {
    const uint64_t offset = static_cast<uint64_t>(point.point_data[axis]) - block.low[axis];
    if (rarely(offset >= block.extents[axis])) return false;
    index = index * block.extents[axis] + offset;
  }
  if (rarely(std::memcmp(space.rect_data, block.space, sizeof(coord_t) * 2 * rank) != 0))
    return false;
  shard = block.shards[index];
  return true;
}

// Whether Legion would ask about `point` right after the block's last one.
bool follows_block(const DomainPoint& point) {
  const int rank = point.dim;
  bool carries = true;
  for (int axis = 0; axis < rank; ++axis) {
    const coord_t last = block.low[axis] + static_cast<coord_t>(block.extents[axis]) - 1;
    const bool wraps = carries && last == block.space[rank + axis];
    if (point.point_data[axis] != (wraps ? block.space[axis] : last + (carries ? 1 : 0)))
      return false;
    carries = wraps;
  }
  return true;
}

}  // namespace

PlanFunctor::PlanFunctor(rust::Box<ffi::Planner> planner, ffi::ShardTable shards)
    : planner_(std::move(planner)), shards_(std::move(shards)), serial_(++functors_made) {}

ShardID PlanFunctor::shard(const DomainPoint& point, const Domain& space, size_t) {
  ShardID shard = 0;
  bool is_known = false;
  // The compiler lays out one rank with no jump taken.
  if (!rarely(space.dim != 2)) {
    is_known = look_up(2, serial_, point, space, shard);
  } else if (space.dim == 3) {
    is_known = look_up(3, serial_, point, space, shard);
  } else if (space.dim == 1) {
    is_known = look_up(1, serial_, point, space, shard);
  }
  return is_known ? shard : shard_slowly(point, space);
}

[[gnu::noinline]] ShardID PlanFunctor::shard_slowly(const DomainPoint& point,
                                                    const Domain& space) const {
  const int rank = space.dim;
  ShardID shard = 0;
  if (rank > 3 && look_up(rank, serial_, point, space, shard)) return shard;
  const coord_t* const low = space.rect_data;
  const coord_t* const high = low + rank;
  if (point.dim != rank) return 0;
  for (int axis = 0; axis < rank; ++axis) {
    if (point.point_data[axis] < low[axis] || point.point_data[axis] > high[axis]) return 0;
  }
  BlockStorage& owned = storage;
  const bool is_same_launch =
      block.key == key_of(serial_, rank) && std::equal(low, high + rank, block.space);
  // Blocks grow while the questions come in order, so a lone one or a sparse launch wastes little.
  coord_t room =
      is_same_launch && follows_block(point) ? std::min(16 * block.volume, most_block_points) : 1;
  if (!is_same_launch || !owned.plan) {
    owned.plan = planner_->sharder(corners(space));
    owned.shards.resize(most_block_points);
    block = {key_of(serial_, rank), {}, {}, {}, 0, owned.shards.data()};
    std::copy(low, high + rank, block.space);
  }

  int64_t box[2 * LEGION_MAX_DIM];
  block.volume = 1;
  for (int axis = 0; axis < rank; ++axis) {
    // Whole lines while they fit, and then as many as fit from the point on.
    const bool is_whole = point.point_data[axis] == low[axis] && high[axis] - low[axis] < room;
    const coord_t first = point.point_data[axis];
    const coord_t extent = std::min(high[axis] - first + 1, room);
    room = is_whole ? room / extent : 1;
    box[axis] = block.low[axis] = first;
    box[rank + axis] = first + extent - 1;
    block.extents[axis] = extent;
    block.volume *= extent;
  }
  (*owned.plan)
      ->shard({box, 2 * static_cast<size_t>(rank)}, shards_,
              {owned.shards.data(), static_cast<size_t>(block.volume)});
  return owned.shards.front();
}

}  // namespace mapple
