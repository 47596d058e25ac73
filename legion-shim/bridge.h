// The Rust side, Legion, and conversions between the two.
#pragma once

#include <legion.h>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "mapple-ffi/src/bridge.rs.h"

namespace mapple {

using namespace Legion;
using namespace Legion::Mapping;

static_assert(sizeof(coord_t) == sizeof(int64_t));

inline rust::Slice<const uint8_t> bytes(const void* data, size_t size) {
  return {static_cast<const uint8_t*>(data), size};
}

inline rust::Slice<const uint8_t> bytes(std::string_view text) {
  return bytes(text.data(), text.size());
}

// Valid as long as `point` is.
inline rust::Slice<const int64_t> coordinates(const DomainPoint& point) {
  return {reinterpret_cast<const int64_t*>(point.point_data), static_cast<size_t>(point.dim)};
}

[[noreturn]] inline void stop(std::string_view message) {
  ffi::stop_with(bytes(message));
  __builtin_unreachable();
}

// A bounding box, as the bridge takes one: the lower corner and then the upper.
struct Bounds {
  // The default is what a single task sees.
  size_t rank = 1;
  std::array<int64_t, size_t{2} * LEGION_MAX_DIM> corners{};

  Bounds() = default;
  explicit Bounds(const Domain& domain) : rank(domain.get_dim()) {
    std::copy_n(domain.rect_data, 2 * rank, corners.begin());
  }

  rust::Slice<const int64_t> slice() const { return {corners.data(), 2 * rank}; }

  bool is_empty() const {
    for (size_t dimension = 0; dimension < rank; ++dimension) {
      if (corners[dimension] > corners[rank + dimension]) return true;
    }
    return rank == 0;
  }
};

}  // namespace mapple
