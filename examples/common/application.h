// Registers an example's tasks, starts Legion with Mapple, and reports on each run.
#pragma once

#include <mapple.h>
#include <mapple/mapper.h>

#include <cmath>
#include <limits>

#include "run.h"

namespace examples {

struct Outcome {
  std::string title;
  // What the run's main launch returned.
  FutureMap placements;
  double largest_error;
  double tolerance;
};

// Keeps the largest difference so far. Unlike with std::max, a NaN is never lost.
inline void keep_largest_error(double& largest, double found, double expected) {
  const double error = std::abs(found - expected);
  largest = std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
}

template <void (*Body)(const Call&)>
Placement observed_task(const Task* task, const std::vector<PhysicalRegion>& regions,
                        Context context, Runtime* runtime) {
  const Call call{task, regions, context, runtime};
  const Options& options = call.options();
  const std::string& only = options.text("expect-only");
  if (!options.text("expect").empty() && (only.empty() || only == task->get_task_name())) {
    check_prediction(options.text("expect"), *task);
  }
  if (!options.text("trace").empty())
    trace(options.text("trace"), call.arguments().step, *task, regions, runtime);
  Body(call);
  return current_placement();
}

template <double (*Body)(const Call&)>
double check_task(const Task* task, const std::vector<PhysicalRegion>& regions, Context context,
                  Runtime* runtime) {
  return Body({task, regions, context, runtime});
}

enum class Role { leaf, inner };

template <typename Result,
          Result (*Function)(const Task*, const std::vector<PhysicalRegion>&, Context, Runtime*)>
void register_variants(TaskID id, const char* name, Role role) {
  std::vector<Processor::Kind> kinds{Processor::LOC_PROC};
  // The GPU variants are host functions, which could not read the memory of a real GPU.
  if (std::getenv("MAPPLE_EMULATED_GPUS")) kinds.push_back(Processor::TOC_PROC);
  for (Processor::Kind kind : kinds) {
    TaskVariantRegistrar registrar(id, name);
    registrar.add_constraint(ProcessorConstraint(kind));
    registrar.set_leaf(role == Role::leaf);
    registrar.set_inner(role == Role::inner);
    Runtime::preregister_task_variant<Result, Function>(registrar, name);
  }
}

template <void (*Body)(const Call&)>
void register_task(TaskID id, const char* name, Role role = Role::leaf) {
  register_variants<Placement, observed_task<Body>>(id, name, role);
}

template <double (*Body)(const Call&)>
void register_check(TaskID id, const char* name) {
  register_variants<double, check_task<Body>>(id, name, Role::leaf);
}

inline std::string report(const Run& run, const Outcome& outcome, bool passed) {
  const size_t ranks = Machine::get_machine().get_address_space_count();
  std::ostringstream text;
  text << outcome.title << ": a launch of " << join(run.shape().hi() + 1, "x") << " on " << ranks
       << (ranks == 1 ? " rank\n" : " ranks\n") << draw_placements(outcome.placements, run.shape())
       << "Largest difference from the serial result: " << outcome.largest_error
       << (passed ? " (PASS)\n" : " (FAIL)\n");
  return text.str();
}

template <Outcome (*Compute)(Run&)>
void top_level_task(const Task*, const std::vector<PhysicalRegion>&, Context context,
                    Runtime* runtime) {
  for (size_t number = 0; number < all_runs.size(); ++number) {
    const std::string& mapper = all_runs[number].text("then");
    if (number > 0 && !mapple::reload(runtime, context, mapper.c_str()))
      fail(1, "cannot switch to " + mapper);
    Run run(context, runtime, static_cast<int>(number));
    const Outcome outcome = Compute(run);
    const bool passed = outcome.largest_error <= outcome.tolerance;
    runtime->print_once(context, stdout, report(run, outcome, passed).c_str());
    std::fflush(stdout);
    if (!passed) Runtime::set_return_code(1);
  }
}

// Task 0 is the top-level task, so an example numbers its own from 1.
template <Outcome (*Compute)(Run&)>
int start(int argc, char** argv, std::vector<Option> known) {
  known.insert(
      known.end(),
      {{"expect", "FILE", "", "make each task check its place against this CSV from `mapple map`"},
       {"expect-only", "TASK", "", "apply --expect to this task alone"},
       {"trace", "FILE", "",
        "append a JSON line per task, with its processor, memories and strides"},
       {"then", "MAPPER", "",
        "run again under this mapper with the options that follow; needs -mapple:reload"}});
  all_runs = parse_runs(argc, argv, known);

  TaskVariantRegistrar registrar(0, "main");
  registrar.add_constraint(ProcessorConstraint(Processor::LOC_PROC));
  registrar.set_inner();
  registrar.set_replicable();
  Runtime::preregister_task_variant<top_level_task<Compute>>(registrar, "main");
  Runtime::set_top_level_task_id(0);

  mapple_register();
  return Runtime::start(argc, argv);
}

}  // namespace examples
