// The benchmarks' mappings as an expert would write them in C++: the grid is worked out once, and
// no size is known at compile time. The benchmarks check that they decide as Mapple does.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

namespace hand_written {

using Coordinate = long long;

struct Shape {
  Coordinate nodes, per_node;
  std::array<Coordinate, 3> extents;
};

struct Owner {
  int32_t node, processor;
};

inline Owner owner(Coordinate node, Coordinate processor) {
  return {static_cast<int32_t>(node), static_cast<int32_t>(processor)};
}

// Each prime, largest first, cuts the dimension whose pieces are longest.
template <int Rank>
std::array<Coordinate, 3> grid_of(Coordinate count, const std::array<Coordinate, 3>& extents) {
  std::vector<Coordinate> primes;
  for (Coordinate prime = 2; count > 1; ++prime) {
    for (; count % prime == 0; count /= prime) primes.insert(primes.begin(), prime);
  }
  std::array<Coordinate, 3> grid = {1, 1, 1};
  for (const Coordinate prime : primes) {
    int longest = 0;
    for (int axis = 1; axis < Rank; ++axis) {
      if (extents[axis] * grid[longest] > extents[longest] * grid[axis]) longest = axis;
    }
    grid[longest] *= prime;
  }
  return grid;
}

template <int Rank>
struct TwoLevels : Shape {
  static constexpr int rank = Rank;
  std::array<Coordinate, 3> outer = grid_of<Rank>(nodes, extents);
  std::array<Coordinate, 3> inner = grid_of<Rank>(
      per_node, {extents[0] / outer[0], extents[1] / outer[1], extents[2] / outer[2]});
};

struct Block : Shape {
  static constexpr int rank = 2;
  std::array<Coordinate, 3> grid = grid_of<2>(nodes * per_node, extents);

  Owner operator()(const Coordinate* point) const {
    const Coordinate flat =
        point[0] * grid[0] / extents[0] + point[1] * grid[1] / extents[1] * grid[0];
    return owner(flat / per_node, flat % per_node);
  }
};

struct Cannon : TwoLevels<2> {
  Owner operator()(const Coordinate* point) const {
    return owner(point[0] * outer[0] / extents[0] + point[1] * outer[1] / extents[1] * outer[0],
                 point[0] % inner[0] + point[1] % inner[1] * inner[0]);
  }
};

struct Solomonik : TwoLevels<3> {
  Owner operator()(const Coordinate* point) const {
    Coordinate node = 0, processor = 0;
    for (int axis = 2; axis >= 0; --axis) {
      node = node * outer[axis] + point[axis] * outer[axis] / extents[axis];
      processor = processor * inner[axis] +
                  point[axis] * outer[axis] * inner[axis] / extents[axis] % inner[axis];
    }
    return owner(node, processor);
  }
};

struct LinearCyclic : Shape {
  static constexpr int rank = 2;

  Owner operator()(const Coordinate* point) const {
    const Coordinate flat = point[0] * extents[1] + point[1];
    return owner(flat % nodes, flat / nodes % per_node);
  }
};

struct Conditional : Shape {
  static constexpr int rank = 2;

  Owner operator()(const Coordinate* point) const {
    const Coordinate row = point[0], column = point[1];
    return row < column ? owner((row + column) % nodes, row % per_node)
                        : owner(row * nodes / extents[0], (row + column) % per_node);
  }
};

// For a square whose side is a power of two.
struct Morton : Shape {
  static constexpr int rank = 2;
  int bits = __builtin_ctzll(extents[0] * extents[1]);

  static uint64_t spread(uint64_t value) {
    value = (value | value << 8) & 0x00ff00ff;
    value = (value | value << 4) & 0x0f0f0f0f;
    value = (value | value << 2) & 0x33333333;
    return (value | value << 1) & 0x55555555;
  }

  Owner operator()(const Coordinate* point) const {
    const auto before = static_cast<Coordinate>(spread(point[0]) << 1 | spread(point[1]));
    const Coordinate flat = before * nodes * per_node >> bits;
    return owner(flat / per_node, flat % per_node);
  }
};

// A processor for each point, as a graph partitioner gives them.
struct Table : Shape {
  static constexpr int rank = 1;
  static inline std::vector<int32_t> parts;

  Owner operator()(const Coordinate* point) const {
    return owner(parts[point[0]] / per_node, parts[point[0]] % per_node);
  }
};

// Calls `use` with the mapping that has this name.
template <typename Use>
auto with_mapping(std::string_view name, const Shape& shape, Use use) {
  if (name == "block") return use(Block{shape});
  if (name == "cannon") return use(Cannon{{shape}});
  if (name == "solomonik") return use(Solomonik{{shape}});
  if (name == "linear_cyclic") return use(LinearCyclic{shape});
  if (name == "morton") return use(Morton{shape});
  if (name == "table") return use(Table{shape});
  return use(Conditional{shape});
}

}  // namespace hand_written
