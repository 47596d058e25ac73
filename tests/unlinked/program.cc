// Launches one task from several source lines, and prints where each point ran. The launch from
// library.py goes to a mapper of the program's own, which sends every point to the last CPU.

#include <legion.h>
#include <mappers/default_mapper.h>

#include <iostream>

#include "../../examples/common/placement.h"

using namespace Legion;
using namespace Legion::Mapping;

namespace {

enum : TaskID { main_id, step_id };
constexpr MapperID library_id = 5;
constexpr int points = 4;

struct LibraryMapper : DefaultMapper {
  using DefaultMapper::DefaultMapper;
  void slice_task(MapperContext, const Task&, const SliceTaskInput& input,
                  SliceTaskOutput& output) override {
    output.slices.emplace_back(input.domain, local_cpus.back(), false, false);
  }
  void default_policy_select_target_processors(MapperContext, const Task& task,
                                               std::vector<Processor>& targets) override {
    targets = {task.target_proc};
  }
};

void add_mappers(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  for (const Processor it : processors)
    runtime->add_mapper(library_id, new LibraryMapper(runtime->get_mapper_runtime(), machine, it),
                        it);
}

examples::Placement step(const Task*, const std::vector<PhysicalRegion>&, Context, Runtime*) {
  return examples::current_placement();
}

void run_main(const Task* task, const std::vector<PhysicalRegion>&, Context context,
              Runtime* runtime) {
  if (dynamic_cast<LibraryMapper*>(runtime->get_mapper(context, library_id)) == nullptr) abort();
  for (const std::string line :
       {"/app/solver.py:12", "/app/solver.py:30", "/my lib/library.py:7"}) {
    IndexTaskLauncher launcher(step_id, Rect<1>(0, points - 1), {}, {});
    launcher.provenance = line;
    launcher.map_id = line.find("library") != std::string::npos ? library_id : 0;
    const FutureMap results = runtime->execute_index_space(context, launcher);
    std::string said = line.substr(line.rfind('/') + 1);
    for (int point = 0; point < points; ++point)
      said += " " + results.get_result<examples::Placement>(point, true).csv();
    if (task->get_shard_id() == 0) std::cout << said + "\n" << std::flush;
  }
}

}  // namespace

// With OWN_NETWORK set, it gives Realm its choice of network as if from its own configuration.
extern "C" int run_program(int argc, char** argv) {
  std::vector<char*> words(argv, argv + argc);
  static char flag[] = "-ll:networks";
  if (char* network = getenv("OWN_NETWORK")) words.insert(words.end(), {flag, network});
  words.push_back(nullptr);
  argc = static_cast<int>(words.size()) - 1;
  argv = words.data();
  Runtime::initialize(&argc, &argv);

  TaskVariantRegistrar top(main_id, "main"), leaf(step_id, "step");
  top.add_constraint(ProcessorConstraint(Processor::LOC_PROC)).set_replicable();
  leaf.add_constraint(ProcessorConstraint(Processor::LOC_PROC)).set_leaf();
  Runtime::preregister_task_variant<run_main>(top, "main");
  Runtime::preregister_task_variant<examples::Placement, step>(leaf, "ns::operator*<double, 2>");
  Runtime::set_top_level_task_id(main_id);
  Runtime::add_registration_callback(add_mappers);
  return Runtime::start(argc, argv);
}

int main(int argc, char** argv) { return run_program(argc, argv); }
