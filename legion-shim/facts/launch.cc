#include "facts/launch.h"

#include "compat/contexts.h"
#include "compat/internals.h"
#include "compat/versions.h"
#include "facts/launch_metadata.h"
#include "facts/machine.h"

namespace mapple {

using ffi::Feature;

LaunchShape shape_of(const Mappable& op) {
  static const DomainPoint origin(0);
  static const Domain lone(origin, origin);
  const auto of = [](const auto& it, IndexSpace sharding_space) -> LaunchShape {
    if (!it.is_index_space) return {false, lone, origin, IndexSpace::NO_SPACE};
    return {true, it.index_domain, it.index_point, sharding_space};
  };
  if (const Task* task = op.as_task()) return of(*task, task->sharding_space);
  if (const Copy* copy = op.as_copy()) return of(*copy, copy->sharding_space);
  if (const Fill* fill = op.as_fill()) return of(*fill, fill->sharding_space);
  if (const Partition* partition = op.as_partition()) return of(*partition, IndexSpace::NO_SPACE);
  return {false, lone, origin, IndexSpace::NO_SPACE};
}

rust::Slice<const int64_t> point_of(const Mappable& op) { return coordinates(shape_of(op).point); }

static uint64_t order_of(const Mappable& op) {
  const bool has_place = op.as_task() == nullptr || compat::has_place(*op.as_task());
  return has_place ? op.get_context_index() : UINT64_MAX;
}

ffi::Place place_of(const Mappable& op) {
  return {op.get_parent_task()->get_unique_id(), order_of(op)};
}

ffi::Place place_among_shards(const Rank& rank, const Mappable& op) {
  const Task* parent = op.get_depth() > 1 ? local_parent(rank, op) : nullptr;
  return {parent != nullptr ? parent->get_unique_id() : 0, op.get_depth() > 0 ? order_of(op) : 0};
}

const char* name_of(const Mappable& op) {
  if (const Task* task = op.as_task()) return task->get_task_name();
  return op.as_copy()     ? "@copy"
         : op.as_fill()   ? "@fill"
         : op.as_inline() ? "@inline"
                          : "@partition";
}

Requirements requirements_of(const Mappable& op) {
  Requirements all;
  const auto add = [&](const auto& list) {
    for (const RegionRequirement& requirement : list) all.push_back(&requirement);
  };
  if (const Task* task = op.as_task()) {
    add(task->regions);
    add(task->output_regions);
  } else if (const Copy* copy = op.as_copy()) {
    for (const auto* list : {&copy->src_requirements, &copy->dst_requirements,
                             &copy->src_indirect_requirements, &copy->dst_indirect_requirements})
      add(*list);
  } else {
    all.push_back(op.as_fill()     ? &op.as_fill()->requirement
                  : op.as_inline() ? &op.as_inline()->requirement
                                   : &op.as_partition()->requirement);
  }
  return all;
}

static uint64_t hash_of_provenance(const Mappable& op) {
  const std::string_view text = op.get_provenance_string();
  return text.empty() ? 0 : std::hash<std::string_view>()(text) | 1;
}

ffi::LaunchKey key_of(const Task& task) {
  ffi::LaunchKey key{};
  key.provenance = hash_of_provenance(task);
  key.tag = task.tag;
  key.task = task.task_id;
  key.depth = task.get_depth();
  key.requirements = task.regions.size();
  key.output_requirements = task.output_regions.size();
  key.operation = ffi::Operation::Task;
  key.is_index = task.is_index_space;
  key.is_top_level = key.depth == 0;
  key.is_concurrent = task.concurrent_task;
  key.is_must_epoch = task.must_epoch_task;
  key.is_local_function = task.local_function;
  key.waits_on_barrier = !task.wait_barriers.empty();
  key.arrives_on_barrier = !task.arrive_barriers.empty();
  key.features = bit(Feature::Predicate, compat::has_predicate(task)) |
                 bit(Feature::Grant, !task.grants.empty()) |
                 bit(Feature::Futures, !task.futures.empty()) |
                 bit(Feature::IndexRequirement, !task.indexes.empty()) |
                 bit(Feature::LibraryMapper, task.map_id != 0);
  if (task.is_index_space)
    key.features |= bit(Feature::ShardingSpace, task.sharding_space.exists()) |
                    bit(Feature::SparseLaunch, !task.index_domain.dense());
  for (const RegionRequirement& it : task.regions) key.features |= features_of(it);
  if (const auto metadata = LaunchMetadata::read(task)) key.features |= metadata->features;
  return key;
}

ffi::LaunchKey key_of(const Mappable& op) {
  if (const Task* task = op.as_task()) return key_of(*task);
  ffi::LaunchKey key{};
  key.tag = op.tag;
  key.depth = op.get_depth();
  key.provenance = hash_of_provenance(op);
  key.requirements = requirements_of(op).size();
  key.operation = op.as_copy()     ? ffi::Operation::Copy
                  : op.as_fill()   ? ffi::Operation::Fill
                  : op.as_inline() ? ffi::Operation::Inline
                                   : ffi::Operation::Partition;
  key.is_index = shape_of(op).is_index;
  const Copy* copy = op.as_copy();
  key.features = bit(Feature::Predicate, compat::has_predicate(op)) |
                 bit(Feature::Grant, waits_of(op).has_grant) |
                 bit(Feature::LibraryMapper, op.map_id != 0) |
                 bit(Feature::IndirectCopy,
                     copy != nullptr && key.requirements > 2 * copy->src_requirements.size());
  for (const RegionRequirement* it : requirements_of(op)) key.features |= features_of(*it);
  return key;
}

uint64_t features_of(const RegionRequirement& it) {
  return ffi::requirement_features(it.privilege, it.prop, it.flags, it.tag);
}

uint64_t features_of(const Task& task, const Mapper::TaskOptions& options) {
  // Every mapper replicates the top-level task, and has a shard wherever a rule may send it.
  return bit(Feature::BaseReplicates, options.replicate && task.get_depth() > 0) |
         bit(Feature::BaseInlines, options.inline_task) |
         bit(Feature::BaseSteals, options.stealable) |
         bit(Feature::BaseMapsLocally, options.map_locally) |
         bit(Feature::BaseSkipsValid, !options.valid_instances && !task.regions.empty());
}

uint64_t features_of(const Mapper::MapTaskOutput& output) {
  const auto has_any = [](const Instances& instances) { return !instances.empty(); };
  const auto& sources = output.source_instances;
  return bit(Feature::BasePostmaps, output.postmap_task) |
         bit(Feature::BaseSources, std::any_of(sources.begin(), sources.end(), has_any)) |
         bit(Feature::BaseUntracks, !output.untracked_valid_regions.empty()) |
         bit(Feature::BaseFutureMemory, !output.future_locations.empty()) |
         bit(Feature::BasePools, !output.leaf_pool_bounds.empty()) |
         bit(Feature::BaseProfiles, !output.task_prof_requests.empty());
}

Waits waits_of(const Mappable& op) {
  static const std::vector<PhaseBarrier> none;
  const auto of = [](const auto* it) { return Waits{it->wait_barriers, !it->grants.empty()}; };
  if (const Task* task = op.as_task()) return of(task);
  return op.as_copy() ? of(op.as_copy()) : op.as_inline() ? of(op.as_inline()) : Waits{none, false};
}

bool uses_acquired_data(const Rank& rank, const Task& task, bool holds_launches) {
  const auto is_acquired = [&](const RegionRequirement& it) {
    return rank.job->was_acquired(it.parent.get_tree_id(), holds_launches);
  };
  return rank.job->has_acquires() &&
         std::any_of(task.regions.begin(), task.regions.end(), is_acquired);
}

ffi::Variants variants_of(const MapperCall& call, const Mappable& op) {
  const auto& [rank, base, runtime, context] = call;
  const Task* task = op.as_task();
  ffi::Variants variants{};
  for (size_t kind = 0; task != nullptr && kind < processor_kinds.size(); ++kind) {
    const VariantID variant = base.best_variant(context, *task, processor_kinds[kind]);
    if (variant == 0) continue;
    const unsigned bit = 1U << kind;
    variants.all |= bit;
    if (runtime->is_leaf_variant(context, task->task_id, variant)) variants.leaf |= bit;
    if (runtime->is_replicable_variant(context, task->task_id, variant)) variants.replicable |= bit;
  }
  return variants;
}

ffi::LaunchInputs inputs_of(const MapperCall& call, const Mappable& op, ffi::Needs needs,
                            const Domain& tight) {
  const auto& [rank, base, runtime, context] = call;
  const LaunchShape shape = shape_of(op);
  const IndexSpace space = shape.sharding_space;
  Domain bounds = Rect<1>(0, 0);
  if (needs.bounds && shape.is_index)
    bounds = tight.exists()   ? tight
             : space.exists() ? compat::domain_of(runtime, context, space)
                              : shape.domain;
  ffi::LaunchInputs inputs{};
  inputs.bounds = to_rust(corners(bounds));
  if (needs.points) inputs.points = to_rust(compat::boxes_of(shape.domain));
  for (const RegionRequirement* it : needs.colors ? requirements_of(op) : Requirements()) {
    DomainPoint color;
    if (it->handle_type == LEGION_SINGULAR_PROJECTION && it->region.exists() &&
        runtime->has_parent_logical_partition(context, it->region))
      color = runtime->get_logical_region_color_point(context, it->region);
    inputs.colors.push_back({to_rust(coordinates(color))});
  }
  return inputs;
}

bool has_pools(const Task& task, const Mapper::MapTaskOutput& output) {
  return !output.leaf_pool_bounds.empty() ||
         (output.chosen_variant != 0 &&
          !compat::pools_of(task.task_id, output.chosen_variant).empty());
}

std::vector<ffi::Pool> pools_of(const MapperCall& call, const std::vector<TaskID>& tasks) {
  std::vector<ffi::Pool> pools;
  for (const TaskID task : tasks) {
    std::vector<VariantID> variants;
    call.runtime->find_valid_variants(call.context, task, variants);
    for (const VariantID variant : variants) {
      for (const compat::Pool& pool : compat::pools_of(task, variant))
        pools.push_back({task, variant, uint32_t(pool.kind), pool.bounds.size});
      pools.push_back({task, variant, Memory::SYSTEM_MEM, compat::result_size(task, variant)});
    }
  }
  return pools;
}

}  // namespace mapple
