// ControlReplicate.

#include "shim.h"

namespace mapple {

bool MappleMapper::Shim::wants_replication(MapperContext context, const Subject& subject,
                                           Processor::Kind kind) {
  const Task& task = subject.task;
  const ffi::Ruling ruling = subject.rules().replicate;
  if (ruling.rule == 0) return false;
  const auto reduces = [](const RegionRequirement& requirement) {
    return requirement.privilege == LEGION_REDUCE;
  };
  const char* obstacle = nullptr;
  if (task.is_index_space || task.must_epoch_task || task.local_function) {
    obstacle = "is not launched as an ordinary single task";
  } else if (!task.output_regions.empty() ||
             std::any_of(task.regions.begin(), task.regions.end(), reduces)) {
    obstacle = "has a reduction or output region";
  } else if (const VariantInfo variant =
                 mapper_.default_find_preferred_variant(task, context, true, true, kind);
             !variant.is_replicable || (variant.is_leaf && !ruling.names_task)) {
    obstacle = "has no replicable variant";
  }
  if (obstacle != nullptr && ruling.names_task) {
    warn(context, subject, ruling.rule, std::string(obstacle) + ", so it is not replicated",
         "Legion replicates single tasks whose variant has `set_replicable()`");
  }
  return obstacle == nullptr && rank_.topology.nodes() > 1;
}

bool MappleMapper::Shim::replicate(MapperContext context, const Task& task,
                                   ReplicateTaskOutput& output) {
  // DefaultMapper also orders the top-level task's shards by MPI rank.
  if (task.get_depth() == 0 || !subject(context, task).stamp.is_replicated) return false;
  const ffi::Place place = rank_.topology.place(task.target_proc);
  output.chosen_variant =
      mapper_.default_find_preferred_variant(task, context, true, true, task.target_proc.kind())
          .variant;
  for (uint32_t node = 0; node < rank_.topology.nodes(); ++node) {
    const std::vector<Processor>& processors = rank_.topology.processors(place.kind, node);
    if (!processors.empty())
      output.target_processors.push_back(processors[place.index % processors.size()]);
  }
  return true;
}

}  // namespace mapple
