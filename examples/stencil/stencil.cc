// A five-point stencil on a 2-D grid of any aspect ratio, checked against a serial sweep.
// Tiles are square, so the launch has the grid's aspect ratio and `decompose` can see it.
#include <array>

#include "../common/application.h"

namespace examples::stencil {

enum : TaskID { init_grid_task = 1, stencil_task, check_grid_task };

// The grid starts in field 0. Steps alternate between two fields, or else each copies field 0 to
// field 1, clears it and adds to it.
bool has_copies(const Options& options) { return options.text("update") == "copy"; }
FieldID field_read(const Options& options, int step) { return has_copies(options) ? 1 : step % 2; }
FieldID final_field(const Options& options) {
  return 1 - field_read(options, options.number("steps") - 1);
}

struct Side {
  const char* name;
  coord_t rows, columns;

  Point<2> offset() const { return {rows, columns}; }
};
constexpr std::array<Side, 4> sides{
    {{"halo_north", -1, 0}, {"halo_south", 1, 0}, {"halo_west", 0, -1}, {"halo_east", 0, 1}}};

double initial_value(const Point<2>& cell) {
  return static_cast<double>(scramble(cell[0], cell[1]) % 1000);
}

// The sides weigh differently, so that a halo on the wrong side changes the result.
template <typename Neighbor>
double next_value(double own, Neighbor neighbor) {
  return own / 16 + neighbor(0) / 2 + neighbor(1) / 4 + neighbor(2) / 8 + neighbor(3) / 16;
}

void init_grid(const Call& call) {
  const Rect<2> tile = call.domain(0);
  const Access<LEGION_WRITE_DISCARD, 2> values(call.regions[0], 0);
  for (PointInRectIterator<2> cell(tile); cell(); ++cell) values[*cell] = initial_value(*cell);
}

// The regions are the tile to write, the tile to read, and a halo per side.
void stencil(const Call& call) {
  const FieldID old_field = field_read(call.options(), call.arguments().step);
  const bool adds = has_copies(call.options());
  const Rect<2> tile = call.domain(0);
  const Access<LEGION_READ_WRITE, 2> updated(call.regions[0], 1 - old_field);
  const Access<LEGION_READ_ONLY, 2> old(call.regions[1], old_field);
  std::array<Access<LEGION_READ_ONLY, 2>, sides.size()> halos;
  std::array<bool, sides.size()> at_edge{};
  for (size_t side = 0; side < sides.size(); ++side) {
    at_edge[side] = call.domain(2 + side).empty();
    if (!at_edge[side]) halos[side] = {call.regions[2 + side], old_field};
  }
  for (PointInRectIterator<2> cell(tile); cell(); ++cell) {
    const double value = next_value(old[*cell], [&](size_t side) -> double {
      const Point<2> neighbor = *cell + sides[side].offset();
      if (tile.contains(neighbor)) return old[neighbor];
      return at_edge[side] ? 0 : halos[side][neighbor];
    });
    updated[*cell] = adds ? updated[*cell] + value : value;
  }
}

double check_grid(const Call& call) {
  const Rect<2> grid = call.domain(0);
  const int steps = call.options().number("steps");
  const auto position = [&](const Point<2>& cell) { return cell[1] * (grid.hi[0] + 1) + cell[0]; };
  std::vector<double> old(grid.volume()), updated(grid.volume());
  for (PointInRectIterator<2> cell(grid); cell(); ++cell)
    old[position(*cell)] = initial_value(*cell);
  for (int step = 0; step < steps; ++step) {
    for (PointInRectIterator<2> cell(grid); cell(); ++cell) {
      updated[position(*cell)] = next_value(old[position(*cell)], [&](size_t side) {
        const Point<2> neighbor = *cell + sides[side].offset();
        return grid.contains(neighbor) ? old[position(neighbor)] : 0;
      });
    }
    old.swap(updated);
  }
  const Access<LEGION_READ_ONLY, 2> found(call.regions[0], final_field(call.options()));
  double largest_error = 0;
  for (PointInRectIterator<2> cell(grid); cell(); ++cell)
    keep_largest_error(largest_error, found[*cell], old[position(*cell)]);
  return largest_error;
}

// The line of cells just beyond one side of a tile.
Rect<2> halo_of(Rect<2> tile, const Side& side) {
  for (int axis = 0; axis < 2; ++axis) {
    if (side.offset()[axis] < 0) tile.hi[axis] = --tile.lo[axis];
    if (side.offset()[axis] > 0) tile.lo[axis] = ++tile.hi[axis];
  }
  return tile;
}

Outcome compute(Run& run) {
  const std::vector<int> size = run.options().extents("size");
  const int steps = run.options().number("steps");
  const bool copies = has_copies(run.options());
  const coord_t width = run.options().number("tile");
  const Rect<2> bounds({0, 0}, {size[0] - 1, size[1] - 1});
  run.set_shape(Rect<2>({0, 0}, {bounds.hi[0] / width, bounds.hi[1] / width}));
  const auto tile_of = [&](const DomainPoint& point) {
    const Point<2> corner(point[0] * width, point[1] * width);
    return bounds.intersection({corner, corner + Point<2>(width - 1, width - 1)});
  };

  const LogicalRegion grid = run.create_region("grid", bounds, 2);
  const Partition tiles = run.partition("tiles", grid, LEGION_DISJOINT_COMPLETE_KIND, tile_of);
  std::vector<Partition> inputs{tiles};
  for (const Side& side : sides) {
    inputs.push_back(
        run.partition(side.name, grid, LEGION_DISJOINT_KIND,
                      [&](const DomainPoint& point) { return halo_of(tile_of(point), side); }));
  }

  run.launch(init_grid_task, {tiles.use(LEGION_WRITE_DISCARD, {0})});
  const Future started = run.time_when_idle();
  FutureMap placements;
  for (int step = 0; step < steps; ++step) {
    const FieldID old_field = field_read(run.options(), step), new_field = 1 - old_field;
    std::vector<RegionRequirement> uses{
        tiles.use(copies ? LEGION_READ_WRITE : LEGION_WRITE_DISCARD, {new_field})};
    for (const Partition& input : inputs) uses.push_back(input.use(LEGION_READ_ONLY, {old_field}));
    if (copies) {
      run.copy(tiles, new_field, old_field);
      run.fill(tiles, new_field, 0);
    }
    placements = run.launch(stencil_task, uses, step);
  }
  return {"stencil " + run.options().text("size") + ", " + std::to_string(steps) + " steps" +
              run.time_since(started),
          placements, run.check(check_grid_task, grid, final_field(run.options())),
          /*tolerance=*/1e-9};
}

}  // namespace examples::stencil

int main(int argc, char** argv) {
  using namespace examples;
  using namespace examples::stencil;
  register_task<init_grid>(init_grid_task, "init_grid");
  register_task<stencil::stencil>(stencil_task, "stencil");
  register_check<check_grid>(check_grid_task, "check_grid");
  return start<compute>(
      argc, argv,
      {{"size", "NxN", "128x256", "the grid's rows and columns"},
       {"tile", "N", "32", "the side of a tile; those at the edges may be smaller"},
       {"steps", "N", "4", "how many sweeps to make"},
       {"update", "swap|copy", "swap",
        "alternate between two fields, or in each step copy one aside, clear it and add to it"}});
}
