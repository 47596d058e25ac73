// Carries out one of the core's attempts to find or make instances.
#pragma once

#include "facts/requirement.h"

namespace mapple {

struct InstanceSearch : MapperCall {
  const RequirementGroup& group;
  const ffi::Attempt& attempt;
  // Gets the new instances.
  Instances& made;
  // Gets the reason for a failure.
  ffi::Answer& answer;

  // Empty if the attempt fails. `candidates` are the valid instances that it may take.
  Instances run(const Instances& candidates) const;

  // Of each instance. None if the attempt would add nothing to a later one.
  std::vector<LayoutConstraintSet> constraints() const;

  // Gives `set` the shape's alignment for each field, within the bounds that `demanded` has.
  void align(LayoutConstraintSet& set, const ffi::Shape& shape,
             const LayoutConstraintSet& demanded) const;

  // One instance to find or make.
  struct Wanted {
    LayoutConstraintSet constraints;
    std::vector<LogicalRegion> regions;
    bool is_tight;
    // The base mapper's instance that it stands in for, if any.
    PhysicalInstance model;
  };
  bool may_share(const PhysicalInstance& instance, const LayoutConstraintSet& constraints) const;
  // Those that exist, and that the attempt may share. They are not acquired.
  Instances find(const Wanted& wanted) const;
  // False if there is no room, or no such layout.
  bool create(const Wanted& wanted, bool may_find, PhysicalInstance& instance) const;

 private:
  LayoutConstraintSet constrain(const FieldGroup& fields, const ffi::Shape& shape) const;
  bool is_tight(const LayoutConstraintSet& constraints) const;
  bool take_valid(const LayoutConstraintSet& constraints, const Instances& candidates,
                  Instances& found) const;
  bool take_valid_by_field(LayoutConstraintSet constraints, const Instances& candidates,
                           Instances& found) const;
  bool find_or_create(const LayoutConstraintSet& constraints, PhysicalInstance& instance) const;
  bool keep(const PhysicalInstance& instance, const PhysicalInstance& model) const;
};

// No search finds an instance that has this.
void mark_unshared(LayoutConstraintSet& constraints);

// These two are for an instance that this call made.
void discard(const MapperCall& call, const PhysicalInstance& instance);
void set_collection_priority(const MapperCall& call, const PhysicalInstance& instance,
                             ffi::Collection collection, bool reduces,
                             const PhysicalInstance& model = {});

// Those of any region and layout.
Instances instances_in(const MapperCall& call, Memory memory);

}  // namespace mapple
