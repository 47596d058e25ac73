// What -mapple:log says about a task: the mapping that Legion was given, and the rules behind it.

#include "shim.h"

namespace mapple {

void MappleMapper::Shim::log(MapperContext context, const Subject& subject,
                             const MapTaskOutput& output,
                             const std::vector<RegionRulings>& rulings) {
  const Task& task = subject.task;
  const ffi::Place place = rank_.topology.place(output.target_procs.front());
  ffi::TaskRecord record{
      {}, {place.kind, place.node, {}}, subject.stamp.rule, output.task_priority, {}};
  if (record.rule == 0) record.rule = subject.policy().choose_kind().rule;
  for (const int64_t coordinate : coordinates(task.index_point)) record.point.push_back(coordinate);
  for (const Processor target : output.target_procs)
    record.target.processors.push_back(rank_.topology.place(target).index);
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    if (!needs_instance(task.regions[index]) || output.chosen_instances[index].empty()) continue;
    const PhysicalInstance& instance = output.chosen_instances[index].front();
    const RegionRulings ruling = index < rulings.size() ? rulings[index] : RegionRulings();
    ffi::RegionRecord region{index, ffi::Memory::Virtual, ruling.memory, {}, ruling.collect};
    if (!instance.is_virtual_instance()) {
      region.memory = to_mapple(instance.get_location().kind());
      region.layout = layout_of(runtime_, context, instance);
      region.layout.rule = ruling.layout;
      region.layout.exact = ruling.exact;
    }
    record.regions.push_back(region);
  }
  subject.policy().log(record);
}

}  // namespace mapple
