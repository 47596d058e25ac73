// Instances like those of the base mapper, but for what an attempt says.
#pragma once

#include "apply/instance_search.h"

namespace mapple {

// An instance that the base mapper chose, and the regions of this callback that it chose it for.
struct Model {
  PhysicalInstance instance;
  std::vector<LogicalRegion> regions;
};

// As `InstanceSearch::run`, with an instance for each model.
Instances search_like(const InstanceSearch& search, const Instances& candidates,
                      const std::vector<Model>& models);

}  // namespace mapple
