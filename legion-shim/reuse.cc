// Keeps one task's Layout rule from reaching the operations that have none.

#include "shim.h"

namespace mapple {

bool MappleMapper::Shim::is_hidden(MapperContext context, const RegionRequirement& requirement,
                                   const PhysicalInstance& instance) {
  // Legion runs simultaneous tasks at once only if they share an instance.
  if ((requirement.prop & LEGION_SIMULTANEOUS) == LEGION_SIMULTANEOUS) return false;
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
                                            const RegionRequirement& requirement,
                                            std::vector<PhysicalInstance>& instances) {
  const auto is_ruled = [&](const PhysicalInstance& instance) {
    return is_hidden(context, requirement, instance);
  };
  instances.erase(std::remove_if(instances.begin(), instances.end(), is_ruled), instances.end());
}

void MappleMapper::Shim::hide_ruled_layouts(MapperContext context, const Task& task,
                                            MapTaskInput& input) {
  for (size_t index = 0; index < task.regions.size(); ++index) {
    hide_ruled_layouts(context, task.regions[index], input.valid_instances[index]);
  }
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
