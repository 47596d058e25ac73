// What an application may register beside Mapple: sharding functors, and a mapper of its own.
#pragma once

#include <mappers/default_mapper.h>

#include "../../examples/common/placement.h"
#include "script.h"

namespace probe {

constexpr MapperID shard_placer_id = 1;

// Replicates a task onto the CPUs in its step's `shards`, in any order and number per node.
class ShardPlacer : public Mapping::DefaultMapper {
 public:
  // The tag holds the step's number, above the bits that DefaultMapper reads.
  static constexpr int step_shift = 16;

  ShardPlacer(Mapping::MapperRuntime* runtime, Machine machine, Processor local)
      : DefaultMapper(runtime, machine, local, "shard placer") {}

  void select_task_options(Mapping::MapperContext context, const Task& task,
                           TaskOptions& output) override {
    DefaultMapper::select_task_options(context, task, output);
    output.initial_proc = local_proc;
    output.replicate = true;
  }

  void replicate_task(Mapping::MapperContext context, const Task& task, const ReplicateTaskInput&,
                      ReplicateTaskOutput& output) override {
    output.chosen_variant = default_find_preferred_variant(task, context, true).variant;
    Machine::ProcessorQuery cpus(machine);
    cpus.only_kind(Processor::LOC_PROC);
    for (const std::string& shard : split(script.at(task.tag >> step_shift).text("shards"), ',')) {
      for (Processor cpu : cpus) {
        const examples::Placement place = examples::placement_of(cpu);
        if (shard == std::to_string(place.node) + "." + std::to_string(place.index)) {
          output.target_processors.push_back(cpu);
        }
      }
    }
  }
};

class FirstShard : public ShardingFunctor {
 public:
  ShardID shard(const DomainPoint&, const Domain&, size_t) override { return 0; }
};

// Takes sharding IDs in each way that an application can. Legion stops on a duplicate.
inline void register_application_parts() {
  for (ShardingID id = 1; id <= 64; ++id) Runtime::preregister_sharding_functor(id, new FirstShard);
  Runtime::preregister_sharding_functor(Runtime::generate_static_sharding_id(), new FirstShard);
  Runtime::add_registration_callback(
      +[](Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
        const ShardingID first = runtime->generate_library_sharding_ids("probe", 64);
        for (ShardingID id = first; id < first + 64; ++id) {
          runtime->register_sharding_functor(id, new FirstShard, /*silence_warnings=*/true);
        }
        for (Processor processor : processors) {
          runtime->add_mapper(shard_placer_id,
                              new ShardPlacer(runtime->get_mapper_runtime(), machine, processor),
                              processor);
        }
      });
}

}  // namespace probe
