// What Legion's public headers leave out, or declare differently from one version to the next.
#pragma once

#include <mappers/forwarding_mapper.h>

#include "bridge.h"

namespace mapple::compat {

// ForwardingMapper leaves these two callbacks out, and so does LoggingWrapper, which is one.
template <typename Forwarder>
struct WithEveryCallback : Forwarder {
  using Forwarder::Forwarder;
  void map_future_map_reduction(MapperContext context, const Mapper::FutureMapReductionInput& input,
                                Mapper::FutureMapReductionOutput& output) override {
    this->mapper->map_future_map_reduction(context, input, output);
  }
  void handle_instance_collection(MapperContext context,
                                  const PhysicalInstance& instance) override {
    this->mapper->handle_instance_collection(context, instance);
  }
};
using CompleteForwardingMapper = WithEveryCallback<ForwardingMapper>;

// A MapperEvent is a Realm event, but only a mapper call can make or trigger one by Legion's means.
MapperEvent as_mapper_event(Realm::Event event);

bool is_in_registration_callback();

// Whether an index space of this type has coordinates of `coord_t`.
bool has_default_coordinates(TypeTag type);

// Its bounds, shrunk to its points.
Domain tightened(const Domain& sparse);

// The corners of disjoint boxes that make up a domain. Both of these wait until its points are
// known.
std::vector<int64_t> boxes_of(const Domain& domain);

// A copy of `input` that offers no task.
Mapper::SelectMappingInput without_tasks(const Mapper::SelectMappingInput& input);

}  // namespace mapple::compat
