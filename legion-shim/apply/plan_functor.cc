#include "apply/plan_functor.h"

#include <pthread.h>

namespace mapple {
namespace {

std::atomic<uint64_t> functors_made = 0;

[[gnu::always_inline]] inline bool rarely(bool condition) {
  return __builtin_expect(static_cast<long>(condition), 0) != 0;
}

// The answers that a thread's last launch worked out, kept so that most calls only look one up.
// Its lookups are inlined with a constant rank, so that their loops unroll.
struct alignas(512) ShardCache {
  coord_t bounds[2 * LEGION_MAX_DIM];
  std::atomic<uintptr_t> thread;
  // The functor's serial at the launch's rank, and 0 at the others.
  uint64_t functors[LEGION_MAX_DIM + 1];
  const ShardID* cells;
  struct {
    coord_t low;
    uint64_t extent;
    const uint32_t* offsets;
  } axes[LEGION_MAX_DIM];

  [[gnu::always_inline]] bool is_for(int rank, uint64_t functor, const Domain& space) const {
    using Pair = coord_t __attribute__((vector_size(2 * sizeof(coord_t))));
    if (rarely(functors[rank] != functor)) return false;
    Pair differences = {};
#pragma GCC unroll 3
    for (int at = 0; at < 2 * rank; at += 2) {
      Pair ours, theirs;
      std::memcpy(&ours, bounds + at, sizeof(Pair));
      std::memcpy(&theirs, space.rect_data + at, sizeof(Pair));
      differences |= ours ^ theirs;
    }
    return (differences[0] | differences[1]) == 0;
  }

  [[gnu::always_inline]] bool look_up(int rank, uint64_t functor, const DomainPoint& point,
                                      const Domain& space, ShardID& shard) const {
    if (rarely(!is_for(rank, functor, space))) return false;
    uint32_t cell = 0;
#pragma GCC unroll 3
    for (int axis = 0; axis < rank; ++axis) {
      const uint64_t step = static_cast<uint64_t>(point.point_data[axis]) - axes[axis].low;
      if (rarely(step >= axes[axis].extent)) return false;
      cell += rank == 1 ? step : axes[axis].offsets[step];
    }
    shard = cells[cell];
    return true;
  }

  void clear() { std::fill(std::begin(functors), std::end(functors), 0); }
};

ShardCache shard_caches[64];

[[gnu::always_inline]] inline uintptr_t this_thread() {
#if defined(__x86_64__) && (__GNUC__ >= 11 || __clang_major__ >= 14)
  return uintptr_t(__builtin_thread_pointer());
#else
  return uintptr_t(pthread_self());
#endif
}

// In position-independent code, reaching a thread_local adds a quarter to a lookup, so a thread
// takes the cache that its ID picks, or a spare one if another has that.
[[gnu::always_inline]] inline ShardCache& picked_cache() {
  return shard_caches[this_thread() / 4096 % std::size(shard_caches)];
}

struct ThreadShards {
  std::unique_ptr<ShardCache> spare;
  // It holds the answers that the cache points to.
  std::optional<rust::Box<ffi::Sharder>> sharder;

  ThreadShards() {
    if (uintptr_t nobody = 0; !picked_cache().thread.compare_exchange_strong(nobody, this_thread()))
      spare = std::make_unique<ShardCache>();
  }
  ~ThreadShards() {
    cache().clear();
    cache().thread = 0;
  }
  ShardCache& cache() const { return spare ? *spare : picked_cache(); }
};

}  // namespace

PlanFunctor::PlanFunctor(rust::Box<ffi::ShardPlanner> planner)
    : planner_(std::move(planner)), serial_(++functors_made) {}

ShardID PlanFunctor::shard(const DomainPoint& point, const Domain& space, size_t) {
  const ShardCache& cache = picked_cache();
  const int rank = space.dim;
  ShardID shard = 0;
  // The compiler lays out one rank with no jump taken.
  const bool is_known = !rarely(cache.thread.load(std::memory_order_relaxed) != this_thread()) &&
                        (!rarely(rank != 2) ? cache.look_up(2, serial_, point, space, shard)
                         : rank == 1        ? cache.look_up(1, serial_, point, space, shard)
                                     : rank == 3 && cache.look_up(3, serial_, point, space, shard));
  return is_known ? shard : shard_slowly(point, space);
}

[[gnu::noinline]] ShardID PlanFunctor::shard_slowly(const DomainPoint& point,
                                                    const Domain& space) const {
  thread_local ThreadShards own;
  ShardCache& cache = own.cache();
  const int rank = space.dim;
  if (ShardID shard = 0; cache.look_up(rank, serial_, point, space, shard)) return shard;
  if (!cache.is_for(rank, serial_, space) || !own.sharder) {
    own.sharder = planner_->sharder(corners(space));
    cache.clear();
    cache.functors[rank] = serial_;
    std::copy_n(space.rect_data, 2 * rank, cache.bounds);
    cache.axes[0].extent = 0;
  }
  const ffi::ShardAnswer answer = (*own.sharder)->shard(coordinates(point));
  for (int axis = 0; answer.has_new_block && axis < rank; ++axis) {
    const ffi::ShardBlock block = (*own.sharder)->block(axis);
    cache.cells = block.cells.data();
    cache.axes[axis] = {block.low, block.extent, block.offsets.data()};
  }
  return answer.shard;
}

}  // namespace mapple
