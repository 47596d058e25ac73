// The Rust side, Legion, and conversions between the two. Processors and memories cross as IDs.
#pragma once

#include "compat/tried_versions.h"
// It comes first, so that its message does.
#include <legion.h>
#include <mappers/default_mapper.h>

#include <algorithm>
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
using ffi::Tags;
using Instances = std::vector<PhysicalInstance>;
using Processors = std::vector<Processor>;
using Requirements = std::vector<const RegionRequirement*>;

static_assert(sizeof(coord_t) == sizeof(int64_t));

constexpr uint64_t bit(ffi::Feature feature, bool holds = true) {
  return uint64_t{holds} << unsigned(feature);
}

inline rust::Slice<const uint8_t> bytes(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

template <typename Items>
rust::Slice<const typename Items::value_type> view(const Items& items) {
  return {items.data(), items.size()};
}

// The lower corner and then the upper. Valid as long as `domain` is.
inline rust::Slice<const int64_t> corners(const Domain& domain) {
  return {reinterpret_cast<const int64_t*>(domain.rect_data), size_t{2} * domain.dim};
}

// Valid as long as `point` is.
inline rust::Slice<const int64_t> coordinates(const DomainPoint& point) {
  return {reinterpret_cast<const int64_t*>(point.point_data), static_cast<size_t>(point.dim)};
}

template <typename Items>
auto to_rust(const Items& items) {
  rust::Vec<std::remove_const_t<typename Items::value_type>> copy;
  for (const auto& item : items) copy.push_back(item);
  return copy;
}

template <typename Items>
rust::Vec<uint64_t> ids_of(const Items& items) {
  rust::Vec<uint64_t> ids;
  for (const auto& item : items) ids.push_back(item.id);
  return ids;
}

inline Processors processors_of(const rust::Vec<uint64_t>& ids) {
  Processors processors;
  for (const uint64_t id : ids) processors.push_back(Processor{id});
  return processors;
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
