// Algorithms on a 2-D grid. Each point keeps one tile of A while tiles of B and C come to it.
#pragma once

#include <numeric>

#include "product.h"

namespace examples::matmul {

constexpr Color cannon_tiling = 0;

// Gives every point the whole region. With the built-in projection DefaultMapper would map it
// collectively, and Legion 25.12 hangs on several ranks if a collective mapping is also virtual.
// Mapple avoids that hang itself, so only a run without -mapple:file needs this.
struct WholeRegion : ProjectionFunctor {
  static constexpr ProjectionID id = 1;

  using ProjectionFunctor::project;
  LogicalRegion project(LogicalRegion region, const DomainPoint&, const Domain&) override {
    return region;
  }
  bool is_functional() const override { return true; }
  unsigned get_depth() const override { return 0; }

  static RegionRequirement read(LogicalRegion matrix) {
    return RegionRequirement(matrix, id, LEGION_READ_ONLY, LEGION_EXCLUSIVE, matrix)
        .add_field(value);
  }
};

// One point of Cannon's grid. After a skew by i + j, every step takes the tile of B that the
// right neighbour used last, and the tile of C that the lower neighbour used last.
inline void tiles(const Call& call) {
  const coord_t i = call.task->index_point[0], j = call.task->index_point[1];
  const coord_t side = call.task->index_domain.hi()[0] + 1;
  const auto read_tile = [&](size_t index, coord_t row, coord_t column) {
    const LogicalRegion matrix = call.task->regions[index].region;
    const LogicalPartition tiling =
        call.runtime->get_logical_partition_by_color(matrix, cannon_tiling);
    const LogicalRegion tile =
        call.runtime->get_logical_subregion_by_color(tiling, DomainPoint(Point<2>(row, column)));
    return use(tile, LEGION_READ_ONLY, matrix, {value});
  };
  const LogicalRegion a = call.task->regions[0].region;
  for (int step = 0; step < side; ++step) {
    const coord_t k = (i + j + step) % side;
    const Arguments arguments{call.arguments().run, step};
    TaskLauncher launcher(systolic_task, UntypedBuffer(&arguments, sizeof arguments));
    launcher.point = call.task->index_point;
    launcher.region_requirements = {use(a, LEGION_READ_WRITE, a, {value}), read_tile(1, i, k),
                                    read_tile(2, k, j)};
    call.runtime->execute_task(call.context, launcher);
  }
}

inline FutureMap cannon(const Product& product, coord_t pieces) {
  const coord_t side = largest_side(pieces, 2);
  product.run.set_shape(Rect<2>({0, 0}, {side - 1, side - 1}));
  const auto tiling = [side](Span rows, Span columns) {
    return [=](const DomainPoint& point) {
      return block(rows.part(point[0], side), columns.part(point[1], side));
    };
  };
  product.distribute(Input::b, tiling(product.rows, product.depth), cannon_tiling);
  product.distribute(Input::c, tiling(product.depth, product.columns), cannon_tiling);
  return product.run.launch(tiles_task, {product.tiles_of_a(), WholeRegion::read(product.b),
                                         WholeRegion::read(product.c)});
}

// SUMMA and PUMMA cut the depth into panels, dealt cyclically to the grid's columns (for B) and
// rows (for C). At each step the points of a row share the panel `panel_of(row, step)`.
template <typename PanelOf>
FutureMap multiply_by_panels(const Product& product, coord_t pieces, PanelOf panel_of) {
  coord_t height = largest_side(pieces, 2);
  while (pieces % height != 0) --height;
  const coord_t width = pieces / height, panels = std::lcm(height, width);
  product.run.set_shape(Rect<2>({0, 0}, {height - 1, width - 1}));
  const auto b_panel = [&](const DomainPoint& point, coord_t panel) {
    return block(product.rows.part(point[0], height), product.depth.part(panel % panels, panels));
  };
  const auto c_panel = [&](const DomainPoint& point, coord_t panel) {
    return block(product.depth.part(panel % panels, panels), product.columns.part(point[1], width));
  };
  for (coord_t first = 0; first < panels; first += width) {
    product.distribute(Input::b,
                       [&](const DomainPoint& point) { return b_panel(point, first + point[1]); });
  }
  for (coord_t first = 0; first < panels; first += height) {
    product.distribute(Input::c,
                       [&](const DomainPoint& point) { return c_panel(point, first + point[0]); });
  }

  const RegionRequirement a = product.tiles_of_a();
  FutureMap placements;
  for (int step = 0; step < panels; ++step) {
    const RegionRequirement b = product.reads("B_panels", product.b, [&](const DomainPoint& point) {
      return b_panel(point, panel_of(point[0], step));
    });
    const RegionRequirement c = product.reads("C_panels", product.c, [&](const DomainPoint& point) {
      return c_panel(point, panel_of(point[0], step));
    });
    placements = product.run.launch(multiply_panels_task, {a, b, c}, step);
  }
  return placements;
}

// All rows take the same panel: B is broadcast along the rows, and C down the columns.
inline FutureMap summa(const Product& product, coord_t pieces) {
  return multiply_by_panels(product, pieces, [](coord_t, coord_t step) { return step; });
}

// Each row is a panel ahead of the one above: B's broadcasts rotate, and C rolls up the columns.
inline FutureMap pumma(const Product& product, coord_t pieces) {
  return multiply_by_panels(product, pieces, [](coord_t row, coord_t step) { return row + step; });
}

}  // namespace examples::matmul
