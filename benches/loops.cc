// What rules cost in a running job. Each call times one kind of work under the run's mapper file.
//   ROUNDS points COUNT                    that many empty tasks, also under a hand-written mapper
//   ROUNDS alone COUNT                     the same, under the file alone
//   ROUNDS passes traced|untraced          1,000 passes of a loop, from its first
//   ROUNDS overlay                         launches over a hand-written mapper, and under it alone
//   ROUNDS traced RANK TASK REGION REGION  a traced loop, also under a hand-written mapper

#include <mapple.h>
#include <mapple/mapper.h>

#include "hand_mapper.h"
#include "measure.h"

namespace {

using namespace hand_written;

enum : TaskID { empty_task, small_task, main_task, first_task };
enum : MapperID { mapple_mapper, hand_mapper };
constexpr coord_t side = 64, tiles = 16, tile_length = 256;

int rounds = 0;
std::vector<std::string> words;

// Runs of the launch for each CPU. Like DefaultMapper, it lets Legion replay.
class RunsMapper final : public HandMapper {
 public:
  using HandMapper::HandMapper;
  void slice_task(MapperContext, const Task&, const SliceTaskInput& input,
                  SliceTaskOutput& output) override {
    if (input.domain.get_dim() == 1) {
      const Rect<1> all = input.domain;
      const auto start = [&](size_t cpu) -> coord_t {
        return all.lo[0] + static_cast<coord_t>((cpu * all.volume() + local_cpus.size() - 1) /
                                                local_cpus.size());
      };
      for (size_t cpu = 0; cpu < local_cpus.size(); ++cpu)
        output.slices.emplace_back(Rect<1>(start(cpu), start(cpu + 1) - 1), local_cpus[cpu], false,
                                   false);
      return;
    }
    size_t before = 0;
    for (Domain::DomainPointIterator point(input.domain); point; ++point) {
      const Processor owner = local_cpus[before++ * local_cpus.size() / input.domain.get_volume()];
      output.slices.emplace_back(Domain(*point, *point), owner, false, false);
    }
  }
};

void add_mappers(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  const Shape shape{1, static_cast<coord_t>(processors.size()), {side, side, 1}};
  MapperRuntime* const mapping = runtime->get_mapper_runtime();
  for (const Processor processor : processors) {
    if (words[0] != "overlay") {
      runtime->add_mapper(hand_mapper, new RunsMapper(mapping, machine, processor, shape),
                          processor);
      continue;
    }
    runtime->add_mapper(hand_mapper, new HandMapper(mapping, machine, processor, shape), processor);
    runtime->replace_default_mapper(
        mapple::overlay(new HandMapper(mapping, machine, processor, shape), 0, processor),
        processor);
  }
}

void empty(const Task*, const std::vector<PhysicalRegion>&, Context, Runtime*) {}

void small(const Task* task, const std::vector<PhysicalRegion>& regions, Context,
           Runtime* runtime) {
  const Rect<1> cells = runtime->get_index_space_domain(task->regions[0].region.get_index_space());
  using Affine = Realm::AffineAccessor<double, 1, coord_t>;
  const FieldAccessor<LEGION_READ_WRITE, double, 1, coord_t, Affine> a(regions[0], 0);
  const FieldAccessor<LEGION_READ_ONLY, double, 1, coord_t, Affine> b(regions[1], 0),
      c(regions[2], 0);
  for (coord_t cell = cells.lo; cell <= cells.hi; ++cell) a[cell] += b[cell] * c[cell];
}

std::function<double()> timed(Context context, Runtime* runtime,
                              const std::function<void()>& launch) {
  return [=] {
    return bench::nanoseconds([&] {
      launch();
      runtime->issue_execution_fence(context).wait();
    });
  };
}

std::function<double()> empty_launch(Context context, Runtime* runtime, const Domain& points,
                                     MapperID mapper) {
  const IndexTaskLauncher launcher(empty_task, runtime->create_index_space(context, points),
                                   UntypedBuffer(), ArgumentMap(), Predicate::TRUE_PRED, false,
                                   mapper);
  return timed(context, runtime, [=] { runtime->execute_index_space(context, launcher); });
}

// `names` are those of the two regions that it only reads.
IndexTaskLauncher step_of(Context context, Runtime* runtime, MapperID mapper, int rank,
                          const std::array<std::string, 2>& names) {
  const Domain shapes[] = {Rect<1>(0, 15), Rect<2>({0, 0}, {3, 3}), Rect<3>({0, 0, 0}, {3, 1, 1})};
  const IndexSpace points = runtime->create_index_space(context, shapes[rank - 1]);
  const IndexSpace cells = runtime->create_index_space(context, Rect<1>(1, tiles * tile_length));
  const IndexPartition pieces = runtime->create_equal_partition(context, cells, points);
  const FieldSpace fields = runtime->create_field_space(context);
  runtime->create_field_allocator(context, fields).allocate_field(sizeof(double), 0);
  IndexTaskLauncher step(small_task, points, UntypedBuffer(), ArgumentMap(), Predicate::TRUE_PRED,
                         false, mapper);
  for (const std::string& name : {std::string("result"), names[0], names[1]}) {
    const LogicalRegion region = runtime->create_logical_region(context, cells, fields);
    runtime->attach_name(region, name.c_str());
    runtime->fill_field(context, region, region, 0, 1.0);
    const PrivilegeMode privilege = name == "result" ? LEGION_READ_WRITE : LEGION_READ_ONLY;
    step.add_region_requirement(RegionRequirement(runtime->get_logical_partition(region, pieces), 0,
                                                  privilege, LEGION_EXCLUSIVE, region)
                                    .add_field(0));
  }
  IndexTaskLauncher first = step;
  for (RegionRequirement& it : first.region_requirements) it.privilege = LEGION_READ_WRITE;
  first.task_id = first_task;
  runtime->execute_index_space(context, first);
  return step;
}

std::function<double()> long_loop(Context context, Runtime* runtime) {
  const IndexTaskLauncher step = step_of(context, runtime, mapple_mapper, 2, {"B", "C"});
  runtime->issue_execution_fence(context).wait();
  const bool is_traced = words[1] == "traced";
  return timed(context, runtime, [=] {
    for (int pass = 0; pass < 1000; ++pass) {
      if (is_traced) runtime->begin_trace(context, 1);
      for (int launch = 0; launch < (is_traced ? 5 : 1); ++launch)
        runtime->execute_index_space(context, step);
      if (is_traced) runtime->end_trace(context, 1);
    }
  });
}

std::function<double()> loop(Context context, Runtime* runtime, MapperID mapper) {
  const IndexTaskLauncher step =
      step_of(context, runtime, mapper, std::stoi(words[1]), {words[3], words[4]});
  return timed(context, runtime, [=] {
    for (int iteration = 0; iteration < 10; ++iteration) {
      runtime->begin_trace(context, mapper);
      for (int launch = 0; launch < 5; ++launch) runtime->execute_index_space(context, step);
      runtime->end_trace(context, mapper);
    }
  });
}

void measure(const Task* task, const std::vector<PhysicalRegion>&, Context context,
             Runtime* runtime) {
  if (words[0] == "passes") {
    const double time = long_loop(context, runtime)();
    if (task->get_shard_id() == 0) bench::report("loop", "mapple", time);
    return;
  }
  std::vector<std::function<double()>> contenders;
  const Domain points = words[0] == "points" || words[0] == "alone"
                            ? Domain(Rect<1>(1, std::stoll(words[1])))
                            : Domain(Rect<2>({0, 0}, {side - 1, side - 1}));
  for (const MapperID mapper : {mapple_mapper, hand_mapper}) {
    if (mapper == hand_mapper && words[0] == "alone") break;
    contenders.push_back(words[0] == "traced" ? loop(context, runtime, mapper)
                                              : empty_launch(context, runtime, points, mapper));
  }
  const std::vector<double> times = bench::medians(rounds, contenders);
  bench::report("loop", "mapple", times.front());
  if (times.size() > 1) bench::report("loop", "baseline", times.back());
}

}  // namespace

int main(int argc, char** argv) {
  bench::require(argc > 2, "the rounds and the work are given");
  rounds = std::stoi(argv[1]);
  words.assign(argv + 2, argv + argc);
  TaskVariantRegistrar registrar(main_task);
  registrar.add_constraint(ProcessorConstraint(Processor::LOC_PROC));
  registrar.set_replicable();
  Runtime::preregister_task_variant<measure>(registrar, "main");
  registrar.set_replicable(false);
  Runtime::set_top_level_task_id(main_task);
  registrar.set_leaf();
  registrar.task_id = empty_task;
  Runtime::preregister_task_variant<empty>(registrar, "empty");
  registrar.task_id = first_task;
  Runtime::preregister_task_variant<small>(registrar, "first");
  registrar.task_id = small_task;
  const bool is_loop = words[0] == "traced";
  Runtime::preregister_task_variant<small>(registrar, is_loop ? words.at(2).c_str() : "small");
  Runtime::add_registration_callback(add_mappers);
  mapple_register();
  return Runtime::start(argc, argv);
}
