// Runs the program in the file that is its first argument, and prints what its top-level task saw.
#include <mapple.h>

#include <chrono>
#include <filesystem>
#include <thread>

#include "helpers.h"
#include "launches.h"
#include "mappers.h"
#include "operations.h"

namespace soak {
namespace {

// Makes a parent, or one of its shards, late.
void sleep(Frame& frame, const Step& step) {
  const Task* task = frame.runtime->get_current_task(frame.context);
  if (step.has("shard") && task->get_shard_id() != step.integer("shard")) return;
  const std::chrono::milliseconds time(step.integer("ms"));
  if (!step.has("blocked")) return std::this_thread::sleep_for(time);
  // As if it waited for another library, which leaves its processor free.
  const Realm::UserEvent woken = Realm::UserEvent::create_user_event();
  std::thread([=] {
    std::this_thread::sleep_for(time);
    woken.trigger();
  }).detach();
  Internal::RtEvent(woken).wait();
}

void await(Frame& frame, const Step& step) {
  const Future& future = frame.futures.at(step.text("future"));
  for (coord_t waited = 0; waited < step.integer("poll") && !future.is_ready(/*subscribe=*/true);
       waited += 10) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    show_progress();
  }
  future.get_void_result(/*silence_warnings=*/true);
}

void fence(Frame& frame, const Step& step) {
  if (step.has("execution")) {
    frame.runtime->issue_execution_fence(frame.context);
  } else {
    frame.runtime->issue_mapping_fence(frame.context);
  }
}

void ask_mapper(Frame& frame, const Step& step) {
  frame.keep(step, frame.runtime->select_tunable_value(frame.context, own_tunable_id,
                                                       step.integer("mapper")));
}

// Takes turns between the case's two files. A run without the flag has nothing to swap.
void swap_file(Frame& frame, bool is_back) {
  const InputArgs& input = Runtime::get_input_args();
  const auto has = [&](std::string_view flag) {
    return std::find(input.argv, input.argv + input.argc, flag) != input.argv + input.argc;
  };
  const std::filesystem::path folder = std::filesystem::path(input.argv[1]).parent_path(),
                              first = folder / "mapper.mpl", other = folder / "swapped.mpl";
  if (has("-mapple:reload") && mapple_reload((is_back ? first : other).c_str()) != 0) std::abort();
  if (!has("-mapple:watch") || is_back) return;
  std::error_code moved_already;
  if (frame.runtime->get_current_task(frame.context)->get_shard_id() == 0)
    std::filesystem::rename(other, first, moved_already);
}

void repeat(Frame& frame, const Step& step) {
  for (Cell round = 0; round < step.integer("times"); ++round) {
    if (step.has("traced")) frame.runtime->begin_trace(frame.context, step.number);
    frame.argument.round += round;
    run_steps(frame, step);
    frame.argument.round -= round;
    if (step.has("swaps") && round % 5 == 4) swap_file(frame, round % 10 == 9);
    // A save counts once it has stood for a while.
    if (step.has("swaps") && find_step("machine").has("watched") && round >= 4 && round < 7)
      std::this_thread::sleep_for(std::chrono::milliseconds(250));
    if (step.has("traced")) frame.runtime->end_trace(frame.context, step.number);
  }
}

Cell result_of(const Future& future) { return future.get_result<Cell>(/*silence_warnings=*/true); }

Cell run_task(const Task* task, const std::vector<PhysicalRegion>& regions, Context context,
              Runtime* runtime) {
  show_progress();
  Frame frame{runtime, context, *static_cast<const Argument*>(task->args)};
  const Step& step = script[frame.argument.step];
  Cell digest = step.integer("value") + frame.argument.round;
  for (int axis = 0; step.has("shape") && axis < task->index_point.get_dim(); ++axis) {
    digest += task->index_point[axis] * (axis == 0 ? 31 : 17);
  }
  for (const Future& future : task->futures) digest += result_of(future);
  const bool must_stay = (task->tag & DefaultMapper::SAME_ADDRESS_SPACE) != 0;
  if (must_stay &&
      task->orig_proc.address_space() != runtime->get_executing_processor(context).address_space())
    ++digest;
  if (script[task->task_id].has("assumes") &&
      !has_own_mapping(*task, regions, runtime->get_executing_processor(context)))
    ++digest;
  if (script[task->task_id].has("calls_helper"))
    return call_helper(runtime, context, *task, {frame.argument.step, digest});
  if (script[task->task_id].text("form") == "leaf") {
    std::this_thread::sleep_for(std::chrono::milliseconds(step.integer("ms")));
    digest = touch(step, regions, digest);
    if (step.has("output")) write_output(runtime, context, *task, digest);
    return digest;
  }
  if (step.has("touches")) digest = touch(step, regions, digest);
  runtime->unmap_all_regions(context);
  const std::vector<const Step*> uses = step.uses();
  for (size_t index = 0; index < uses.size(); ++index) {
    frame.regions[uses[index]->name] = task->regions[index].region;
  }
  run_steps(frame, step);
  for (const auto& [name, future] : frame.results) digest += result_of(future);
  for (const LogicalRegion region : frame.made) runtime->destroy_logical_region(context, region);
  return digest % modulus;
}

bool give_verdict(const Task* task, const std::vector<PhysicalRegion>&, Context, Runtime*) {
  std::this_thread::sleep_for(std::chrono::milliseconds(15));
  return *static_cast<const bool*>(task->args);
}

Cell run_main(const Task* task, const std::vector<PhysicalRegion>&, Context context,
              Runtime* runtime) {
  Frame frame{runtime, context, {}};
  for (const Step& step : script) {
    if (!step.has("arrive")) continue;
    const PhaseBarrier barrier = runtime->create_phase_barrier(context, 1);
    frame.argument.arrivals[step.integer("arrive")] = barrier;
    frame.argument.waits[step.integer("arrive")] = runtime->advance_phase_barrier(context, barrier);
  }
  run_steps(frame, find_step("main"));
  for (const auto& [name, future] : frame.results) {
    say("result " + std::to_string(task->get_shard_id()) + " " + name + " " +
        std::to_string(result_of(future)));
  }
  say("finished " + std::to_string(task->get_shard_id()) + " " +
      std::to_string(Machine::get_machine().get_address_space_count()));
  return 0;
}

// The variant's own demands on its first region.
void constrain_layout(TaskVariantRegistrar& registrar, const Step& step) {
  if (!step.has("c_order") && !step.has("aligned")) return;
  LayoutConstraintRegistrar layout;
  if (step.has("c_order")) {
    layout.add_constraint(OrderingConstraint({LEGION_DIM_Y, LEGION_DIM_X, LEGION_DIM_F}, false));
  }
  for (FieldID field = 0; step.has("aligned") && field < pointer_field; ++field) {
    layout.add_constraint(AlignmentConstraint(field, LEGION_EQ_EK, 128));
  }
  registrar.add_layout_constraint_set(0, Runtime::preregister_layout(layout));
}

void register_task(const Step& step) {
  static const std::map<std::string, Processor::Kind> kinds{
      {"CPU", Processor::LOC_PROC}, {"gpu", Processor::TOC_PROC}, {"io", Processor::IO_PROC}};
  for (const auto& [name, kind] : kinds) {
    if (kind != Processor::LOC_PROC && !step.has(name)) continue;
    TaskVariantRegistrar registrar(step.number, name.c_str());
    registrar.add_constraint(ProcessorConstraint(kind));
    registrar.set_leaf(step.text("form") == "leaf");
    registrar.set_inner(step.text("form") == "inner");
    registrar.set_replicable(step.has("replicable"));
    constrain_layout(registrar, step);
    if (step.name == "main") {
      Runtime::preregister_task_variant<Cell, run_main>(registrar, step.name.c_str());
    } else {
      Runtime::preregister_task_variant<Cell, run_task>(registrar, step.name.c_str());
    }
  }
}

}  // namespace

inline void run_steps(Frame& frame, const Step& parent) {
  static const std::map<std::string, void (*)(Frame&, const Step&)> verbs{
      {"region", make_region}, {"partition", make_partition},
      {"launch", launch},      {"epoch", launch_epoch},
      {"fill", fill},          {"copy", copy},
      {"inline", map_inline},  {"hold", hold},
      {"attach", attach},      {"repeat", repeat},
      {"sleep", sleep},        {"await", await},
      {"locked", locked},      {"fence", fence},
      {"tunable", ask_mapper}, {"summary", summarize}};
  for (const Step* step : parent.children) {
    show_progress();
    if (step->verb != "use") verbs.at(step->verb)(frame, *step);
  }
}

}  // namespace soak

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  soak::read_script(argv[1]);
  soak::read_sizes(soak::find_step("machine"));
  Legion::Runtime::preregister_task_variant<bool, soak::give_verdict>(
      soak::leaf_on_cpu(soak::verdict_task), "verdict");
  soak::register_helpers(soak::find_step("machine"));
  for (const soak::Step& step : soak::script) {
    if (step.verb == "task") soak::register_task(step);
  }
  Legion::Runtime::set_top_level_task_id(soak::task_id("main"));
  Legion::Runtime::preregister_sharding_functor(soak::own_sharding_id, new soak::BackwardsSharding);
  const bool is_late = soak::find_step("machine").has("late");
  if (!is_late) Legion::Runtime::add_registration_callback(soak::install_mappers);
  mapple_register();
  if (is_late) Legion::Runtime::add_registration_callback(soak::install_mappers);
  return Legion::Runtime::start(argc, argv);
}
