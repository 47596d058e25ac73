// What a task or an inline mapping does to its data. cells.py computes the same.
#pragma once

#include "script.h"

namespace soak {

using Cell = int64_t;

constexpr coord_t colors = 3;
constexpr Cell modulus = 1000003;
// Fields 0 to 2 hold numbers, as do any after the idle one, which only takes up room.
constexpr FieldID pointer_field = 3, color_field = 4, idle_field = 5;

inline coord_t rows = 8, columns = 4;
inline Rect<2> whole_box;
inline std::vector<FieldID> number_fields{0, 1, 2};

inline void read_sizes(const Step& machine) {
  if (machine.has("rows")) rows = machine.integer("rows");
  if (machine.has("columns")) columns = machine.integer("columns");
  whole_box = Rect<2>({0, 0}, {rows - 1, columns - 1});
  for (FieldID field = idle_field + 1; coord_t(number_fields.size()) < machine.integer("fields");
       ++field)
    number_fields.push_back(field);
}

inline Cell position_of(Point<2> point) { return point[0] * columns + point[1]; }

inline ReductionOpID operator_named(const std::string& access) {
  static const std::map<std::string, ReductionOpID> operators{{"sum", LEGION_REDOP_SUM_INT64},
                                                              {"max", LEGION_REDOP_MAX_INT64},
                                                              {"min", LEGION_REDOP_MIN_INT64}};
  return operators.count(access) > 0 ? operators.at(access) : 0;
}

// A compact instance is affine only within a rectangle, so each gets an accessor.
template <typename Value, typename Visit>
void for_each_cell(const PhysicalRegion& region, FieldID field, const Visit& visit) {
  using Accessor = UnsafeFieldAccessor<Value, 2, coord_t, Realm::AffineAccessor<Value, 2, coord_t>>;
  const DomainT<2> cells =
      Runtime::get_runtime()->get_index_space_domain(region.get_logical_region().get_index_space());
  for (RectInDomainIterator<2> box(cells); box(); box++) {
    const Accessor accessor(region, field, *box, /*silence_warnings=*/true);
    for (PointInRectIterator<2> point(*box); point(); point++) {
      visit(*accessor.ptr(*point), position_of(*point));
    }
  }
}

inline Cell weigh(Cell cell, Cell position, Cell field) {
  return cell % modulus * (position + field + 1);
}

inline void change(Cell& cell, const std::string& access, Cell value) {
  if (access == "write") cell = value;
  if (access == "update") cell = (cell % modulus * 3 + value) % modulus;
  if (access == "sum") SumReduction<Cell>::fold<false>(cell, value);
  if (access == "max") MaxReduction<Cell>::fold<false>(cell, value);
  if (access == "min") MinReduction<Cell>::fold<false>(cell, value);
}

inline Cell scramble(Cell digest, Cell position, Cell field) {
  return (digest + field + 1) * (position * 7919 + 1) % modulus;
}

// Mixes all that the step may read into `digest`, and then derives what it writes from that.
inline Cell touch(const Step& step, const std::vector<PhysicalRegion>& regions, Cell digest) {
  const std::vector<const Step*> uses = step.uses();
  for (size_t index = 0; index < uses.size(); ++index) {
    const std::string access = uses[index]->text("as");
    if ((access != "read" && access != "update") || uses[index]->has("hidden")) continue;
    for (const coord_t field : uses[index]->integers("fields")) {
      for_each_cell<Cell>(regions[index], field, [&](Cell cell, Cell position) {
        digest += weigh(cell, position, field);
      });
    }
  }
  digest %= modulus;
  for (size_t index = 0; index < uses.size(); ++index) {
    const std::string access = uses[index]->text("as");
    if (access == "read" || access == "none" || uses[index]->has("hidden")) continue;
    // The points of a collective write must agree.
    const bool is_alike = access == "write" && uses[index]->has("collective");
    for (const coord_t field : uses[index]->integers("fields")) {
      if (field == pointer_field) {
        for_each_cell<Point<2>>(regions[index], field, [&](Point<2>& pointer, Cell position) {
          const Cell target = (position * 5 + step.integer("value")) % (rows * columns);
          pointer = Point<2>(target / columns, target % columns);
        });
      } else {
        for_each_cell<Cell>(regions[index], field, [&](Cell& cell, Cell position) {
          const Cell value = scramble(is_alike ? step.integer("value") : digest, position, field);
          change(cell, access, field == color_field ? value % colors : value);
        });
      }
    }
  }
  return digest;
}

}  // namespace soak
