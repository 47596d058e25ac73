// probe SCRIPT REPORT: a Legion program whose tasks report, from inside, how they were mapped.
#include <malloc.h>
#include <mapple.h>
#include <sys/utsname.h>

#include <cstring>
#include <filesystem>

#include "gates.h"
#include "launches.h"
#include "mappers.h"
#include "operations.h"
#include "outputs.h"

namespace probe {
namespace {

// Holds the script, and the files that it names.
std::filesystem::path folder;

void run_step(Scope& scope, Attachments& arrays, const Step& step) {
  if (step.verb == "region") {
    scope.create_region(step);
  } else if (step.verb == "partition") {
    scope.create_partition(step);
  } else if (step.verb == "launch") {
    launch(scope, step);
  } else if (step.verb == "fill") {
    fill(scope, step);
  } else if (step.verb == "copy") {
    copy(scope, step);
  } else if (step.verb == "inline") {
    map_inline(scope, step);
  } else if (step.verb == "pointers") {
    make_pointers(scope, step);
  } else if (step.verb == "attach") {
    arrays.attach(scope, step);
  } else if (step.verb == "detach") {
    arrays.detach(scope, step);
  } else if (step.verb == "barrier") {
    scope.barrier = scope.runtime->create_phase_barrier(scope.context, step.integer("arrivals", 1));
  } else if (step.verb == "tunable") {
    ask_tunable(scope.runtime, scope.context, step);
  } else if (step.verb == "reload") {
    if (mapple_reload((folder / step.name).c_str()) != 0) fail(mapple_last_error());
  } else if (step.verb == "begin_trace") {
    scope.runtime->begin_trace(scope.context, std::stoi(step.name));
  } else if (step.verb == "end_trace") {
    scope.runtime->end_trace(scope.context, std::stoi(step.name));
  } else if (step.verb == "mapping_fence") {
    scope.runtime->issue_mapping_fence(scope.context);
  } else if (step.verb == "finish") {
    scope.runtime->issue_execution_fence(scope.context).get_void_result(/*silence_warnings=*/true);
  } else if (step.verb == "wait") {
    const int node = examples::current_placement().node;
    if (step.integer("on_node", node) == node && !pass_gate(step, 0))
      fail("waited in vain: " + step.name);
  } else if (step.verb != "task" && step.verb != "mapper") {
    fail("unknown step " + step.verb);
  }
}

void run_task(const Task* task, const std::vector<PhysicalRegion>& regions, Context context,
              Runtime* runtime) {
  const long start = next_stamp++;
  const Arguments arguments = arguments_of(*task);
  const Step& step = step_of(*task);
  if (step.has("quiet")) return;
  const std::string label = label_of(*task);
  starts.add(label);

  const bool is_inner = inner_tasks.count(task->task_id) > 0;
  std::vector<std::string> found;
  found.reserve(regions.size());
  for (size_t index = 0; index < regions.size(); ++index) {
    found.push_back(step.has("in_pieces")
                        ? count_pieces(regions[index])
                        : visit_region(regions[index], task->regions[index], runtime, is_inner));
  }
  if (step.has("output")) make_outputs(runtime, context, found);
  if (pools.count(task->task_id) > 0) use_scratch(pools.at(task->task_id));
  if (step.has("awaits_inside")) runtime->advance_phase_barrier(context, arguments.barrier).wait();
  bool gate_opened = true;
  if (!step.has("only") || parse_point(step.text("only")) == task->index_point) {
    gate_opened = pass_gate(step, arguments.round);
    std::this_thread::sleep_for(std::chrono::milliseconds(step.integer("sleep")));
  }
  Scope scope(task, context, runtime);
  Attachments arrays;
  for (const Step& inner : script) {
    const int depth = static_cast<int>(task->get_depth());
    if (inner.owner() == task->get_task_name() && inner.integer("only_at_depth", depth) == depth) {
      run_step(scope, arrays, inner);
    }
  }

  const bool has_note = task->mapper_data_size >= sizeof own_note &&
                        std::memcmp(task->mapper_data, &own_note, sizeof own_note) == 0;
  const examples::Placement place = examples::current_placement();
  report(Record()
             .add_text("label", label)
             .add("point", json_point(task->index_point))
             .add("parent_point", json_point(arguments.parent_point))
             .add("round", arguments.round)
             .add_text("kind", place.kind_name())
             .add("node", place.node)
             .add("index", place.index)
             .add("ranks", Machine::get_machine().get_address_space_count())
             .add("shard", task->get_shard_id())
             .add("shards", task->get_total_shards())
             .add("gate_opened", gate_opened ? "true" : "false")
             .add("tag", task->tag)
             .add("has_note", has_note ? "true" : "false")
             .add("heap", mallinfo2().uordblks + mallinfo2().hblkhd)
             .add("start", start)
             .add("end", next_stamp++)
             .add("regions", json_list(found)));
}

// An argument such as `4|3` gives each rank its own value.
void choose_arguments_for_rank(int argc, char** argv) {
  const char* rank = std::getenv("OMPI_COMM_WORLD_RANK");
  if (rank == nullptr) rank = std::getenv("PMI_RANK");
  for (int index = 1; rank != nullptr && index < argc; ++index) {
    const std::vector<std::string> values = split(argv[index], '|');
    if (values.size() > 1) argv[index] = strdup(values.at(std::stoi(rank)).c_str());
  }
}

}  // namespace
}  // namespace probe

// With `-probe:host NAME`, Realm takes the rank to be on that host.
static const char* pretended_host = nullptr;
extern "C" int gethostname(char* name, size_t length) noexcept {
  utsname system{};
  uname(&system);
  std::snprintf(name, length, "%s", pretended_host != nullptr ? pretended_host : system.nodename);
  return 0;
}

int main(int argc, char** argv) {
  if (argc < 3) probe::fail("usage: probe SCRIPT REPORT [Legion's and Mapple's flags]");
  probe::choose_arguments_for_rank(argc, argv);
  const auto has_flag = [&](const std::string& flag) {
    return std::count(argv, argv + argc, flag) > 0;
  };
  if (has_flag("-probe:host"))
    pretended_host = std::find(argv, argv + argc, std::string("-probe:host"))[1];
  probe::folder = std::filesystem::path(argv[1]).parent_path();
  probe::read_script(argv[1]);
  probe::open_report(argv[2]);
  probe::register_tasks<probe::run_task>();
  probe::register_application_parts();
  Legion::Runtime::preregister_projection_functor(probe::Witness::id, new probe::Witness);
  const bool is_late = has_flag("-probe:late_mappers");
  if (!is_late) Legion::Runtime::add_registration_callback(probe::install_mappers);
  // Leaving Mapple out gives the tests plain DefaultMapper to compare with.
  if (std::getenv("PROBE_WITHOUT_MAPPLE") == nullptr && !has_flag("-probe:without_mapple"))
    mapple_register();
  if (is_late) Legion::Runtime::add_registration_callback(probe::install_mappers);
  if (has_flag("-probe:no_task")) {
    Legion::Runtime::start(argc, argv, /*background=*/true);
    return Legion::Runtime::wait_for_shutdown();
  }
  Legion::Runtime::set_top_level_task_id(probe::task_ids.at("main"));
  return Legion::Runtime::start(argc, argv);
}
