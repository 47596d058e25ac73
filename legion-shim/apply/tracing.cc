// How far Legion maps ahead, and whether it may replay traces.

#include "apply/callbacks.h"

namespace mapple {

void configure_context(const RuleCall& call, const Task& task,
                       Mapper::ContextConfigOutput& output) {
  call.base.configure_context(call.context, task, output);
  if (call.rank.settings.moves_data)
    call.rank.job->report_parent(task.get_unique_id(), bytes(task.get_task_name()));
  const ffi::ContextConfig ruled =
      call.rank.job->configure_context({output.min_tasks_to_schedule, output.auto_tracing_enabled});
  output.min_tasks_to_schedule = ruled.min_tasks_to_schedule;
  output.auto_tracing_enabled = ruled.traces_automatically;
}

void memoize_operation(const RuleCall& call, const Mappable& op, const Mapper::MemoizeInput& input,
                       Mapper::MemoizeOutput& output) {
  const ffi::Place place = place_of(op);
  const Task& parent = *op.get_parent_task();
  const bool job_allows = call.rank.traces.allows_recording(place, parent.get_total_shards());
  Mapper::MemoizeInput shown = input;
  shown.trace_id = call.rank.traces.program_id(place, input.trace_id);
  call.base.memoize_operation(call.context, op, shown, output);
  output.memoize &= job_allows;
  if (!output.memoize || !(op.as_task() || op.as_copy() || op.as_fill())) return;
  const Processor at = op.as_task() ? op.as_task()->target_proc : parent.current_proc;
  const ffi::Memoizing ruled = ffi::memoize(*call.launch_of(op).rules, at.id, place);
  output.memoize = ruled.allows;
  if (ruled.recording.trace != 0) {
    LaunchMetadata metadata = LaunchMetadata::of(call.rank, op);
    metadata.recording = ruled.recording;
    metadata.attach(call, op);
  }
  call.send_notices();
}

void report_if_traced(const RuleCall& call, const Launch& launch, const Task& task, Processor at) {
  if (!call.rank.settings.steers_traces || task.get_depth() == 0) return;
  if (launch.summary.reads_tag)
    ffi::report_traced(*launch.rules, at.id, place_of(task), key_of(task));
  const Task& parent = *task.get_parent_task();
  if (const ffi::Recording recording = LaunchMetadata::of(call.rank, parent).recording;
      recording.trace != 0)
    ffi::report_appetite(*call.launches.find_for_point(call, parent)->rules, parent.target_proc.id,
                         recording, ffi::Appetite::Children);
}

}  // namespace mapple
