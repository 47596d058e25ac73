// Acquires and releases, after which only the base mapper's choices are safe for that data.

#include "apply/callbacks.h"

namespace mapple {

void map_acquire(const RuleCall& call, const Acquire& op, const Mapper::MapAcquireInput& input,
                 Mapper::MapAcquireOutput& output) {
  call.base.map_acquire(call.context, op, input, output);
  call.rank.job->report_acquire(op.logical_region.get_tree_id(), /*is_acquire=*/true);
  call.send_notices();
}

void map_release(const RuleCall& call, const Release& op, const Mapper::MapReleaseInput& input,
                 Mapper::MapReleaseOutput& output) {
  call.base.map_release(call.context, op, input, output);
  call.rank.job->report_acquire(op.logical_region.get_tree_id(), /*is_acquire=*/false);
}

void record_base_choice(const Rank& rank, const Task& task, Processor choice) {
  if (rank.settings.moves_data && !task.regions.empty())
    rank.job->record_base_choice(task.get_unique_id(), choice.id);
}

// An acquire maps after the later launches have their options, but before they are sent anywhere.
std::optional<Processor> base_choice_after_acquire(const RuleCall& call, const Task& task) {
  constexpr uint64_t acquired = bit(ffi::Feature::MovesAcquiredData);
  if (!uses_acquired_data(call.rank, task, /*holds_launches=*/true) ||
      local_parent(call.rank, task) == nullptr ||
      !call.launches.keep_features(call, task, acquired))
    return std::nullopt;
  const Launch launch = call.launch_of(task);
  Processor choice{call.rank.job->base_choice(task.get_unique_id())};
  if (!choice.exists()) {
    const LaunchMetadata metadata = LaunchMetadata::of(call.rank, task);
    Mapper::TaskOptions options{};
    options.initial_proc = task.orig_proc;
    call.base.select_task_options(call.context, task, options);
    metadata.attach(call, task);
    choice = options.initial_proc;
  }
  call.send_notices();
  return destination(launch, task, choice);
}

}  // namespace mapple
