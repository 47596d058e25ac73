// What the program's own mappers decide. It is nothing that DefaultMapper would, so a task can
// tell who mapped it: the second CPU of node `point % nodes`, and exact arrays of structs in RDMEM.
//
// Options of a launch ask for more: `noted` for mapper_data, `profiled` for a profiling report, and
// `inspected` for a list of the valid instances, which is reported as LABEL.valid.
#pragma once

#include <mappers/default_mapper.h>

#include "../../examples/common/placement.h"
#include "arguments.h"
#include "report.h"

namespace probe {

constexpr int64_t own_note = 1234, own_tunable = 4321;

inline Processor second_cpu(coord_t node) {
  std::set<Processor> cpus;
  const Machine machine = Machine::get_machine();
  Machine::ProcessorQuery query(machine);
  for (const Processor cpu : query.only_kind(Processor::LOC_PROC)) {
    if (cpu.address_space() == node % machine.get_address_space_count()) cpus.insert(cpu);
  }
  return *std::next(cpus.begin());
}

// It has no state, so it suits any synchronisation model.
template <typename Base>
class Habits : public Base {
 public:
  using Base::Base;
  using Mapper = Mapping::Mapper;
  using MapperContext = Mapping::MapperContext;

  void select_task_options(MapperContext context, const Task& task,
                           Mapper::TaskOptions& output) override {
    if (task.get_depth() == 0) return Base::select_task_options(context, task, output);
    if (!task.is_index_space) output.initial_proc = second_cpu(0);
    output.valid_instances = true;
    if (step_of(task).has("noted"))
      this->runtime->update_mappable_data(context, task, &own_note, sizeof own_note);
  }

  void slice_task(MapperContext, const Task&, const Mapper::SliceTaskInput& input,
                  Mapper::SliceTaskOutput& output) override {
    for (Domain::DomainPointIterator point(input.domain); point; ++point)
      output.slices.emplace_back(Domain(*point, *point), second_cpu((*point)[0]), false, false);
  }

  // It follows the task to any CPU, and knows of no other kind.
  void map_task(MapperContext context, const Task& task, const Mapper::MapTaskInput& input,
                Mapper::MapTaskOutput& output) override {
    const Processor cpu = task.target_proc.kind() == Processor::LOC_PROC
                              ? task.target_proc
                              : second_cpu(task.target_proc.address_space());
    std::vector<VariantID> variants;
    this->runtime->find_valid_variants(context, task.task_id, variants, Processor::LOC_PROC);
    output.chosen_variant = variants.at(0);
    output.target_procs = {cpu};
    // A mapper may replace the vector that Legion gave it.
    output.chosen_instances = decltype(output.chosen_instances)(task.regions.size());
    for (size_t index = 0; index < task.regions.size(); ++index)
      output.chosen_instances[index] = {instance(context, task.regions[index], cpu)};
    if (step_of(task).has("profiled"))
      output.task_prof_requests.add_measurement<Realm::ProfilingMeasurements::OperationTimeline>();
    if (step_of(task).has("inspected")) report_valid(task, input.valid_instances.at(0));
  }

  using Base::report_profiling;
  void report_profiling(MapperContext, const Task& task,
                        const Mapper::TaskProfilingInfo& input) override {
    const bool has_timeline =
        input.profiling_responses
            .has_measurement<Realm::ProfilingMeasurements::OperationTimeline>();
    report(Record()
               .add_text("label", label_of(task) + ".profile")
               .add("point", json_point(task.index_point))
               .add("has_timeline", has_timeline ? "true" : "false"));
  }

  void select_tunable_value(MapperContext, const Task&, const Mapper::SelectTunableInput&,
                            Mapper::SelectTunableOutput& output) override {
    output.value = const_cast<int64_t*>(&own_tunable);
    output.size = sizeof own_tunable;
    output.take_ownership = false;
  }

 private:
  Mapping::PhysicalInstance instance(MapperContext context, const RegionRequirement& requirement,
                                     Processor cpu) {
    std::vector<DimensionKind> order{LEGION_DIM_F};
    for (int axis = 0; axis < requirement.region.get_dim(); ++axis)
      order.push_back(DimensionKind(LEGION_DIM_X + axis));
    LayoutConstraintSet layout;
    layout.add_constraint(OrderingConstraint(order, /*contiguous=*/false))
        .add_constraint(FieldConstraint(requirement.privilege_fields, false, false))
        .add_constraint(SpecializedConstraint(
            requirement.redop != 0 ? LEGION_AFFINE_REDUCTION_SPECIALIZE : LEGION_AFFINE_SPECIALIZE,
            requirement.redop));
    const Memory memory = Machine::MemoryQuery(Machine::get_machine())
                              .only_kind(Memory::REGDMA_MEM)
                              .has_affinity_to(cpu)
                              .first();
    Mapping::PhysicalInstance found;
    bool is_new = false;
    if (!this->runtime->find_or_create_physical_instance(context, memory, layout,
                                                         {requirement.region}, found, is_new,
                                                         /*acquire=*/true, 0, /*tight=*/true))
      fail("the program's mapper found no room in RDMEM");
    return found;
  }

  static void report_valid(const Task& task, const std::vector<Mapping::PhysicalInstance>& valid) {
    std::set<std::string> places;
    for (const Mapping::PhysicalInstance& instance : valid) {
      const Memory memory = instance.get_location();
      places.insert("[\"" + std::string(examples::memory_name(memory.kind())) + "\"," +
                    std::to_string(memory.address_space()) + "]");
    }
    report(Record()
               .add_text("label", label_of(task) + ".valid")
               .add("point", json_point(task.index_point))
               .add("places", json_list(places)));
  }
};

}  // namespace probe
