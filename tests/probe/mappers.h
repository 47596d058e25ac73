// The `mapper` step, which gives the program a mapper of its own:
//   mapper derived|listening|concurrent|non_reentrant|subclass [id=N]
// `derived` and `listening` are DefaultMappers, and `subclass` a MappleMapper. The others are
// written from scratch, and one `concurrent` mapper serves all processors.
#pragma once

#include <mappers/null_mapper.h>
#include <mapple/mapper.h>

#include "callbacks.h"
#include "habits.h"

namespace probe {

// The least that Legion needs. NullMapper ends the job on any other call.
class Scratch : public Mapping::NullMapper {
 public:
  using MapperContext = Mapping::MapperContext;

  Scratch(Mapping::MapperRuntime* runtime, Machine machine, MapperSyncModel model)
      : NullMapper(runtime, machine), model_(model) {}

  MapperSyncModel get_mapper_sync_model() const override { return model_; }
  void select_task_options(MapperContext, const Task&, TaskOptions&) override {}
  void configure_context(MapperContext, const Task&, ContextConfigOutput& output) override {
    output.auto_tracing_enabled = false;
  }
  void select_steal_targets(MapperContext, const SelectStealingInput&,
                            SelectStealingOutput&) override {}
  void select_task_sources(MapperContext, const Task&, const SelectTaskSrcInput&,
                           SelectTaskSrcOutput&) override {}
  void memoize_operation(MapperContext, const Mappable&, const MemoizeInput&,
                         MemoizeOutput& output) override {
    output.memoize = false;
  }
  void select_tasks_to_map(MapperContext, const SelectMappingInput& input,
                           SelectMappingOutput& output) override {
    output.map_tasks.insert(input.ready_tasks.begin(), input.ready_tasks.end());
  }

 private:
  const MapperSyncModel model_;
};

// Writes mapper_data after the base class has run, and keeps no cache: a launch with `registered`
// gets RDMEM where an equal one without it got SYSMEM.
class Subclass : public mapple::MappleMapper {
 public:
  using MappleMapper::MappleMapper;

  void select_task_options(MapperContext context, const Task& task, TaskOptions& output) override {
    MappleMapper::select_task_options(context, task, output);
    if (step_of(task).has("noted"))
      runtime->update_mappable_data(context, task, &own_note, sizeof own_note);
  }

  CachedMappingPolicy default_policy_select_task_cache_policy(MapperContext,
                                                              const Task& task) override {
    kind_ = step_of(task).has("registered") ? Memory::REGDMA_MEM : Memory::SYSTEM_MEM;
    return DEFAULT_CACHE_POLICY_DISABLE;
  }

  Memory default_policy_select_target_memory(MapperContext, Processor processor,
                                             const RegionRequirement&, MemoryConstraint) override {
    Machine::MemoryQuery memories(machine);
    return memories.has_affinity_to(processor).only_kind(kind_).has_capacity(1).first();
  }

 private:
  Memory::Kind kind_ = Memory::SYSTEM_MEM;
};

inline Mapping::Mapper* make_mapper(const std::string& kind, Mapping::MapperRuntime* runtime,
                                    Machine machine, Processor processor) {
  if (kind == "derived") return new Habits<Mapping::DefaultMapper>(runtime, machine, processor);
  if (kind == "listening") return new Listener(runtime, machine, processor);
  if (kind == "subclass") return new Subclass(runtime, machine, processor);
  return new Habits<Scratch>(runtime, machine,
                             kind == "concurrent"
                                 ? Mapping::Mapper::CONCURRENT_MAPPER_MODEL
                                 : Mapping::Mapper::SERIALIZED_NON_REENTRANT_MAPPER_MODEL);
}

// Those of this rank, as the program made them.
inline std::set<const Mapping::Mapper*> own_mappers;

inline void install_mappers(Machine machine, Runtime* runtime, const std::set<Processor>& local) {
  for (const Step& step : script) {
    if (step.verb != "mapper") continue;
    for (const Processor processor :
         step.name == "concurrent" ? std::set{Processor::NO_PROC} : local) {
      Mapping::Mapper* mapper =
          make_mapper(step.name, runtime->get_mapper_runtime(), machine, processor);
      own_mappers.insert(mapper);
      if (step.has("id")) {
        runtime->add_mapper(step.integer("id"), mapper, processor);
      } else {
        runtime->replace_default_mapper(mapper, processor);
      }
    }
  }
}

// tunable LABEL [mapper=ID]: also reports whether Legion hands the program its own mapper back.
inline void ask_tunable(Runtime* runtime, Context context, const Step& step) {
  const MapperID id = step.integer("mapper");
  const Future value = runtime->select_tunable_value(context, /*tunable=*/77, id);
  const bool is_own = own_mappers.count(runtime->get_mapper(context, id)) > 0;
  report(Record()
             .add_text("label", step.name)
             .add("value", value.get_result<int64_t>(/*silence_warnings=*/true))
             .add("is_own", is_own ? "true" : "false"));
}

}  // namespace probe
