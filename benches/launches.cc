// Whole launches in Legion. Mapple, a hand-written mapper and DefaultMapper serve one process under
// different mapper IDs, and take turns. The first argument is `launches` or `map_task`.

#include <mapple/mapper.h>

#include <atomic>

#include "hand_mapper.h"
#include "measure.h"

namespace {

using namespace hand_written;

enum : TaskID { block_task, cannon_task, placed_task, ruled_task, main_task };
enum : MapperID { mapple_mapper, hand_mapper, default_mapper };
constexpr coord_t side = 64;

std::atomic<int64_t> map_task_nanoseconds = 0;

template <typename Base>
struct Timed : Base {
  using Base::Base;
  void map_task(MapperContext context, const Task& task, const Mapper::MapTaskInput& input,
                Mapper::MapTaskOutput& output) override {
    if (task.regions.empty()) return Base::map_task(context, task, input, output);
    map_task_nanoseconds += static_cast<int64_t>(
        bench::nanoseconds([&] { Base::map_task(context, task, input, output); }));
  }
};

void add_mappers(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  const Shape shape{static_cast<coord_t>(machine.get_address_space_count()),
                    static_cast<coord_t>(processors.size()),
                    {side, side, 1}};
  HandMapper::register_functors(runtime, shape);
  MapperRuntime* const mapping = runtime->get_mapper_runtime();
  for (const Processor processor : processors) {
    runtime->replace_default_mapper(new Timed<mapple::MappleMapper>(mapping, machine, processor),
                                    processor);
    runtime->add_mapper(hand_mapper, new HandMapper(mapping, machine, processor, shape), processor);
    runtime->add_mapper(default_mapper, new Timed<DefaultMapper>(mapping, machine, processor),
                        processor);
  }
}

// Summed over a launch, it tells whether two mappers placed every point alike.
uint64_t empty(const Task* task, const std::vector<PhysicalRegion>&, Context, Runtime*) {
  const uint64_t point = task->index_point[0] * side + task->index_point[1] + 1;
  return std::hash<double>()(static_cast<double>(point)) * Processor::get_executing_processor().id;
}

void compare_launches(const Task* parent, Context context, Runtime* runtime, TaskID task) {
  const IndexSpace space =
      runtime->create_index_space(context, Rect<2>({0, 0}, {side - 1, side - 1}));
  uint64_t placements[3] = {};
  std::vector<std::function<double()>> contenders;
  for (const MapperID mapper : {mapple_mapper, hand_mapper, default_mapper}) {
    contenders.emplace_back([&, mapper] {
      const IndexTaskLauncher launcher(task, space, UntypedBuffer(), ArgumentMap(),
                                       Predicate::TRUE_PRED, false, mapper);
      return bench::nanoseconds([&] {
        placements[mapper] =
            runtime->execute_index_space(context, launcher, LEGION_REDOP_SUM_UINT64)
                .get_result<uint64_t>();
      });
    });
  }
  const std::vector<double> times = bench::medians(61, contenders);
  bench::require(placements[mapple_mapper] == placements[hand_mapper],
                 "both mappers place the points alike");
  if (parent->get_shard_id() != 0) return;
  const std::string name = std::string("launch ") + launch_mappings.at(task) + " on " +
                           std::to_string(parent->get_total_shards());
  bench::report(name, "mapple", times[mapple_mapper]);
  bench::report(name, "baseline", times[hand_mapper]);
  bench::report(name, "default", times[default_mapper]);
}

void compare_map_task(Context context, Runtime* runtime, TaskID task, const char* name) {
  constexpr coord_t tiles = 8;
  const IndexSpace space =
      runtime->create_index_space(context, Rect<2>({0, 0}, {tiles - 1, tiles - 1}));
  const IndexPartition pieces = runtime->create_equal_partition(context, space, space);
  const FieldSpace fields = runtime->create_field_space(context);
  runtime->create_field_allocator(context, fields).allocate_field(sizeof(double), 0);
  std::vector<std::function<double()>> contenders;
  for (const MapperID mapper : {mapple_mapper, default_mapper}) {
    IndexTaskLauncher launcher(task, space, UntypedBuffer(), ArgumentMap(), Predicate::TRUE_PRED,
                               false, mapper);
    for (const PrivilegeMode privilege : {LEGION_READ_WRITE, LEGION_READ_ONLY, LEGION_READ_ONLY}) {
      const LogicalRegion region = runtime->create_logical_region(context, space, fields);
      runtime->fill_field(context, region, region, 0, 0.0);
      launcher.add_region_requirement(
          RegionRequirement(runtime->get_logical_partition(region, pieces), 0, privilege,
                            LEGION_EXCLUSIVE, region)
              .add_field(0));
    }
    contenders.emplace_back([=] {
      map_task_nanoseconds = 0;
      runtime->execute_index_space(context, launcher).wait_all_results();
      return static_cast<double>(map_task_nanoseconds) / (tiles * tiles);
    });
  }
  const std::vector<double> times = bench::medians(201, contenders);
  bench::report(name, "mapple", times[0]);
  bench::report(name, "default", times[1]);
}

void compare_all(const Task* task, const std::vector<PhysicalRegion>&, Context context,
                 Runtime* runtime) {
  if (std::string_view(Runtime::get_input_args().argv[1]) == "map_task") {
    compare_map_task(context, runtime, placed_task, "map_task placed");
    compare_map_task(context, runtime, ruled_task, "map_task ruled");
  } else {
    compare_launches(task, context, runtime, block_task);
    compare_launches(task, context, runtime, cannon_task);
  }
}

}  // namespace

int main(int argc, char** argv) {
  TaskVariantRegistrar registrar(main_task);
  registrar.add_constraint(ProcessorConstraint(Processor::LOC_PROC)).set_replicable();
  Runtime::preregister_task_variant<compare_all>(registrar, "main");
  Runtime::set_top_level_task_id(main_task);
  registrar.set_replicable(false);
  registrar.set_leaf();
  registrar.task_id = block_task;
  for (const char* name : {"block", "cannon", "placed", "ruled"}) {
    Runtime::preregister_task_variant<uint64_t, empty>(registrar, name);
    ++registrar.task_id;
  }
  Runtime::add_registration_callback(add_mappers);
  return Runtime::start(argc, argv);
}
