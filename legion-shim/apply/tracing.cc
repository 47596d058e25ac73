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
  const bool job_allows = call.rank.job->allows_replay(op.get_parent_task()->get_total_shards());
  call.base.memoize_operation(call.context, op, input, output);
  output.memoize &= job_allows;
  if (!output.memoize || !(op.as_task() || op.as_copy() || op.as_fill())) return;
  const Processor at =
      op.as_task() ? op.as_task()->target_proc : op.get_parent_task()->current_proc;
  output.memoize = call.launch_of(op).rules->may_replay(at.id);
  call.send_notices();
}

}  // namespace mapple
