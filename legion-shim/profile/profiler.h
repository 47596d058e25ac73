// For -mapple:profile: stands around any mapper, and asks Legion for the reports that it records.
#pragma once

#include <mappers/forwarding_mapper.h>

#include "sighting.h"
#include "transfers.h"

namespace mapple {

class Profiler final : public ForwardingMapper {
 public:
  Profiler(Mapper* inner, bool is_own) : ForwardingMapper(inner) {
    if (alive_++ == 0) sight_machine(Rank::get());
    if (is_own) recorder_.note_own_mapper();
  }
  ~Profiler() override {
    if (--alive_ == 0 && Internal::inside_registration_callback == 0) recorder_.write();
  }

  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    mapper->map_task(context, task, input, output);
    if (output.abort_mapping) return;
    sight_task({Rank::get(), runtime, context}, {*mapper, nullptr, false, false}, task, output);
    recorder_.expect(task.get_unique_id(), !output.task_prof_requests.empty(),
                     !output.copy_prof_requests.empty());
    // The waits of the top-level task would grow with the run.
    if (task.get_depth() == 0) return;
    output.task_prof_requests.add_measurement<Timeline>()
        .add_measurement<Overhead>()
        .add_measurement<ProcessorUsage>();
    ask_about_copies(output.copy_prof_requests);
  }

  using ForwardingMapper::report_profiling;
  void report_profiling(MapperContext context, const Task& task,
                        const TaskProfilingInfo& report) override {
    if (task.get_depth() == 0) return mapper->report_profiling(context, task, report);
    receive(context, task, report, report.task_response);
  }

#define MAPPLE_PROFILE(NAME, OP, PREFIX)                                                  \
  void NAME(MapperContext context, const Legion::OP& op, const Map##PREFIX##Input& input, \
            Map##PREFIX##Output& output) override {                                       \
    mapper->NAME(context, op, input, output);                                             \
    recorder_.expect(op.get_unique_id(), false, !output.profiling_requests.empty());      \
    ask_about_copies(output.profiling_requests);                                          \
  }                                                                                       \
  void report_profiling(MapperContext context, const Legion::OP& op,                      \
                        const PREFIX##ProfilingInfo& report) override {                   \
    receive(context, op, report, false);                                                  \
  }
  MAPPLE_PROFILE(map_copy, Copy, Copy)
  MAPPLE_PROFILE(map_inline, InlineMapping, Inline)
  MAPPLE_PROFILE(map_partition, Partition, Partition)
#undef MAPPLE_PROFILE

  // What a trace replays sends no reports.
  void memoize_operation(MapperContext, const Mappable&, const MemoizeInput&,
                         MemoizeOutput& output) override {
    output.memoize = false;
  }
  void configure_context(MapperContext context, const Task& task,
                         ContextConfigOutput& output) override {
    mapper->configure_context(context, task, output);
    output.auto_tracing_enabled = false;
  }

  // ForwardingMapper leaves these two out.
  void map_future_map_reduction(MapperContext context, const FutureMapReductionInput& input,
                                FutureMapReductionOutput& output) override {
    mapper->map_future_map_reduction(context, input, output);
  }
  void handle_instance_collection(MapperContext context,
                                  const PhysicalInstance& instance) override {
    mapper->handle_instance_collection(context, instance);
  }

 private:
  static void ask_about_copies(ProfilingRequest& requests) {
    if (!Transfers::are_needed(Rank::get()))
      requests.add_measurement<Timeline>().add_measurement<MemoryUsage>();
  }

  template <typename Op, typename Report>
  void receive(MapperContext context, const Op& op, Report report, bool is_of_task) {
    if (is_of_task || (!report.fill_response && !Transfers::are_needed(Rank::get())))
      record(Rank::get(), name_of(op), report.profiling_responses, is_of_task);
    if (recorder_.is_expected(op.get_unique_id(), op.as_task() != nullptr, is_of_task,
                              report.total_reports))
      mapper->report_profiling(context, op, report);
  }

  static inline std::atomic<int> alive_ = 0;
  const ffi::Recorder& recorder_ = Rank::get().job->recorder();
};

}  // namespace mapple
