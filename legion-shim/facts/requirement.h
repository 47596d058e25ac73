// Reads the facts of region requirements and their instances.
#pragma once

#include "facts/layouts.h"
#include "mapper_call.h"

namespace mapple {

// One requirement of the callback.
struct RequirementContext {
  const RegionRequirement& requirement;
  ffi::Requirement facts;
  // In the base mapper's input and output. An output region has neither.
  Instances* valid = nullptr;
  Instances* answer = nullptr;
  // Those whose layout constraints hold for it.
  const Task* task = nullptr;
  VariantID variant = 0;
  LayoutConstraintID constraints = 0;
  // The base mapper's, where it gives one and no instance.
  Memory memory = Memory::NO_MEMORY;
  // What the program's mapper gave an output region.
  const LayoutConstraintSet* output_layout = nullptr;
};

// Requirements that must share their instances. The first one's rules decide.
struct RequirementGroup {
  Requirements requirements;
  std::vector<FieldGroup> fields;
  ffi::GroupFacts facts{};

  RequirementGroup(const MapperCall& call, const std::vector<const RequirementContext*>& members,
                   const Processors& processors);
};

ffi::Requirement facts_of(const RegionRequirement& requirement, unsigned index, ffi::Role role);

bool is_virtual(const Instances& instances);

// It waits until an output region's instance has been made.
ffi::InstanceKey key_of(const PhysicalInstance& instance);
rust::Vec<ffi::InstanceKey> keys_of(const Instances& instances);

// Without its fields, and unless asked without its layout and mark, which cost a mapper call.
ffi::Instance facts_of(const MapperCall& call, const PhysicalInstance& instance, bool with_layout);

// Whether it spans just the region's bounding box. It waits until both are known.
bool has_bounds_of(const MapperCall& call, const PhysicalInstance& instance, LogicalRegion region);

// Whether they are anything but one rectangle. It waits until that is known.
bool has_holes(const MapperCall& call, const Requirements& requirements);

LogicalRegion root_of(const MapperCall& call, LogicalRegion region);

// Of a region and its ancestors, nearest first. One with no name costs a round trip to its owner.
rust::Vec<rust::String> names_of(const MapperCall& call, LogicalRegion region);

// It asks only the ranks that keep the region's state.
bool has_pending_reductions(const MapperCall& call, const Mappable& op,
                            const RequirementContext& it);

}  // namespace mapple
