// The three matrices of one product, and the terms in which the algorithms cut them up.
#pragma once

#include "tasks.h"

namespace examples::matmul {

// A run of rows or of columns.
struct Span {
  coord_t start, length;

  // Parts differ in length by at most one, and some are empty if there are too many.
  Span part(coord_t index, coord_t parts) const {
    const coord_t begin = length * index / parts, end = length * (index + 1) / parts;
    return {start + begin, end - begin};
  }
};

inline Rect<2> block(Span rows, Span columns) {
  return {Point<2>(rows.start, columns.start),
          Point<2>(rows.start + rows.length - 1, columns.start + columns.length - 1)};
}

inline Rect<2> no_block() { return Rect<2>::make_empty(); }

// The largest side of a square (or cube) of at most `pieces` points, and at least 1.
inline coord_t largest_side(coord_t pieces, int dimensions) {
  coord_t side = 1;
  while (std::pow(side + 1, dimensions) <= static_cast<double>(pieces)) ++side;
  return side;
}

using BlockOf = std::function<Domain(const DomainPoint&)>;

// A is rows x columns, B is rows x depth, and C is depth x columns.
struct Product {
  Run& run;
  const Span rows, columns, depth;
  const LogicalRegion a, b, c;

  explicit Product(Run& run)
      : run(run),
        rows(span(0)),
        columns(span(1)),
        depth(span(2)),
        a(zeros("A", block(rows, columns))),
        b(run.create_region("B", block(rows, depth), 1)),
        c(run.create_region("C", block(depth, columns), 1)) {}

  LogicalRegion zeros(const char* name, const Rect<2>& bounds) const {
    const LogicalRegion matrix = run.create_region(name, bounds, 1);
    run.runtime->fill_field(run.context, matrix, matrix, value, 0.0);
    return matrix;
  }

  // Each point creates its block of an input, which settles where that block starts out.
  void distribute(Input input, const BlockOf& block_of,
                  Color color = LEGION_AUTO_GENERATE_ID) const {
    const Partition owned =
        input == Input::b ? run.partition("B_owned", b, LEGION_DISJOINT_KIND, block_of, color)
                          : run.partition("C_owned", c, LEGION_DISJOINT_KIND, block_of, color);
    run.launch(init_tile_task, {owned.use(LEGION_WRITE_DISCARD, {value})}, static_cast<int>(input));
  }

  // Blocks that several points may read. Legion copies each one to the points that do.
  RegionRequirement reads(const char* name, LogicalRegion matrix, const BlockOf& block_of) const {
    return run.partition(name, matrix, LEGION_ALIASED_KIND, block_of)
        .use(LEGION_READ_ONLY, {value});
  }

  RegionRequirement updates(const char* name, LogicalRegion matrix, const BlockOf& block_of) const {
    return run.partition(name, matrix, LEGION_DISJOINT_KIND, block_of)
        .use(LEGION_READ_WRITE, {value});
  }

  // The tile of A in the point's row and column, summed over the launch's third dimension.
  RegionRequirement tiles_of_a() const {
    const DomainPoint grid = run.shape().hi() + 1;
    const auto tile = [&](const DomainPoint& point) {
      return block(rows.part(point[0], grid[0]), columns.part(point[1], grid[1]));
    };
    if (grid.get_dim() == 2 || grid[2] == 1) return updates("A_tiles", a, tile);
    return run.partition("A_tiles", a, LEGION_ALIASED_KIND, tile).use(LEGION_REDUCE, {value});
  }

 private:
  Span span(int axis) const { return {0, run.options().extents("size")[axis]}; }
};

}  // namespace examples::matmul
