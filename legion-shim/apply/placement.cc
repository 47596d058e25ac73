// Sends launches to their processors.

#include "apply/callbacks.h"
#include "compat/internals.h"
#include "compat/versions.h"
#include "compat/workarounds.h"

namespace mapple {

static ffi::Origination origination_of(const Rank& rank, const Task& task) {
  if (task.get_depth() == 0) return {0, task.orig_proc.id, 1, 1, false};
  const Task& parent = *task.get_parent_task();
  const Domain& siblings = shape_of(parent).domain;
  return {task.get_context_index(), task.orig_proc.id, parent.get_total_shards(),
          Domain(siblings.lo(), siblings.hi()).get_volume(),
          task.is_index_space && local_parent(rank, task) != nullptr &&
              LaunchMetadata::of(rank, parent).children_avoid_collectives};
}

static void limit_collectives(const Task& task, const ffi::TaskOptions& ruled,
                              Mapper::TaskOptions& output) {
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    auto& it = const_cast<RegionRequirement&>(task.regions[index]);
    const ffi::Collectives limit = it.privilege == LEGION_REDUCE ? ruled.collective_reductions
                                   : (it.privilege & LEGION_WRITE_PRIV) != 0
                                       ? ruled.collective_writes
                                       : ruled.collective_reads;
    if (limit != ffi::Collectives::Allowed) output.check_collective_regions.erase(index);
    if (limit == ffi::Collectives::Forbidden) it.prop &= ~LEGION_COLLECTIVE_MASK;
  }
}

void select_task_options(const RuleCall& call, const Task& task, Mapper::TaskOptions& output) {
  if (task.get_depth() > 0) call.rank.idle.add_parent_on(task.orig_proc);
  call.launches.fix_version(call, task);
  // What a program's own mapper says may set rules aside, so they are not asked before it.
  const std::optional<LaunchMetadata> metadata = LaunchMetadata::read(task);
  call.base.select_task_options(call.context, task, output);
  if (metadata) metadata->attach(call, task);
  note_sharing_ancestor(call, task);
  if (call.base.defaults == nullptr)
    call.launches.keep_features(call, task, features_of(task, output));
  const Launch launch = call.launch_of(task);
  if (!call.base.is_self) record_base_choice(call.rank, task, output.initial_proc);
  // Its rules may yet yield, so it starts where the base mapper would have it.
  if (call.launches.may_bind_to_ranks(call, task))
    has_replicated_parent(call, task);
  else if (!call.base.is_self)
    output.initial_proc = destination(launch, task, output.initial_proc);
  const ffi::TaskOptions ruled =
      launch.rules->options(output.initial_proc.id, origination_of(call.rank, task));
  output.replicate |= ruled.replicates;
  output.valid_instances |= ruled.needs_valid_instances;
  if (ruled.keeps_its_processor) output.inline_task = output.stealable = false;
  if (ruled.avoids_inlining) output.inline_task = false;
  if (ruled.maps_at_target) output.map_locally = false;
  if (ruled.maps_at_origin) output.map_locally = true;
  limit_collectives(task, ruled, output);
  report_if_traced(call, launch, task, output.initial_proc);
  call.send_notices();
  if (ruled.needs_pools == ffi::PoolSurvey::Nothing) return;
  const bool needs_all = ruled.needs_pools == ffi::PoolSurvey::EveryTask;
  const auto pools =
      pools_of(call, needs_all ? compat::registered_tasks() : std::vector{task.task_id});
  launch.rules->report_pools(view(pools));
}

Processor destination(const Launch& launch, const Task& task, Processor base_choice) {
  return Processor{ffi::destination(*launch.rules, base_choice.id, task.current_proc.id)};
}

static void add_slices(const RuleCall& call, const Launch& launch,
                       const Mapper::SliceTaskInput& input, Mapper::SliceTaskOutput& output) {
  static const bool types_slices = compat::is_on("slice-coordinate-type"),
                    gives_domains = compat::is_on("slice-without-domain");
  const TypeTag type = input.domain_is.get_type_tag();
  const bool is_default = compat::has_default_coordinates(type);
  const size_t dimensions = input.domain.dim;
  for (const ffi::Slice& slice : ffi::slices(*launch.rules, view(compat::boxes_of(input.domain)),
                                             call.base.is_reentrant(), is_default)) {
    std::vector<Domain> boxes(slice.corners.size() / 2 / dimensions);
    for (size_t box = 0; box < boxes.size(); ++box) {
      boxes[box].dim = input.domain.dim;
      std::copy_n(&slice.corners[2 * box * dimensions], 2 * dimensions, boxes[box].rect_data);
    }
    IndexSpace space = IndexSpace::NO_SPACE;
    if (slice.is_one_space) {
      space = call.launches.space_of(call, boxes, type);
      boxes = {gives_domains ? call.runtime->get_index_space_domain(call.context, space)
                             : Domain::NO_DOMAIN};
    }
    for (const Domain& box : boxes) {
      output.slices
          .emplace_back(box, Processor{slice.processor}, /*recurse=*/slice.is_batch,
                        /*stealable=*/false)
          .domain_is =
          types_slices && !is_default ? call.launches.space_of(call, {box}, type) : space;
    }
  }
}

static Processors processors_of_points(const MapperCall& call,
                                       const Mapper::SliceTaskOutput& output) {
  Processors processors;
  for (const Mapper::TaskSlice& slice : output.slices) {
    const Domain points = slice.domain.exists()
                              ? slice.domain
                              : compat::domain_of(call.runtime, call.context, slice.domain_is);
    processors.insert(processors.end(), points.get_volume(), slice.proc);
  }
  return processors;
}

void slice_task(const RuleCall& call, const Task& task, const Mapper::SliceTaskInput& input,
                Mapper::SliceTaskOutput& output) {
  if (const std::optional<Processor> choice = base_choice_after_acquire(call, task)) {
    output.slices.emplace_back(input.domain, *choice, /*recurse=*/true, /*stealable=*/false)
        .domain_is = input.domain_is;
    return;
  }
  const Domain tight = task.index_domain.dense()
                           ? Domain::NO_DOMAIN
                           : compat::domain_of(call.runtime, call.context, input.sharding_is);
  const auto ask_base = [&] {
    const std::optional<LaunchMetadata> metadata = LaunchMetadata::read(task);
    call.base.slice_task(call.context, task, input, output);
    if (metadata) metadata->attach(call, task);
  };
  // Under a replicated parent, the sharding has told already.
  const bool shows_ranks = call.launches.may_bind_to_ranks(call, task) &&
                           input.domain.get_volume() == task.index_domain.get_volume() &&
                           !has_replicated_parent(call, task);
  if (shows_ranks) {
    ask_base();
    call.launches.note_ranks(call, task, processors_of_points(call, output));
  }
  const Launch launch = call.launches.find(call, task, tight);
  if (launch.summary.is_placed) {
    output.slices.clear();
    add_slices(call, launch, input, output);
  } else {
    if (!shows_ranks) ask_base();
    for (Mapper::TaskSlice& slice : output.slices)
      slice.proc = Processor{ffi::slice_destination(*launch.rules, slice.proc.id)};
  }
  if (shows_ranks) call.send_notices();
  pace_batch(call, launch, task, input.domain);
}

void replicate_task(const RuleCall& call, const Task& task, const Mapper::ReplicateTaskInput& input,
                    Mapper::ReplicateTaskOutput& output) {
  const ffi::Replication ruled = ffi::replication(*call.launch_of(task).rules, task.target_proc.id);
  if (ruled.asks_base) call.base.replicate_task(call.context, task, input, output);
  if (ruled.shards.empty() || !output.target_processors.empty()) return;
  output.chosen_variant = call.base.best_variant(call.context, task, task.target_proc.kind());
  output.target_processors = processors_of(ruled.shards);
}

}  // namespace mapple
