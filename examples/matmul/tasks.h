// The tasks that all six algorithms share to compute A = B * C.
#pragma once

#include "../common/application.h"

namespace examples::matmul {

// One kernel goes by several names, so that a mapper can speak of each algorithm's own step.
enum : TaskID {
  init_tile_task = 1,
  tiles_task,
  systolic_task,
  multiply_panels_task,
  multiply_block_task,
  replicate_task,
  sum_layers_task,
  check_product_task,
};

constexpr FieldID value = 0;

enum class Input { b, c };

// Small whole numbers keep every sum exact, in whatever order it is taken.
inline double input_entry(Input input, coord_t row, coord_t column) {
  return static_cast<double>(scramble(2 * row + static_cast<int>(input), column) % 19) - 9;
}

inline Point<2> extents_of(const Rect<2>& tile) { return tile.hi - tile.lo + Point<2>(1, 1); }

// The launch's step says which input this is.
inline void init_tile(const Call& call) {
  const Rect<2> tile = call.domain(0);
  if (tile.empty()) return;
  const Access<LEGION_WRITE_DISCARD, 2> entries(call.regions[0], value);
  const auto input = static_cast<Input>(call.arguments().step);
  for (PointInRectIterator<2> point(tile); point(); ++point) {
    entries[*point] = input_entry(input, point[0], point[1]);
  }
}

// Adds `term(row, column)`, counted from the tile's corner, to each entry of the first region.
template <typename Term>
void accumulate(const Call& call, Term term) {
  const Rect<2> tile = call.domain(0);
  const auto each_entry = [&](auto add) {
    for (PointInRectIterator<2> point(tile, /*column_major_order=*/false); point(); ++point) {
      add(*point, term(point[0] - tile.lo[0], point[1] - tile.lo[1]));
    }
  };
  if (call.task->regions[0].privilege == LEGION_REDUCE) {
    const SumAccess<2> sums(call.regions[0], value, LEGION_REDOP_SUM_FLOAT64);
    each_entry([&](const Point<2>& point, double amount) { sums[point] <<= amount; });
  } else {
    const Access<LEGION_READ_WRITE, 2> sums(call.regions[0], value);
    each_entry([&](const Point<2>& point, double amount) { sums[point] += amount; });
  }
}

// The kernel: adds the product of the second and third regions to the first.
inline void multiply(const Call& call) {
  const Rect<2> left = call.domain(1), right = call.domain(2);
  if (left.empty() || right.empty()) return;
  const Access<LEGION_READ_ONLY, 2> b(call.regions[1], value), c(call.regions[2], value);
  const coord_t depth = extents_of(left)[1];
  accumulate(call, [&](coord_t row, coord_t column) {
    double sum = 0;
    for (coord_t inner = 0; inner < depth; ++inner) {
      sum += b[left.lo + Point<2>(row, inner)] * c[right.lo + Point<2>(inner, column)];
    }
    return sum;
  });
}

// Adds the second region to the first.
inline void add_tile(const Call& call) {
  const Rect<2> tile = call.domain(1);
  if (tile.empty()) return;
  const Access<LEGION_READ_ONLY, 2> terms(call.regions[1], value);
  accumulate(call,
             [&](coord_t row, coord_t column) { return terms[tile.lo + Point<2>(row, column)]; });
}

inline double check_product(const Call& call) {
  const Access<LEGION_READ_ONLY, 2> a(call.regions[0], value);
  const coord_t depth = call.options().extents("size")[2];
  double largest_error = 0;
  const Rect<2> whole = call.domain(0);
  for (PointInRectIterator<2> point(whole); point(); ++point) {
    double expected = 0;
    for (coord_t inner = 0; inner < depth; ++inner) {
      expected += input_entry(Input::b, point[0], inner) * input_entry(Input::c, inner, point[1]);
    }
    keep_largest_error(largest_error, a[*point], expected);
  }
  return largest_error;
}

}  // namespace examples::matmul
