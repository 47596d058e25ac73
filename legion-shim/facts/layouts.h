// Reads Legion's layout constraints.
#pragma once

#include "bridge.h"

namespace mapple {

// Fields that share an instance, with what the variant demands of it.
struct FieldGroup {
  std::vector<FieldID> fields;
  // Nothing if the variant has no constraints on them.
  std::optional<LayoutConstraintSet> constraints;
  bool is_named = false;
};

// As in Legion, a set of constraints is for the fields that it names in any way, or else for those
// that no set names.
std::vector<FieldGroup> group_fields(std::set<FieldID> fields,
                                     const std::vector<const LayoutConstraintSet*>& sets);

// From the fastest-varying dimension to the slowest.
OrderingConstraint ordering_of(bool array_of_structs, bool c_order, int rank, bool is_contiguous);

// The least and the most that the constraints accept.
std::pair<uint64_t, uint64_t> alignments_of(const LayoutConstraintSet& set, FieldID field);

ffi::Demands demands_of(const FieldGroup& group, int rank);

// The layout that an instance with these constraints has.
ffi::Layout layout_of(const LayoutConstraintSet& set);
// Whether it has more to it than that.
bool is_irregular(const LayoutConstraintSet& set);

// The layout constraints of every registered leaf variant.
rust::Vec<ffi::Constrained> constraints_of_leaves(MapperRuntime* runtime, MapperContext context);

}  // namespace mapple
