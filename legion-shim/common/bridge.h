// The Rust side, Legion, and conversions between the two.
#pragma once

#include <legion.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>

#include "mapple-ffi/src/bridge.rs.h"

namespace mapple {

using namespace Legion;
using namespace Legion::Mapping;
using Instances = std::vector<PhysicalInstance>;

static_assert(sizeof(coord_t) == sizeof(int64_t));

inline rust::Slice<const uint8_t> bytes(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

template <typename Items>
rust::Slice<const typename Items::value_type> view(const Items& items) {
  return {items.data(), items.size()};
}

// Valid as long as `point` is.
inline rust::Slice<const int64_t> coordinates(const DomainPoint& point) {
  return {reinterpret_cast<const int64_t*>(point.point_data), static_cast<size_t>(point.dim)};
}

// The lower corner and then the upper. Valid as long as `domain` is.
inline rust::Slice<const int64_t> corners(const Domain& domain) {
  return {reinterpret_cast<const int64_t*>(domain.rect_data), size_t{2} * domain.dim};
}

// The corners of disjoint boxes that make up a domain. The iterator works for any coordinate type,
// and what it costs is small beside what Legion spends on each point's task.
inline std::vector<int64_t> boxes_of(const Domain& domain) {
  const std::ptrdiff_t rank = domain.get_dim();
  if (domain.dense()) return {domain.rect_data, domain.rect_data + 2 * rank};
  std::vector<int64_t> boxes;
  for (Domain::DomainPointIterator point(domain); point; ++point) {
    const coord_t* at = point.p.point_data;
    if (!boxes.empty() && boxes.end()[-rank] + 1 == at[0] &&
        std::equal(at + 1, at + rank, boxes.end() - rank + 1)) {
      ++boxes.end()[-rank];
    } else {
      for (int corner = 0; corner < 2; ++corner) boxes.insert(boxes.end(), at, at + rank);
    }
  }
  return boxes;
}

// What a search needs to find all instances of a kind, however they are laid out or sealed.
inline LayoutConstraintSet any_instance(SpecializedKind kind = LEGION_NO_SPECIALIZE) {
  LayoutConstraintSet any;
  any.add_constraint(SpecializedConstraint(kind, 0, /*no_access=*/true, false, SIZE_MAX, INT_MAX));
  return any;
}

inline std::array<LayoutConstraintSet, 2> any_reduction_instance() {
  return {any_instance(LEGION_AFFINE_REDUCTION_SPECIALIZE),
          any_instance(LEGION_COMPACT_REDUCTION_SPECIALIZE)};
}

template <typename Items, typename Item>
bool contains(const Items& items, const Item& item) {
  return std::find(items.begin(), items.end(), item) != items.end();
}

template <typename Item, typename Test>
void drop_if(std::vector<Item>& items, Test test) {
  items.erase(std::remove_if(items.begin(), items.end(), test), items.end());
}

[[noreturn]] inline void stop(std::string_view message) {
  ffi::stop_with(bytes(message));
  __builtin_unreachable();
}

}  // namespace mapple
