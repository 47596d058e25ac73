// Keeps one task's Layout rule from reaching the operations that have none.

#include "shim.h"

namespace mapple {

bool MappleMapper::Shim::has_ruled_layout(MapperContext context, const PhysicalInstance& instance) {
  if (!has_made_layouts_ || instance.is_virtual_instance() || instance.is_external_instance())
    return false;
  const LayoutConstraintID id = instance.get_layout_id();
  if (const auto known = unusual_layouts_.find(id); known != unusual_layouts_.end())
    return known->second;
  const ffi::Layout layout = layout_of(runtime_, context, instance);
  if (constexpr size_t most_layouts = 1 << 14; unusual_layouts_.size() >= most_layouts)
    unusual_layouts_.clear();
  return unusual_layouts_[id] = layout.array_of_structs || layout.c_order || layout.compact;
}

void MappleMapper::Shim::hide_ruled_layouts(MapperContext context,
                                            std::vector<PhysicalInstance>& instances) {
  const auto is_ruled = [&](const PhysicalInstance& instance) {
    return has_ruled_layout(context, instance);
  };
  instances.erase(std::remove_if(instances.begin(), instances.end(), is_ruled), instances.end());
}

// Dependent partitioning reads any affine instance, even another rank's, but no compact one.
void MappleMapper::Shim::hide_compact_layouts(MapperContext context,
                                              std::vector<PhysicalInstance>& instances) {
  const auto is_compact = [&](const PhysicalInstance& instance) {
    return layout_of(runtime_, context, instance).compact;
  };
  instances.erase(std::remove_if(instances.begin(), instances.end(), is_compact), instances.end());
}

}  // namespace mapple
