// map_task: rules take the requirements that they match, and DefaultMapper takes the rest.

#include "shim.h"

namespace mapple {
namespace {

bool needs_instance(const RegionRequirement& requirement) {
  return requirement.privilege != LEGION_NO_ACCESS && !requirement.privilege_fields.empty();
}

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
  std::vector<RegionRulings> rulings;
  if (subject.rules().has_region_rules && !task.regions.empty()) {
    rulings = map_by_rules(context, subject, input, output);
  } else {
    mapper_.DefaultMapper::map_task(context, task, input, output);
  }
  keep_processors_that_reach_the_data(mapper_.machine, output);
  if (is_counted(subject))
    output.task_prof_requests.add_measurement<ProfilingMeasurements::OperationStatus>();
  if (rank_.settings.logs) log(context, subject, output, rulings);
}

std::vector<RegionRulings> MappleMapper::Shim::map_by_rules(MapperContext context,
                                                            const Subject& subject,
                                                            const MapTaskInput& input,
                                                            MapTaskOutput& output) {
  const Task& task = subject.task;
  const bool is_shard = input.shard_processor.exists();
  if (is_shard) {
    output.target_procs.assign(1, input.shard_processor);
  } else {
    mapper_.default_policy_select_target_processors(context, task, output.target_procs);
  }
  const Processor processor = output.target_procs.front();
  const VariantInfo variant =
      mapper_.default_find_preferred_variant(task, context, true, true, processor.kind());
  output.chosen_variant = is_shard ? input.shard_variant : variant.variant;

  const MappingCache::Key key = MappingCache::key(task, processor, output.chosen_variant);
  if (CachedMapping* cached = subject.info->mappings.find(key)) {
    // A region may be named after its first use, so its names are read again ever more rarely.
    const uint64_t uses = ++cached->uses;
    if (!subject.rules().needs_region_names || (uses & (uses - 1)) != 0) {
      output.chosen_instances = cached->instances;
      std::vector<RegionRulings> rulings =
          rank_.settings.logs ? cached->rulings : std::vector<RegionRulings>();
      if (runtime_->acquire_and_filter_instances(context, output.chosen_instances)) {
        output.task_priority = mapper_.default_policy_select_task_priority(context, task);
        return rulings;
      }
      runtime_->release_instances(context, output.chosen_instances);
      for (auto& instances : output.chosen_instances) instances.clear();
    }
  }

  std::vector<RegionRulings> rulings(task.regions.size());
  std::map<unsigned, std::vector<PhysicalInstance>> ruled;
  MapTaskInput remainder = input;
  bool is_repeatable = task.output_regions.empty() && input.premapped_regions.empty();
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    if (!needs_instance(task.regions[index])) continue;
    Request request{subject,
                    index,
                    processor,
                    output.chosen_variant,
                    input.valid_instances[index],
                    {index, to_mapple(processor.kind()), {}}};
    // A version that is swapped in later may name regions that this one does not.
    if (subject.rules().needs_region_names || rank_.may_swap()) {
      request.facts.names = region_names(runtime_, context, task.regions[index].region);
      subject.policy().sight(request.facts.kind, request.facts.names);
    }
    if (std::count(input.premapped_regions.begin(), input.premapped_regions.end(), index) > 0)
      continue;
    std::vector<PhysicalInstance> instances;
    if (!map_requirement(context, request, variant, instances, rulings[index], is_repeatable))
      continue;
    if (request.is_collected && !instances.front().is_virtual_instance()) {
      output.untracked_valid_regions.insert(index);
      is_repeatable = false;
    }
    ruled[index] = std::move(instances);
    remainder.premapped_regions.push_back(index);
  }
  rank_.send_notices(runtime_, context);
  mapper_.DefaultMapper::map_task(context, task, remainder, output);
  for (auto& [index, instances] : ruled) output.chosen_instances[index] = std::move(instances);

  if (is_repeatable) {
    CachedMapping& cached = subject.info->mappings.at(key);
    cached.instances = output.chosen_instances;
    cached.rulings = rulings;
  }
  return rulings;
}

void MappleMapper::Shim::log(MapperContext context, const Subject& subject,
                             const MapTaskOutput& output,
                             const std::vector<RegionRulings>& rulings) {
  const Task& task = subject.task;
  const ffi::Place place = rank_.topology.place(output.target_procs.front());
  ffi::TaskRecord record{
      {}, {place.kind, place.node, {}}, subject.stamp.rule, output.task_priority, {}};
  if (record.rule == 0) record.rule = subject.policy().choose_kind().rule;
  for (const int64_t coordinate : coordinates(task.index_point)) record.point.push_back(coordinate);
  for (const Processor target : output.target_procs)
    record.target.processors.push_back(rank_.topology.place(target).index);
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    if (!needs_instance(task.regions[index]) || output.chosen_instances[index].empty()) continue;
    const PhysicalInstance& instance = output.chosen_instances[index].front();
    const RegionRulings ruling = index < rulings.size() ? rulings[index] : RegionRulings();
    ffi::RegionRecord region{index, ffi::Memory::Virtual, ruling.memory, {}, ruling.collect};
    if (!instance.is_virtual_instance()) {
      region.memory = to_mapple(instance.get_location().kind());
      region.layout = layout_of(runtime_, context, instance);
      region.layout.rule = ruling.layout;
      region.layout.exact = ruling.exact;
    }
    record.regions.push_back(region);
  }
  subject.policy().log(record);
}

}  // namespace mapple
