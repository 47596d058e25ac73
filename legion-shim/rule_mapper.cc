#include "rule_mapper.h"

#include "compat/internals.h"
#include "compat/versions.h"
#include "swapping.h"

namespace mapple {

RuleMapper::RuleMapper(const BaseMapper& base, Processor processor)
    : base_(base),
      processor_(processor),
      launches_(rank.job->add_mapper(base.defaults == nullptr, base.tags)) {
  static std::once_flag is_steering, is_listing_reads, is_listing_restrictions;
  if (rank.settings.steers_traces) std::call_once(is_steering, steer_traces, rank);
  if (rank.settings.lists_reads) std::call_once(is_listing_reads, list_reads);
  if (rank.settings.moves_data) std::call_once(is_listing_restrictions, list_restrictions);
}

// Legion deletes mappers when the job ends, or when the program replaces them.
RuleMapper::~RuleMapper() {
  static Processor last_replaced = Processor::NO_PROC;
  const bool is_replaced = compat::is_in_registration_callback() || Runtime::has_context();
  const Processor other =
      is_replaced ? std::exchange(last_replaced, processor_) : Processor::NO_PROC;
  const ffi::Removal removal = rank.job->remove_mapper(is_replaced);
  if (removal == ffi::Removal::EndsJob) rank.idle.stop();
  if (removal != ffi::Removal::LeavesFileUnused) return;
  // The new mapper of this processor is not in place yet, but that of `other` is.
  const bool can_ask = other.exists() && other != processor_;
  ffi::stop_for_unreached_mapper(bytes(
      can_ask ? Runtime::get_runtime()->get_mapper(nullptr, 0, other)->get_mapper_name() : ""));
}

bool RuleMapper::map_task(MapperContext context, const Task& task,
                          const Mapper::MapTaskInput& input, Mapper::MapTaskOutput& output) {
  const RuleCall call = this->call(context);
  const auto launch = launches_.find_for_point(call, task);
  const bool is_waiting = prepare_to_map(call, *launch, task);
  if (base_.is_self) being_mapped_ = {&task, launch.get()};
  mapple::map_task(call, cache_, *launch, task, input, output, is_waiting);
  if (base_.is_self) being_mapped_ = {};
  if (launch->schedule.targets == ffi::Targets::Pinned && !output.abort_mapping)
    watch_pinned(*launch, task);
  if (launch->schedule.is_counted && !output.abort_mapping) {
    const ffi::Recording recording = LaunchMetadata::of(rank, task).recording;
    if (recording.trace != 0 && has_pools(task, output))
      ffi::report_appetite(*launch->rules, task.target_proc.id, recording, ffi::Appetite::Pools);
  }
  if (launch->schedule.children_avoid_collectives && input.shard_processor.exists()) {
    LaunchMetadata metadata = LaunchMetadata::of(rank, task);
    metadata.children_avoid_collectives = true;
    metadata.attach(call, task);
  }
  if (rank.settings.profiles && launch->schedule.fixes_kind)
    rank.job->recorder().record_ruled_kind(key_of(task));
  call.send_notices();
  // The report frees the task's slot.
  const bool asks =
      launch->schedule.is_counted && !output.abort_mapping && output.task_prof_requests.empty();
  if (asks) output.task_prof_requests.add_measurement<ProfilingMeasurements::OperationStatus>();
  return asks;
}

// One task of each launch is enough, and only on a processor that a parent may keep to itself.
void RuleMapper::watch_pinned(const TaskLaunch& launch, const Task& task) {
  if (!rank.idle.may_have_parent(task.target_proc)) return;
  const uint64_t which =
      task.orig_proc.id ^ task.target_proc.id << 1 ^ task.get_context_index() << 8;
  if (last_watched_.exchange(which) == which) return;
  if (const Realm::Event done = compat::completion_of(task); done.exists())
    launch.rules->watch(done.id, task.target_proc.id);
  rank.idle.start();
}

void RuleMapper::report_profiling(const Task& task, const Mapper::TaskProfilingInfo& report) {
  if (report.task_response && rank.job->release_slot(task.get_unique_id()))
    rank.idle.slots_changed.notify();
}

}  // namespace mapple
