#include "profile/profiler.h"

#include "compat/contexts.h"
#include "compat/versions.h"
#include "facts/launch.h"
#include "facts/requirement.h"
#include "profile/data_flow.h"

namespace mapple {
namespace {

using Timeline = ProfilingMeasurements::OperationTimeline;
using Overhead = ProfilingMeasurements::RuntimeOverhead;
using ProcessorUsage = ProfilingMeasurements::OperationProcessorUsage;
using MemoryUsage = ProfilingMeasurements::OperationMemoryUsage;

void record_mapping(const MapperCall& call, const Task& task, const Mapper::MapTaskInput& input,
                    const Mapper::MapTaskOutput& output, bool is_own) {
  const ffi::Recorder& recorder = call.rank.job->recorder();
  const Processor target =
      output.target_procs.empty() ? task.target_proc : output.target_procs.front();
  ffi::Needs needs{};
  needs.bounds = true;
  ffi::LaunchKey key = key_of(task);
  const bool is_acquired = uses_acquired_data(call.rank, task, /*holds_launches=*/true);
  // With no rules, only the program's mapper can have asked for shards.
  const bool is_replica = input.shard_processor.exists() && task.get_depth() > 0;
  key.features |= bit(ffi::Feature::MovesAcquiredData, is_acquired) |
                  bit(ffi::Feature::BaseReplicates, is_replica && !call.rank.settings.moves_data);
  const char* parent = task.get_depth() > 0 ? name_of(*task.get_parent_task()) : "";
  const ffi::LaunchNames names{to_rust(bytes(name_of(task))), to_rust(bytes(parent)),
                               to_rust(bytes(task.get_provenance_string()))};
  recorder.record_launch(names, key, variants_of(call, task), call.base.tags,
                         {target.id, inputs_of(call, task, needs).bounds, to_rust(point_of(task)),
                          is_own, has_pools(task, output)});
  if (task.get_depth() > 0) record_accesses(call, task, target, output.chosen_instances);
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    const RegionRequirement& it = task.regions[index];
    if (output.chosen_instances[index].empty()) continue;
    const Instances& chosen = output.chosen_instances[index];
    ffi::Access access{task.task_id,
                       target.id,
                       facts_of(it, index, ffi::Role::Access),
                       facts_of(call, chosen.front(), /*with_layout=*/true),
                       is_acquired && call.rank.job->was_acquired(it.region.get_tree_id(), true),
                       false};
    if (!recorder.is_new(access, call.base.tags)) continue;
    access.has_holes = !is_virtual(chosen) && has_holes(call, {&it});
    recorder.record_access(bytes(name_of(task)), access, call.base.tags, names_of(call, it.region));
  }
}

ffi::RanTask ran(const Mappable& op, Processor processor, const ffi::Times& times, int64_t waited) {
  return {bytes(name_of(op)),
          bytes(op.get_provenance_string()),
          flow_id(op),
          point_of(op),
          processor.id,
          times,
          waited};
}

// Each task that is mapped asks for a report, and a trace keeps no such request.
void record_replayed(const Task& task, Processor processor, const ffi::Times& times) {
  Rank::get().job->recorder().record_replayed_run(ran(task, processor, times, 0));
}

std::vector<Instances> chosen_in(const Mapper::MapInlineOutput& output) {
  return {output.chosen_instances};
}
std::vector<Instances> chosen_in(const Mapper::MapPartitionOutput&) { return {}; }
std::vector<Instances> chosen_in(const Mapper::MapCopyOutput& output) {
  std::vector<Instances> all = output.src_instances;
  all.insert(all.end(), output.dst_instances.begin(), output.dst_instances.end());
  return all;
}

// A copy counts as running beside its last destination.
void record_operation(const MapperCall& call, const Mappable& op,
                      const std::vector<Instances>& chosen) {
  if (chosen.empty() || chosen.back().empty() || is_virtual(chosen.back())) return;
  const Memory memory = chosen.back().front().get_location();
  Machine::ProcessorQuery nearby(Machine::get_machine());
  nearby.same_address_space_as(memory).only_kind(Processor::LOC_PROC);
  if (memory.kind() == Memory::GPU_FB_MEM)
    nearby = Machine::ProcessorQuery(Machine::get_machine()).best_affinity_to(memory);
  record_accesses(call, op, nearby.first(), chosen);
}

class Profiler final : public compat::CompleteForwardingMapper {
 public:
  Profiler(Mapper* inner, Tags tags, bool is_own)
      : WithEveryCallback(inner), base_{*inner, nullptr, false, tags}, is_own_(is_own) {
    static std::once_flag is_listening;
    std::call_once(is_listening, [] {
      if (!compat::can_listen_to_contexts()) return;
      compat::listen_to_unreported_tasks(record_replayed);
      compat::listen_to_launches(record_launched);
    });
    ++alive_;
  }
  ~Profiler() override {
    if (--alive_ == 0 && !compat::is_in_registration_callback()) rank_.job->recorder().finish();
  }

  void map_task(MapperContext context, const Task& task, const MapTaskInput& input,
                MapTaskOutput& output) override {
    mapper->map_task(context, task, input, output);
    if (output.abort_mapping) return;
    record_mapping({rank_, base_, runtime, context}, task, input, output, is_own_);
    // The waits of the top-level task would grow with the run.
    if (task.get_depth() == 0) return;
    if (input.shard_processor.exists() && !rank_.settings.times_shards) return;
    ask_about_copies(task, !output.task_prof_requests.empty(), output.copy_prof_requests);
    output.task_prof_requests.add_measurement<Timeline>()
        .add_measurement<Overhead>()
        .add_measurement<ProcessorUsage>();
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
    record_operation({rank_, base_, runtime, context}, op, chosen_in(output));            \
    ask_about_copies(op, false, output.profiling_requests);                               \
  }                                                                                       \
  void report_profiling(MapperContext context, const Legion::OP& op,                      \
                        const PREFIX##ProfilingInfo& report) override {                   \
    receive(context, op, report, false);                                                  \
  }
  MAPPLE_PROFILE(map_copy, Copy, Copy)
  MAPPLE_PROFILE(map_inline, InlineMapping, Inline)
  MAPPLE_PROFILE(map_partition, Partition, Partition)
#undef MAPPLE_PROFILE

  void memoize_operation(MapperContext context, const Mappable& op, const MemoizeInput& input,
                         MemoizeOutput& output) override {
    mapper->memoize_operation(context, op, input, output);
    rank_.job->recorder().record_traced(bytes(op.as_task() ? name_of(op) : ""));
  }

 private:
  // First notes what the mapper has asked for itself.
  void ask_about_copies(const Mappable& op, bool wants_task, ProfilingRequest& requests) const {
    rank_.job->expect_reports(ffi::Listener::Profile, op.get_unique_id(), wants_task,
                              !requests.empty());
    if (rank_.settings.times_copies)
      requests.add_measurement<Timeline>().add_measurement<MemoryUsage>();
  }

  template <typename Op, typename Report>
  void receive(MapperContext context, const Op& op, Report report, bool is_of_task) {
    const ProfilingResponse& response = report.profiling_responses;
    const ffi::Recorder& recorder = rank_.job->recorder();
    if (Timeline time; response.get_measurement(time)) {
      const ffi::Times times{time.start_time, time.end_time, time.complete_time};
      if (ProcessorUsage usage{}; is_of_task && response.get_measurement(usage)) {
        const std::unique_ptr<Overhead> overhead(response.get_measurement<Overhead>());
        recorder.record_run(ran(op, usage.proc, times, overhead ? overhead->wait_time : 0));
      } else if (MemoryUsage moved{}; !is_of_task && !report.fill_response &&
                                      rank_.settings.times_copies &&
                                      response.get_measurement(moved)) {
        recorder.time_copy(bytes(name_of(op)), {moved.source.id, moved.target.id, moved.size},
                           times);
      }
    }
    if (rank_.job->relay_report(ffi::Listener::Profile, op.get_unique_id(), op.as_task() != nullptr,
                                is_of_task, report.total_reports))
      mapper->report_profiling(context, op, report);
  }

  static inline std::atomic<int> alive_ = 0;
  const BaseMapper base_;
  const bool is_own_;
  Rank& rank_ = Rank::get();
};

}  // namespace

Mapper* make_profiler(Mapper* mapper, Tags tags, bool is_own) {
  return new Profiler(mapper, tags, is_own);
}

}  // namespace mapple
