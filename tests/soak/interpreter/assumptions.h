// What some kernels count on without declaring it. One that is let down gives a wrong answer.
#pragma once

#include "mappers.h"

namespace soak {

using Cells = UnsafeFieldAccessor<Cell, 2, coord_t, Realm::AffineAccessor<Cell, 2, coord_t>>;

// Judges by the first rectangle of each field.
inline bool has_layout(const RegionRequirement& requirement, const PhysicalRegion& region,
                       bool array_of_structs, bool c_order) {
  const DomainT<2> cells =
      Runtime::get_runtime()->get_index_space_domain(requirement.region.get_index_space());
  RectInDomainIterator<2> box(cells);
  if (!box() || requirement.privilege == LEGION_NO_ACCESS || requirement.is_no_access())
    return true;
  for (const FieldID field : requirement.privilege_fields) {
    const Cells accessor(region, field, *box, /*silence_warnings=*/true);
    const auto strides = accessor.accessor.strides;
    const size_t fastest = strides[c_order ? 1 : 0];
    const bool has_structs = fastest >= requirement.privilege_fields.size() * sizeof(Cell);
    if (fastest > strides[c_order ? 0 : 1] ||
        !(array_of_structs ? has_structs : fastest == sizeof(Cell)))
      return false;
  }
  return true;
}

// Another task that had the instance would have left its sums there.
inline bool is_untouched(const RegionRequirement& requirement, const PhysicalRegion& region) {
  bool is_so = true;
  for (const FieldID field : requirement.privilege_fields)
    for_each_cell<Cell>(region, field, [&](Cell cell, Cell) { is_so &= cell == 0; });
  return is_so;
}

// Whether the task has what OwnMapper gives it.
inline bool has_own_mapping(const Task& task, const std::vector<PhysicalRegion>& regions,
                            Processor processor) {
  const size_t ranks = Machine::get_machine().get_address_space_count();
  bool is_so = (task.tag & binds_to_ranks) == 0 ||
               processor.address_space() == ranks - 1 - task.index_point[0];
  for (size_t index = 0; index < task.regions.size(); ++index) {
    const RegionRequirement& it = task.regions[index];
    is_so &= has_layout(it, regions[index], /*array_of_structs=*/true, /*c_order=*/it.tag != 1);
    if (it.redop == LEGION_REDOP_SUM_INT64 && !it.is_no_access())
      is_so &= is_untouched(it, regions[index]);
  }
  return is_so;
}

}  // namespace soak
