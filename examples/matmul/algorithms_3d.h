// Algorithms on a 3-D grid. Its third dimension shares out the depth, so A is a sum over it.
#pragma once

#include "product.h"

namespace examples::matmul {

// Point (i, j, k) multiplies B's block (i, k) by C's block (k, j), in one step.
struct Blocks {
  const Product& product;
  Point<3> grid;

  Span rows(const DomainPoint& point) const { return product.rows.part(point[0], grid[0]); }
  Span columns(const DomainPoint& point) const { return product.columns.part(point[1], grid[1]); }
  Span depth(const DomainPoint& point) const { return product.depth.part(point[2], grid[2]); }

  FutureMap multiply() const {
    const RegionRequirement a = product.tiles_of_a();
    const RegionRequirement b = product.reads("B_blocks", product.b, [&](const DomainPoint& point) {
      return block(rows(point), depth(point));
    });
    const RegionRequirement c = product.reads("C_blocks", product.c, [&](const DomainPoint& point) {
      return block(depth(point), columns(point));
    });
    return product.run.launch(multiply_block_task, {a, b, c});
  }
};

inline Rect<3> grid_of(const Point<3>& extents) {
  return {Point<3>::ZEROES(), extents - Point<3>::ONES()};
}

// A cube. B and C start on two of its faces and are broadcast through it.
inline FutureMap johnson(const Product& product, coord_t pieces) {
  const coord_t side = largest_side(pieces, 3);
  const Blocks blocks{product, {side, side, side}};
  product.run.set_shape(grid_of(blocks.grid));
  product.distribute(Input::b, [&](const DomainPoint& point) {
    return point[1] == 0 ? block(blocks.rows(point), blocks.depth(point)) : no_block();
  });
  product.distribute(Input::c, [&](const DomainPoint& point) {
    return point[0] == 0 ? block(blocks.depth(point), blocks.columns(point)) : no_block();
  });
  return blocks.multiply();
}

// The grid whose points touch the fewest entries. Like COSMA, it may leave 3% of the pieces idle,
// which matters when their number has no good factors.
inline Point<3> cosma_grid(const Product& product, coord_t pieces) {
  const auto share = [](Span span, coord_t parts) { return (span.length + parts - 1) / parts; };
  Point<3> best(1, 1, pieces);
  coord_t fewest = std::numeric_limits<coord_t>::max();
  for (coord_t height = 1; height <= pieces; ++height) {
    for (coord_t width = 1; height * width <= pieces; ++width) {
      const coord_t layers = pieces / (height * width);
      const coord_t m = share(product.rows, height), n = share(product.columns, width),
                    k = share(product.depth, layers);
      const coord_t entries = m * k + k * n + m * n;
      if (height * width * layers * 100 >= pieces * 97 && entries < fewest) {
        fewest = entries;
        best = {height, width, layers};
      }
    }
  }
  return best;
}

// A grid fitted to the matrices. Each block of B and C starts spread over the points that need it,
// and they gather it from one another.
inline FutureMap cosma(const Product& product, coord_t pieces) {
  const Blocks blocks{product, cosma_grid(product, pieces)};
  product.run.set_shape(grid_of(blocks.grid));
  product.distribute(Input::b, [&](const DomainPoint& point) {
    return block(blocks.rows(point), blocks.depth(point).part(point[1], blocks.grid[1]));
  });
  product.distribute(Input::c, [&](const DomainPoint& point) {
    return block(blocks.depth(point).part(point[0], blocks.grid[0]), blocks.columns(point));
  });
  return blocks.multiply();
}

// Solomonik's 2.5-D algorithm. B and C start in the first layer and are copied to every layer.
// Each layer runs its share of Cannon's steps on its own copies, and the layers are summed once.
inline FutureMap solomonik(const Product& product, coord_t pieces) {
  Run& run = product.run;
  const coord_t layers = std::min<coord_t>(run.options().number("layers"), pieces);
  const coord_t side = largest_side(pieces / layers, 2);
  run.set_shape(grid_of({side, side, layers}));

  // The copies of a matrix, one per layer, are stacked in one tall matrix.
  const auto stack = [&](const char* name, Span rows, Span columns) {
    return product.zeros(name, block({0, rows.length * layers}, columns));
  };
  const auto tile = [side](Span rows, Span columns, coord_t i, coord_t j, coord_t layer) {
    return block(Span{layer * rows.length, rows.length}.part(i, side), columns.part(j, side));
  };
  const auto own_tile = [tile](Span rows, Span columns) {
    return
        [=](const DomainPoint& point) { return tile(rows, columns, point[0], point[1], point[2]); };
  };
  const auto replicate = [&](Input input, const char* name, LogicalRegion matrix, Span rows,
                             Span columns) {
    const auto original = [&](const DomainPoint& point) {
      return tile(rows, columns, point[0], point[1], 0);
    };
    product.distribute(input, [&](const DomainPoint& point) {
      return point[2] == 0 ? original(point) : no_block();
    });
    const LogicalRegion copies = stack(name, rows, columns);
    run.launch(replicate_task, {product.updates("copies", copies, own_tile(rows, columns)),
                                product.reads("originals", matrix, original)});
    return copies;
  };
  const LogicalRegion b = replicate(Input::b, "B_layers", product.b, product.rows, product.depth);
  const LogicalRegion c =
      replicate(Input::c, "C_layers", product.c, product.depth, product.columns);
  const LogicalRegion a = stack("A_layers", product.rows, product.columns);
  const Partition partial =
      run.partition("A_partial", a, LEGION_DISJOINT_KIND, own_tile(product.rows, product.columns));

  FutureMap placements;
  for (int step = 0; step * layers < side; ++step) {
    // Where the layers do not divide the side, some of them sit out the last step.
    const auto shifted = [&](Input input) {
      return [&, input](const DomainPoint& point) {
        const Span share = Span{0, side}.part(point[2], layers);
        const coord_t k = (point[0] + point[1] + share.start + step) % side;
        if (step >= share.length) return no_block();
        return input == Input::b ? tile(product.rows, product.depth, point[0], k, point[2])
                                 : tile(product.depth, product.columns, k, point[1], point[2]);
      };
    };
    placements = run.launch(
        systolic_task,
        {partial.use(LEGION_READ_WRITE, {value}), product.reads("B_shifted", b, shifted(Input::b)),
         product.reads("C_shifted", c, shifted(Input::c))},
        step);
  }
  run.launch(sum_layers_task, {product.tiles_of_a(), partial.use(LEGION_READ_ONLY, {value})});
  return placements;
}

}  // namespace examples::matmul
