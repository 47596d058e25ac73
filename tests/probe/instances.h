// What a task finds in a mapped region: the instance's memory and layout, and the data.
//
// Writing gives every cell of every field its own value. Updating and reducing add 1, so a reader
// that finds the same amount `added` everywhere knows that no cell was lost or misplaced.
// Raising reduces with another operator, the maximum, so that at least 100 is added.
#pragma once

#include <algorithm>
#include <cstdint>
#include <set>

#include "../../examples/common/placement.h"
#include "report.h"

namespace probe {

using Cell = int64_t;

template <int N>
Cell written_value(const Point<N>& point, FieldID field) {
  Cell value = field + 1;
  for (int axis = 0; axis < N; ++axis) value = value * 4099 + point[axis];
  return value;
}

template <int N>
using Cells = UnsafeFieldAccessor<Cell, N, coord_t, Realm::AffineAccessor<Cell, N, coord_t>>;

struct Range {
  Cell least = INT64_MAX, most = INT64_MIN;

  void include(Cell value) {
    least = std::min(least, value);
    most = std::max(most, value);
  }
  std::string json() const { return json_list(std::vector<Cell>{least, most}); }
};

template <int N>
void describe_layout(Record& record, const PhysicalRegion& region, const Rect<N>& first,
                     const std::set<FieldID>& fields) {
  const Realm::RegionInstance instance =
      UnsafeFieldAccessor<Cell, N>(region, *fields.begin(), true).accessor.inst;
  std::vector<uintptr_t> addresses;
  addresses.reserve(fields.size());
  for (FieldID field : fields) {
    addresses.push_back(
        reinterpret_cast<uintptr_t>(Cells<N>(region, field, first, true).ptr(first.lo)));
  }
  const Cells<N> cells(region, *fields.begin(), first, true);
  std::vector<size_t> strides(N);
  for (int axis = 0; axis < N; ++axis) strides[axis] = cells.accessor.strides[axis];
  std::vector<FieldID> held;
  for (const auto& field : instance.get_layout()->fields) held.push_back(field.first);
  record.add_text("memory", examples::memory_name(instance.get_location().kind()))
      .add("fields", json_list(held))
      .add("memory_id", instance.get_location().id)
      .add("bytes", instance.get_layout()->bytes_used)
      .add("strides", json_list(strides))
      .add("addresses", json_list(addresses));
}

template <int N>
void use_cells(Record& record, const PhysicalRegion& region, const RegionRequirement& requirement,
               const DomainT<N>& domain) {
  const PrivilegeMode privilege = requirement.privilege & ~LEGION_DISCARD_OUTPUT_MASK;
  const bool reads = privilege == LEGION_READ_ONLY || privilege == LEGION_READ_WRITE;
  Range added, values;
  for (FieldID field : requirement.privilege_fields) {
    // A compact instance is affine only within each rectangle.
    for (RectInDomainIterator<N> rectangle(domain); rectangle(); rectangle++) {
      const Cells<N> cells(region, field, *rectangle, true);
      for (PointInRectIterator<N> point(*rectangle); point(); point++) {
        Cell& cell = *cells.ptr(*point);
        if (reads) {
          added.include(cell - written_value(*point, field));
          values.include(cell);
        }
        if (privilege == LEGION_WRITE_DISCARD) cell = written_value(*point, field);
        if (privilege == LEGION_READ_WRITE) ++cell;
        if (requirement.redop == LEGION_REDOP_SUM_INT64) SumReduction<Cell>::fold<false>(cell, 1);
        if (requirement.redop == LEGION_REDOP_MAX_INT64)
          MaxReduction<Cell>::fold<false>(cell, written_value(*point, field) + 100);
      }
    }
  }
  if (reads) record.add("added", added.json()).add("values", values.json());
}

template <int N>
void visit(Record& record, const PhysicalRegion& region, const RegionRequirement& requirement,
           const DomainT<N>& domain) {
  describe_layout<N>(record, region, *RectInDomainIterator<N>(domain),
                     requirement.privilege_fields);
  use_cells<N>(record, region, requirement, domain);
}

// For a region in tiles, which no affine accessor spans.
inline std::string count_pieces(const PhysicalRegion& region) {
  std::vector<int> pieces(2);
  for (const FieldID field : {0, 1}) {
    for (PieceIterator piece(region, field, false, /*silence_warnings=*/true); piece(); piece++)
      ++pieces[field];
  }
  return Record().add("pieces", json_list(pieces)).json();
}

inline std::string visit_region(const PhysicalRegion& region, const RegionRequirement& requirement,
                                Runtime* runtime, bool is_inner = false) {
  Record record;
  if (requirement.privilege == LEGION_NO_ACCESS || requirement.privilege_fields.empty()) {
    return record.add_text("memory", "NONE").json();
  }

  // An inner task may not touch its data, which need not have arrived yet.
  if (is_inner) {
    std::set<Memory> memories;
    region.get_memories(memories, /*silence_warnings=*/true);
    const bool is_virtual = memories.empty() || !memories.begin()->exists();
    return record
        .add_text("memory",
                  is_virtual ? "VIRTUAL" : examples::memory_name(memories.begin()->kind()))
        .json();
  }
  if (!region.is_mapped()) return record.add_text("memory", "VIRTUAL").json();
  const Domain domain = runtime->get_index_space_domain(requirement.region.get_index_space());
  if (domain.empty()) return record.add_text("memory", "EMPTY").json();
  if (domain.get_dim() == 1) visit<1>(record, region, requirement, domain);
  if (domain.get_dim() == 2) visit<2>(record, region, requirement, domain);
  if (domain.get_dim() == 3) visit<3>(record, region, requirement, domain);
  return record.json();
}

}  // namespace probe
