// Carries out one of the core's attempts to find or make instances.
#pragma once

#include "facts/requirement.h"

namespace mapple {

struct InstanceSearch : MapperCall {
  const RequirementGroup& group;
  const ffi::Attempt& attempt;
  // The valid instances that it may take, and those whose layouts it is to copy.
  const Instances candidates, models;
  // Gets the new instances.
  Instances& made;
  // Gets the reason for a failure.
  ffi::Answer& answer;

  // Empty if the attempt fails.
  Instances run() const;

  // Of each instance. None if the attempt would add nothing to a later one.
  std::vector<LayoutConstraintSet> constraints() const;

 private:
  LayoutConstraintSet constrain(const FieldGroup& fields, const ffi::Shape& shape) const;
  bool is_tight(const LayoutConstraintSet& constraints) const;
  bool take_valid(const LayoutConstraintSet& constraints, Instances& found) const;
  bool take_valid_by_field(LayoutConstraintSet constraints, Instances& found) const;
  bool find_or_create(const LayoutConstraintSet& constraints, PhysicalInstance& instance) const;
  bool keep(const PhysicalInstance& instance) const;
};

// These two are for an instance that this call made.
void discard(const MapperCall& call, const PhysicalInstance& instance);
void set_collection_priority(const MapperCall& call, const PhysicalInstance& instance,
                             ffi::Collection collection, bool reduces);

// Those of any region and layout.
Instances instances_in(const MapperCall& call, Memory memory);

}  // namespace mapple
