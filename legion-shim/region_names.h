// The names that a program has attached to a region and its ancestors.
#pragma once

#include <cstring>

#include "bridge.h"

namespace mapple {

template <typename Handle>
void add_name(MapperRuntime* runtime, MapperContext context, Handle handle,
              rust::Vec<rust::String>& names) {
  const void* name = nullptr;
  size_t size = 0;
  // retrieve_name would be fatal for a handle that has none.
  if (runtime->retrieve_semantic_information(context, handle, LEGION_NAME_SEMANTIC_TAG, name, size,
                                             /*can_fail=*/true, /*wait_until_ready=*/false)) {
    const char* text = static_cast<const char*>(name);
    names.push_back(rust::String::lossy(text, strnlen(text, size)));
  }
}

// Nearest first. A handle with no name costs a round trip to its owner.
inline rust::Vec<rust::String> region_names(MapperRuntime* runtime, MapperContext context,
                                            LogicalRegion region) {
  rust::Vec<rust::String> names;
  add_name(runtime, context, region, names);
  while (runtime->has_parent_logical_partition(context, region)) {
    const LogicalPartition partition = runtime->get_parent_logical_partition(context, region);
    add_name(runtime, context, partition, names);
    region = runtime->get_parent_logical_region(context, partition);
    add_name(runtime, context, region, names);
  }
  return names;
}

}  // namespace mapple
