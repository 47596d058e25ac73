// Gives the requirements of one callback their instances, by doing what the core asks in turn.
#pragma once

#include <functional>

#include "apply/substitutes.h"
#include "facts/launch_finder.h"
#include "facts/requirement.h"

namespace mapple {

class InstanceSelector : public MapperCall {
 public:
  // In the order that rules count them.
  std::vector<RequirementContext> requirements;
  // Those that must reach the instances.
  Processors processors;

  InstanceSelector(const MapperCall& call, const Launch& launch, const Mappable& op)
      : MapperCall(call), launch_(launch), op_(op) {}

  // `respond` does the steps that differ from one callback to another, such as asking the base
  // mapper. It ends the job if the core has no attempt left.
  using Respond = std::function<void(const ffi::Step&, ffi::Answer&)>;
  ffi::Selection run(ffi::MappingFacts facts, const Respond& respond);

  // The constraints for an output region that the core has asked to shape.
  LayoutConstraintSet constraints_for(const ffi::Step& step, ffi::Answer& answer);

 private:
  void perform(const ffi::Step& step, ffi::Answer& answer, const Respond& respond);
  void list(const Instances& instances, const ffi::Step& step, ffi::Answer& answer);
  std::vector<Model> models_of(const ffi::Step& step) const;
  Instances numbered(const rust::Vec<uint32_t>& numbers) const;

  const Launch& launch_;
  const Mappable& op_;
  std::map<RegionTreeID, std::set<FieldID>> fields_;
  // The core knows instances by their places here.
  Instances listed_{PhysicalInstance::get_virtual_instance()};
  Instances made_;
  // The last that the core asked about.
  std::optional<RequirementGroup> group_;
};

// Keeps apart the reduction instances that the core does not let launches share, whoever chose
// them.
void claim_reduction_instances(const MapperCall& call, const Launch& launch, const Mappable& op,
                               const RegionRequirement& requirement, ffi::Ruling ruling,
                               bool may_have_children, Instances& instances);

// Keeps the launches of a parent that has an instance from sharing others with launches outside it.
struct Answered {
  unsigned index;
  const RegionRequirement* requirement;
  Instances* instances;
};
bool may_need_separating(const MapperCall& call, const Mappable& op);
void separate_contexts(const MapperCall& call, const Launch& launch, const Mappable& op,
                       const std::vector<Answered>& all);

}  // namespace mapple
