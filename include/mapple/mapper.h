// Mapple's C++ interface.
#pragma once

#include <legion.h>
#include <mappers/default_mapper.h>
#include <mapple.h>

#include <map>
#include <memory>
#include <set>
#include <vector>

namespace mapple {

// Follows the run's mapper file, and leaves to DefaultMapper what the file does not say.
//
// mapple_register() installs it. To subclass it, make one for each local processor, on every rank,
// in a registration callback. An override should call the method that it overrides for the tasks
// that the file is to decide. In a run that may swap mappers, Mapple appends bytes of its own to a
// launch's mapper_data.
class MappleMapper : public Legion::Mapping::DefaultMapper {
 public:
  using MapperContext = Legion::Mapping::MapperContext;

  MappleMapper(Legion::Mapping::MapperRuntime* runtime, Legion::Machine machine,
               Legion::Processor processor, const char* name = "Mapple");
  ~MappleMapper() override;

  void select_task_options(MapperContext context, const Legion::Task& task,
                           TaskOptions& output) override;
  using DefaultMapper::select_sharding_functor;
  void select_sharding_functor(MapperContext context, const Legion::Task& task,
                               const SelectShardingFunctorInput& input,
                               SelectShardingFunctorOutput& output) override;
  void select_sharding_functor(MapperContext context, const Legion::Copy& operation,
                               const SelectShardingFunctorInput& input,
                               SelectShardingFunctorOutput& output) override;
  void select_sharding_functor(MapperContext context, const Legion::Fill& operation,
                               const SelectShardingFunctorInput& input,
                               SelectShardingFunctorOutput& output) override;
  void select_sharding_functor(MapperContext context, const Legion::Partition& operation,
                               const SelectShardingFunctorInput& input,
                               SelectShardingFunctorOutput& output) override;
  void select_sharding_functor(MapperContext context, const Legion::MustEpoch& epoch,
                               const SelectShardingFunctorInput& input,
                               MustEpochShardingFunctorOutput& output) override;
  void slice_task(MapperContext context, const Legion::Task& task, const SliceTaskInput& input,
                  SliceTaskOutput& output) override;
  void select_tasks_to_map(MapperContext context, const SelectMappingInput& input,
                           SelectMappingOutput& output) override;
  void replicate_task(MapperContext context, const Legion::Task& task,
                      const ReplicateTaskInput& input, ReplicateTaskOutput& output) override;
  void map_task(MapperContext context, const Legion::Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override;
  void select_task_variant(MapperContext context, const Legion::Task& task,
                           const SelectVariantInput& input, SelectVariantOutput& output) override;
  void map_inline(MapperContext context, const Legion::InlineMapping& mapping,
                  const MapInlineInput& input, MapInlineOutput& output) override;
  void map_copy(MapperContext context, const Legion::Copy& copy, const MapCopyInput& input,
                MapCopyOutput& output) override;
  void map_partition(MapperContext context, const Legion::Partition& partition,
                     const MapPartitionInput& input, MapPartitionOutput& output) override;
  void map_acquire(MapperContext context, const Legion::Acquire& acquire,
                   const MapAcquireInput& input, MapAcquireOutput& output) override;
  void map_release(MapperContext context, const Legion::Release& release,
                   const MapReleaseInput& input, MapReleaseOutput& output) override;
  void map_must_epoch(MapperContext context, const MapMustEpochInput& input,
                      MapMustEpochOutput& output) override;
  using DefaultMapper::report_profiling;
  void report_profiling(MapperContext context, const Legion::Task& task,
                        const TaskProfilingInfo& input) override;
  void configure_context(MapperContext context, const Legion::Task& task,
                         ContextConfigOutput& output) override;
  void memoize_operation(MapperContext context, const Legion::Mappable& mappable,
                         const MemoizeInput& input, MemoizeOutput& output) override;

  Legion::Processor default_policy_select_initial_processor(MapperContext context,
                                                            const Legion::Task& task) override;
  void default_policy_rank_processor_kinds(MapperContext context, const Legion::Task& task,
                                           std::vector<Legion::Processor::Kind>& ranking) override;
  void default_policy_select_target_processors(MapperContext context, const Legion::Task& task,
                                               std::vector<Legion::Processor>& targets) override;
  bool default_policy_select_must_epoch_processors(
      MapperContext context, const std::vector<std::set<const Legion::Task*>>& groups,
      Legion::Processor::Kind kind,
      std::map<const Legion::Task*, Legion::Processor>& processors) override;
  Legion::Memory default_policy_select_constrained_instance_constraints(
      MapperContext context, const std::vector<const Legion::Task*>& tasks,
      const std::vector<unsigned>& indexes, const std::vector<Legion::Processor>& processors,
      const std::set<Legion::LogicalRegion>& regions, const std::set<Legion::FieldID>& fields,
      Legion::LayoutConstraintSet& constraints) override;
  Legion::TaskPriority default_policy_select_task_priority(MapperContext context,
                                                           const Legion::Task& task) override;

 private:
  class Shim;
  std::unique_ptr<Shim> shim_;
};

// What to give Legion in place of `mapper`, for `id` and `processor`, so that the run's file is
// laid over it. Mapple's link flags do this for every add_mapper and replace_default_mapper, so
// call it only in a program that is linked without them. The result owns `mapper`, and may be
// `mapper` itself.
Legion::Mapping::Mapper* overlay(Legion::Mapping::Mapper* mapper, Legion::MapperID id = 0,
                                 Legion::Processor processor = Legion::Processor::NO_PROC);

// The mapper that `overlay` made `installed` from, or `installed` itself.
Legion::Mapping::Mapper* original(Legion::Mapping::Mapper* installed);

// mapple_reload for the task that has `context`. If it fails, see mapple_last_error().
bool reload(Legion::Runtime* runtime, Legion::Context context, const char* path = nullptr);

}  // namespace mapple
