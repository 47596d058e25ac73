#include "base/base_mapper.h"

namespace mapple {
namespace {

RegionRequirement untagged(RegionRequirement requirement) {
  requirement.tag = 0;
  return requirement;
}

// Nothing else reads a task while its mapper is called for it.
template <typename Call>
void without_tags(const std::vector<const Task*>& tasks, Call call) {
  std::vector<std::pair<MappingTagID*, MappingTagID>> hidden;
  const auto hide = [&](const MappingTagID& tag) {
    auto* const place = const_cast<MappingTagID*>(&tag);
    if (tag != 0) hidden.emplace_back(place, std::exchange(*place, 0));
  };
  for (const Task* task : tasks) {
    hide(task->tag);
    for (const RegionRequirement& requirement : task->regions) hide(requirement.tag);
  }
  call();
  for (const auto& [place, tag] : hidden) *place = tag;
}

class ReplacementMapper final : public DefaultMapper {
 public:
  ReplacementMapper(Mapper* own, Processor processor)
      : DefaultMapper(own->runtime, Machine::get_machine(), processor), own_(own) {}

  MapperSyncModel get_mapper_sync_model() const override {
    return std::max(own_->get_mapper_sync_model(), SERIALIZED_REENTRANT_MAPPER_MODEL);
  }
  void select_tunable_value(MapperContext context, const Task& task,
                            const SelectTunableInput& input, SelectTunableOutput& output) override {
    own_->select_tunable_value(context, task, input, output);
  }
  void handle_message(MapperContext context, const MapperMessage& message) override {
    own_->handle_message(context, message);
  }

  void select_task_options(MapperContext context, const Task& task, TaskOptions& output) override {
    without_tags({&task}, [&] { DefaultMapper::select_task_options(context, task, output); });
  }
  void slice_task(MapperContext context, const Task& task, const SliceTaskInput& input,
                  SliceTaskOutput& output) override {
    without_tags({&task}, [&] { DefaultMapper::slice_task(context, task, input, output); });
  }
  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    without_tags({&task}, [&] { DefaultMapper::map_task(context, task, input, output); });
  }
  void map_must_epoch(MapperContext context, const MapMustEpochInput& input,
                      MapMustEpochOutput& output) override {
    without_tags(input.tasks, [&] { DefaultMapper::map_must_epoch(context, input, output); });
  }
  Memory default_policy_select_target_memory(MapperContext context, Processor processor,
                                             const RegionRequirement& requirement,
                                             MemoryConstraint demanded) override {
    return DefaultMapper::default_policy_select_target_memory(context, processor,
                                                              untagged(requirement), demanded);
  }
  LogicalRegion default_policy_select_instance_region(MapperContext context, Memory memory,
                                                      const RegionRequirement& requirement,
                                                      const LayoutConstraintSet& constraints,
                                                      bool is_new, bool meets) override {
    return DefaultMapper::default_policy_select_instance_region(
        context, memory, untagged(requirement), constraints, is_new, meets);
  }

 private:
  const std::unique_ptr<Mapper> own_;
};

}  // namespace

DefaultMapper* make_replacement_mapper(Mapper* own, Processor processor) {
  return new ReplacementMapper(own, processor);
}

}  // namespace mapple
