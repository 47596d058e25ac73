// Joins a processor's many small slices into a few sparse ones, as Legion pays for each slice.
#pragma once

#include <map>
#include <vector>

#include "bridge.h"

namespace mapple {

class SliceGroups {
 public:
  // `slices` are rectangles with `coord_t` coordinates.
  void join(MapperRuntime* runtime, MapperContext context, std::vector<Mapper::TaskSlice>& slices);

 private:
  // NO_SPACE once the budget is spent.
  IndexSpace space_of(MapperRuntime* runtime, MapperContext context,
                      const std::vector<Domain>& rectangles);

  // By the corners of their rectangles, so that they serve any task and any version of the file.
  std::map<std::vector<coord_t>, IndexSpace> spaces_;
  size_t rectangles_kept_ = 0;
};

}  // namespace mapple
