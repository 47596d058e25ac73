// map_task: rules take the requirements that they match, and DefaultMapper takes the rest. A task
// like an earlier one gets the same instances without either.

#include "shim.h"

namespace mapple {
namespace {

void keep_processors_that_reach_the_data(Machine machine, Mapper::MapTaskOutput& output) {
  std::vector<Processor>& targets = output.target_procs;
  for (const auto& instances : output.chosen_instances) {
    for (const PhysicalInstance& instance : instances) {
      if (targets.size() == 1 || instance.is_virtual_instance()) continue;
      const Memory memory = instance.get_location();
      // Every processor of a kind reaches the other memories alike.
      if (memory.kind() != Memory::SOCKET_MEM) continue;
      targets.erase(
          std::remove_if(targets.begin() + 1, targets.end(),
                         [&](Processor target) { return !machine.has_affinity(target, memory); }),
          targets.end());
    }
  }
}

}  // namespace

void MappleMapper::Shim::map(MapperContext context, const Task& task, const MapTaskInput& input,
                             MapTaskOutput& output) {
  const Subject subject = this->subject(context, task);
  being_mapped_ = &subject;
  std::vector<RegionRulings> rulings;
  if (task.regions.empty()) {
    mapper_.DefaultMapper::map_task(context, task, input, output);
  } else {
    map_regions(context, subject, input, output, rulings);
  }
  being_mapped_ = nullptr;
  keep_processors_that_reach_the_data(mapper_.machine, output);
  if (is_counted(subject))
    output.task_prof_requests.add_measurement<ProfilingMeasurements::OperationStatus>();
  if (rank_.settings.logs) log(context, subject, output, rulings);
}

void MappleMapper::Shim::map_regions(MapperContext context, const Subject& subject,
                                     const MapTaskInput& input, MapTaskOutput& output,
                                     std::vector<RegionRulings>& rulings) {
  const Task& task = subject.task;
  const bool is_shard = input.shard_processor.exists();
  if (is_shard) {
    output.target_procs.assign(1, input.shard_processor);
  } else {
    mapper_.default_policy_select_target_processors(context, task, output.target_procs);
  }
  const bool has_rules = subject.rules().has_region_rules;
  bool is_repeatable = task.output_regions.empty() && input.premapped_regions.empty() &&
                       (has_rules || mapper_.default_policy_select_task_cache_policy(
                                         context, task) == DEFAULT_CACHE_POLICY_ENABLE);
  const MappingCache::Key key(task, output.target_procs.front(),
                              is_shard ? input.shard_variant : 0);
  if (is_repeatable && map_as_before(context, subject, key, output, rulings)) return;

  const std::vector<Processor> targets = output.target_procs;
  if (has_rules) {
    rulings = map_by_rules(context, subject, input, output, is_repeatable);
  } else {
    MapTaskInput visible = input;
    hide_ruled_layouts(context, task, visible);
    mapper_.DefaultMapper::map_task(context, task, visible, output);
  }
  // DefaultMapper has asked for them again, and a subclass may have added to them.
  output.target_procs = targets;
  if (is_repeatable) {
    CachedMapping& cached = subject.info->mappings.at(key);
    cached.variant = output.chosen_variant;
    cached.instances.clear();
    for (unsigned index = 0; index < output.chosen_instances.size(); ++index) {
      for (const PhysicalInstance& instance : output.chosen_instances[index])
        cached.instances.emplace_back(index, instance);
    }
    cached.rulings = rulings;
  }
}

bool MappleMapper::Shim::map_as_before(MapperContext context, const Subject& subject,
                                       const MappingCache::Key& key, MapTaskOutput& output,
                                       std::vector<RegionRulings>& rulings) {
  CachedMapping* cached = subject.info->mappings.find(key);
  if (cached == nullptr) return false;
  // A region may be named after its first use, so its names are read again ever more rarely.
  if (subject.rules().needs_region_names) {
    const uint64_t uses = ++cached->uses;
    if ((uses & (uses - 1)) == 0) return false;
  }
  output.chosen_variant = cached->variant;
  for (auto& instances : output.chosen_instances) instances.clear();
  for (const auto& [index, instance] : cached->instances)
    output.chosen_instances[index].push_back(instance);
  if (rank_.settings.logs) rulings = cached->rulings;
  if (!runtime_->acquire_and_filter_instances(context, output.chosen_instances)) {
    runtime_->release_instances(context, output.chosen_instances);
    for (auto& instances : output.chosen_instances) instances.clear();
    return false;
  }
  output.task_priority = mapper_.default_policy_select_task_priority(context, subject.task);
  return true;
}

std::vector<RegionRulings> MappleMapper::Shim::map_by_rules(MapperContext context,
                                                            const Subject& subject,
                                                            const MapTaskInput& input,
                                                            MapTaskOutput& output,
                                                            bool& is_repeatable) {
  const Task& task = subject.task;
  const Processor processor = output.target_procs.front();
  const VariantInfo variant =
      mapper_.default_find_preferred_variant(task, context, true, true, processor.kind());
  output.chosen_variant = input.shard_processor.exists() ? input.shard_variant : variant.variant;

  std::vector<RegionRulings> rulings(task.regions.size());
  std::map<unsigned, std::vector<PhysicalInstance>> ruled;
  MapTaskInput remainder = input;
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    if (!needs_instance(task.regions[index])) continue;
    Request request{subject,
                    index,
                    processor,
                    output.chosen_variant,
                    input.valid_instances[index],
                    describe(context, subject, index, processor)};
    if (std::count(remainder.premapped_regions.begin(), remainder.premapped_regions.end(), index) >
        0)
      continue;
    request.colocated = colocated_with(runtime_, context, task, output.chosen_variant, index);
    std::vector<PhysicalInstance> instances;
    if (!map_requirement(context, request, variant, instances, rulings[index], is_repeatable))
      continue;
    for (const unsigned member : request.colocated) {
      if (request.is_collected && !instances.front().is_virtual_instance()) {
        output.untracked_valid_regions.insert(member);
        is_repeatable = false;
      }
      ruled[member] = instances;
      rulings[member] = rulings[index];
      remainder.premapped_regions.push_back(member);
    }
  }
  hide_ruled_layouts(context, task, remainder);
  rank_.send_notices(runtime_, context);
  mapper_.DefaultMapper::map_task(context, task, remainder, output);
  for (auto& [index, instances] : ruled) output.chosen_instances[index] = std::move(instances);

  return rulings;
}

ffi::Requirement MappleMapper::Shim::describe(MapperContext context, const Subject& subject,
                                              unsigned index, Processor processor) {
  ffi::Requirement facts{index, to_mapple(processor.kind()), {}};
  // A version that is swapped in later may name regions that this one does not.
  if (subject.rules().needs_region_names || rank_.may_swap()) {
    facts.names = region_names(runtime_, context, subject.task.regions[index].region);
    subject.policy().sight(facts.kind, facts.names);
  }
  return facts;
}

}  // namespace mapple
