// Exchanges borders on a square mesh whose pieces are numbered at random, as a mesh generator may
// leave them. No formula of a piece's number keeps neighbours together; `mapple place` does.
#include <array>
#include <numeric>

#include "../common/application.h"

namespace examples::mesh {

enum : TaskID { init_mesh_task = 1, exchange_task, check_mesh_task };

// A side and the one that faces it differ in their lowest bit.
constexpr std::array<const char*, 4> side_names{"north", "south", "west", "east"};
constexpr coord_t sides = side_names.size();

// A piece is its four borders, one after another.
struct Mesh {
  explicit Mesh(const Options& options)
      : width(options.number("width")), border(options.number("border")), piece_at(width * width) {
    std::iota(piece_at.begin(), piece_at.end(), 0);
    for (size_t last = piece_at.size() - 1; last > 0; --last)
      std::swap(piece_at[last], piece_at[scramble(7, last) % (last + 1)]);
    place_of.resize(piece_at.size());
    for (size_t place = 0; place < piece_at.size(); ++place)
      place_of[piece_at[place]] = static_cast<coord_t>(place);
  }

  Rect<1> cells(coord_t piece, coord_t first_side = 0, coord_t count = sides) const {
    const coord_t first = (piece * sides + first_side) * border;
    return {first, first + count * border - 1};
  }

  // The neighbour's border that faces a side. It is empty at the mesh's edge.
  Rect<1> facing(coord_t piece, coord_t side) const {
    const coord_t step = side % 2 == 0 ? -1 : 1,
                  row = place_of[piece] / width + (side < 2 ? step : 0),
                  column = place_of[piece] % width + (side < 2 ? 0 : step);
    if (std::min(row, column) < 0 || std::max(row, column) >= width) return Rect<1>::make_empty();
    return cells(piece_at[row * width + column], side ^ 1, 1);
  }

  template <typename Own, typename Ghost, typename Store>
  void advance(coord_t piece, Own own, Ghost ghost, Store store) const {
    for (coord_t side = 0; side < sides; ++side) {
      const Rect<1> other = facing(piece, side);
      const coord_t first = cells(piece, side).lo, next = cells(piece, (side + 1) % sides).lo;
      for (coord_t at = 0; at < border; ++at) {
        const double across = other.empty() ? 0 : ghost(side, other.lo[0] + at);
        store(first + at, own(first + at) / 4 + own(next + at) / 4 + across / 2);
      }
    }
  }

  coord_t width, border;
  std::vector<coord_t> piece_at, place_of;
};

double initial_value(coord_t cell) { return static_cast<double>(scramble(1, cell) % 1000); }

void init_mesh(const Call& call) {
  const Access<LEGION_WRITE_DISCARD, 1> values(call.regions[0], 0);
  for (PointInRectIterator<1> cell(call.domain(0)); cell(); ++cell)
    values[*cell] = initial_value((*cell)[0]);
}

// The regions are the piece to write, the piece to read, and a border per side.
void exchange(const Call& call) {
  const FieldID old_field = call.arguments().step % 2;
  const Access<LEGION_WRITE_DISCARD, 1> updated(call.regions[0], 1 - old_field);
  const Access<LEGION_READ_ONLY, 1> old(call.regions[1], old_field);
  std::array<Access<LEGION_READ_ONLY, 1>, sides> ghosts;
  for (size_t side = 0; side < sides; ++side) {
    if (!call.domain(2 + side).empty()) ghosts[side] = {call.regions[2 + side], old_field};
  }
  Mesh(call.options())
      .advance(
          call.task->index_point[0], [&](coord_t cell) { return old[cell]; },
          [&](coord_t side, coord_t cell) { return ghosts[side][cell]; },
          [&](coord_t cell, double value) { updated[cell] = value; });
}

double check_mesh(const Call& call) {
  const Mesh mesh(call.options());
  const int steps = call.options().number("steps");
  const auto count = static_cast<coord_t>(call.domain(0).get_volume());
  std::vector<double> old(count), updated(count);
  for (coord_t cell = 0; cell < count; ++cell) old[cell] = initial_value(cell);
  for (int step = 0; step < steps; ++step) {
    for (const coord_t piece : mesh.piece_at) {
      mesh.advance(
          piece, [&](coord_t cell) { return old[cell]; },
          [&](coord_t, coord_t cell) { return old[cell]; },
          [&](coord_t cell, double value) { updated[cell] = value; });
    }
    old.swap(updated);
  }
  const Access<LEGION_READ_ONLY, 1> found(call.regions[0], steps % 2);
  double largest_error = 0;
  for (coord_t cell = 0; cell < count; ++cell)
    keep_largest_error(largest_error, found[cell], old[cell]);
  return largest_error;
}

Outcome compute(Run& run) {
  const Mesh mesh(run.options());
  const int steps = run.options().number("steps");
  const coord_t last = mesh.width * mesh.width - 1;
  run.set_shape(Rect<1>(0, last));
  const LogicalRegion cells = run.create_region("cells", Rect<1>(0, mesh.cells(last).hi), 2);
  const Partition pieces =
      run.partition("pieces", cells, LEGION_DISJOINT_COMPLETE_KIND,
                    [&](const DomainPoint& piece) { return mesh.cells(piece[0]); });
  std::vector<Partition> inputs{pieces};
  for (coord_t side = 0; side < sides; ++side) {
    inputs.push_back(
        run.partition(side_names[side], cells, LEGION_DISJOINT_KIND,
                      [&](const DomainPoint& piece) { return mesh.facing(piece[0], side); }));
  }

  run.launch(init_mesh_task, {pieces.use(LEGION_WRITE_DISCARD, {0})});
  const Future started = run.time_when_idle();
  FutureMap placements;
  for (int step = 0; step < steps; ++step) {
    const FieldID old_field = step % 2;
    std::vector<RegionRequirement> uses{pieces.use(LEGION_WRITE_DISCARD, {1 - old_field})};
    for (const Partition& input : inputs) uses.push_back(input.use(LEGION_READ_ONLY, {old_field}));
    placements = run.launch(exchange_task, uses, step);
  }
  return {"mesh, " + std::to_string(steps) + " steps" + run.time_since(started), placements,
          run.check(check_mesh_task, cells, steps % 2), /*tolerance=*/1e-9};
}

}  // namespace examples::mesh

int main(int argc, char** argv) {
  using namespace examples;
  using namespace examples::mesh;
  register_task<init_mesh>(init_mesh_task, "init_mesh");
  register_task<mesh::exchange>(exchange_task, "exchange");
  register_check<check_mesh>(check_mesh_task, "check_mesh");
  return start<compute>(argc, argv,
                        {{"width", "N", "8", "how many pieces lie along a side of the mesh"},
                         {"border", "N", "64", "cells on each of a piece's four borders"},
                         {"steps", "N", "4", "how many exchanges to make"}});
}
