// Layout rules as Legion's constraints, combined with those of the task's variant.
#pragma once

#include <vector>

#include "bridge.h"

namespace mapple {

inline bool needs_instance(const RegionRequirement& requirement) {
  return requirement.privilege != LEGION_NO_ACCESS && !requirement.privilege_fields.empty();
}

// The requirements that the variant wants in the same instances as `index`, itself first.
std::vector<unsigned> colocated_with(MapperRuntime* runtime, MapperContext context,
                                     const Task& task, VariantID variant, unsigned index);

// Fields of colocated requirements that share an instance, with what the variant demands of it.
struct FieldGroup {
  std::vector<FieldID> fields;
  LayoutConstraintSet constraints;
};

std::vector<FieldGroup> field_groups(MapperRuntime* runtime, MapperContext context,
                                     const Task& task, VariantID variant,
                                     const std::vector<unsigned>& indexes);

// The constraints for an instance of `fields`. Where the variant and the rule conflict the variant
// wins, and `is_overruled` is set.
LayoutConstraintSet combine(const FieldGroup& group, const std::vector<FieldID>& fields,
                            const RegionRequirement& requirement, const ffi::Layout& layout,
                            bool& is_overruled);

// The layout that an instance really has.
ffi::Layout layout_of(MapperRuntime* runtime, MapperContext context,
                      const PhysicalInstance& instance);

}  // namespace mapple
