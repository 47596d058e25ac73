// The rules over a mapper that the program made, which stays alive and gets every other callback.

#include "compat/versions.h"
#include "rule_mapper.h"

namespace mapple {
namespace {

class Overlay final : public compat::CompleteForwardingMapper {
 public:
  Overlay(const BaseMapper& base, Processor processor)
      : WithEveryCallback(&base.mapper), rules_(base, processor) {}

  using ForwardingMapper::report_profiling;
  using ForwardingMapper::select_sharding_functor;
#define MAPPLE_PASS(NAME, OP, PREFIX)                                                \
  void NAME(MapperContext context, const Legion::OP& op, const PREFIX##Input& input, \
            PREFIX##Output& output) override {                                       \
    mapple::NAME(rules_.call(context), op, input, output);                           \
  }
  MAPPLE_RULED_CALLBACKS(MAPPLE_PASS)
#undef MAPPLE_PASS

  void select_task_options(MapperContext context, const Task& task, TaskOptions& output) override {
    mapple::select_task_options(rules_.call(context), task, output);
  }

  void select_tasks_to_map(MapperContext context, const SelectMappingInput& input,
                           SelectMappingOutput& output) override {
    mapple::select_tasks_to_map(rules_.call(context), input, output);
  }

  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    if (rules_.map_task(context, task, input, output))
      rules_.rank.job->expect_reports(ffi::Listener::Rules, task.get_unique_id(), false,
                                      !output.copy_prof_requests.empty());
  }

  void report_profiling(MapperContext context, const Task& task,
                        const TaskProfilingInfo& input) override {
    rules_.report_profiling(task, input);
    TaskProfilingInfo report = input;
    if (rules_.rank.job->relay_report(ffi::Listener::Rules, task.get_unique_id(), true,
                                      report.task_response, report.total_reports))
      mapper->report_profiling(context, task, report);
  }

  void configure_context(MapperContext context, const Task& task,
                         ContextConfigOutput& output) override {
    mapple::configure_context(rules_.call(context), task, output);
  }

  void select_tunable_value(MapperContext context, const Task& task,
                            const SelectTunableInput& input, SelectTunableOutput& output) override {
    // A program's own mapper would not expect the tunable of a reload.
    if (input.mapping_tag != mapple_mark)
      mapper->select_tunable_value(context, task, input, output);
  }

  void select_sharding_functor(MapperContext context, const MustEpoch& epoch,
                               const SelectShardingFunctorInput& input,
                               MustEpochShardingFunctorOutput& output) override {
    mapple::select_sharding_functor(rules_.call(context), epoch, input, output);
  }

  void map_must_epoch(MapperContext context, const MapMustEpochInput& input,
                      MapMustEpochOutput& output) override {
    mapper->map_must_epoch(context, input, output);
    revise_epoch(rules_.call(context), input, output);
  }

 private:
  RuleMapper rules_;
};

}  // namespace

Mapper* make_overlay(const BaseMapper& base, Processor processor) {
  return new Overlay(base, processor);
}

}  // namespace mapple
