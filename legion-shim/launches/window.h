// The answers that a thread's last launch worked out, kept so that most calls only look one up.
#pragma once

#include <pthread.h>

#include "../common/bridge.h"

namespace mapple {

[[gnu::always_inline]] inline bool rarely(bool condition) {
  return __builtin_expect(static_cast<long>(condition), 0) != 0;
}

// Its lookups are inlined with a constant rank, so that their loops unroll.
class alignas(512) Window {
 public:
  [[gnu::always_inline]] bool is_for(int rank, uint64_t functor, const Domain& space) const {
    using Pair = coord_t __attribute__((vector_size(2 * sizeof(coord_t))));
    if (rarely(functors_[rank] != functor)) return false;
    Pair differences = {};
#pragma GCC unroll 3
    for (int at = 0; at < 2 * rank; at += 2) {
      Pair ours, theirs;
      std::memcpy(&ours, space_ + at, sizeof(Pair));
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
      const uint64_t step = static_cast<uint64_t>(point.point_data[axis]) - axes_[axis].low;
      if (rarely(step >= axes_[axis].extent)) return false;
      cell += rank == 1 ? step : axes_[axis].offsets[step];
    }
    shard = cells_[cell];
    return true;
  }

  // Turns to another launch, of which it has no answers yet.
  void open(uint64_t functor, const Domain& space) {
    std::fill(std::begin(functors_), std::end(functors_), 0);
    functors_[space.dim] = functor;
    std::copy_n(space.rect_data, 2 * space.dim, space_);
    axes_[0].extent = 0;
  }

  // The answers stay in `sharder`.
  void show(int rank, const ffi::Sharder& sharder) {
    const rust::Slice<const int64_t> box = sharder.corners();
    cells_ = sharder.cells().data();
    for (int axis = 0; axis < rank; ++axis)
      axes_[axis] = {box[axis], uint64_t(box[rank + axis] - box[axis] + 1),
                     sharder.offsets(axis).data()};
  }

 private:
  friend class Tenancy;

  coord_t space_[2 * LEGION_MAX_DIM];
  std::atomic<uintptr_t> tenant_;
  // The functor's serial at the launch's rank, and 0 at the others.
  uint64_t functors_[LEGION_MAX_DIM + 1];
  const ShardID* cells_;
  struct {
    coord_t low;
    uint64_t extent;
    const uint32_t* offsets;
  } axes_[LEGION_MAX_DIM];
};

// A thread's hold on a window. In position-independent code, reaching a thread_local adds a quarter
// to a lookup, so a thread takes the window that its ID picks, or a spare one if another has that.
class Tenancy {
 public:
  Tenancy() {
    uintptr_t nobody = 0;
    if (!picked().tenant_.compare_exchange_strong(nobody, this_thread()))
      spare_ = std::make_unique<Window>();
  }

  ~Tenancy() {
    std::fill(std::begin(window().functors_), std::end(window().functors_), 0);
    window().tenant_ = 0;
  }

  Window& window() { return spare_ ? *spare_ : picked(); }

  [[gnu::always_inline]] static Window& picked() {
    return windows_[this_thread() / 4096 % std::size(windows_)];
  }

  [[gnu::always_inline]] static bool holds_picked() {
    return picked().tenant_.load(std::memory_order_relaxed) == this_thread();
  }

 private:
  [[gnu::always_inline]] static uintptr_t this_thread() {
#if defined(__x86_64__) && (__GNUC__ >= 11 || __clang_major__ >= 14)
    return uintptr_t(__builtin_thread_pointer());
#else
    return uintptr_t(pthread_self());
#endif
  }

  [[gnu::visibility("hidden")]] static inline Window windows_[64];
  std::unique_ptr<Window> spare_;
};

}  // namespace mapple
