// Runs traced steps while mappers are swapped, and prints where each step's tasks ran.
//
// Its arguments, up to the first flag, are a script:
//   step          launch one step without waiting for it
//   split=FILE    the same, with a reload inside the trace, between its two launches
//   reload=FILE   call mapple_reload; a % stands for the rank, and no FILE for NULL
//   flat          let `read` launch no child from now on
//   copy=A,B      write B in place;  move=A,B  rename A to B
//   cd=FOLDER     change the current folder;  remove=PATH  delete a file or a folder
//   limit=BYTES   limit the size of files, now that Realm has made its own
//   sparse=N      launch `child` N times, each over a new sparse space that is then destroyed
//   sleep=MS      wait  (for the steps so far, and print them)     heap  (print its size)

#include <malloc.h>
#include <mapple/mapper.h>
#include <sys/resource.h>

#include <filesystem>
#include <iostream>
#include <thread>

#include "../../examples/common/placement.h"

using namespace Legion;

namespace {

enum : TaskID { main_task, write_task, read_task, leaf_read_task, child_task };
constexpr FieldID counter = 0;
constexpr coord_t points = 8;

struct Report {
  int node, index, launched_from, child_index;
  bool is_right;
};

Report report(const Task* task) {
  const examples::Placement here = examples::current_placement();
  return {here.node, here.index, static_cast<int>(task->orig_proc.address_space()), 0, true};
}

Report write(const Task* task, const std::vector<PhysicalRegion>& regions, Context, Runtime*) {
  const FieldAccessor<LEGION_READ_WRITE, int, 1> counters(regions[0], counter);
  counters.write(task->index_point[0], counters.read(task->index_point[0]) + 1);
  return report(task);
}

Report child(const Task* task, const std::vector<PhysicalRegion>&, Context, Runtime*) {
  return report(task);
}

Report read(const Task* task, const std::vector<PhysicalRegion>& regions, Context context,
            Runtime* runtime) {
  Report result = report(task);
  const FieldAccessor<LEGION_READ_ONLY, int, 1> counters(regions[0], counter);
  result.is_right = counters.read(task->index_point[0]) == *static_cast<const int*>(task->args);
  if (task->task_id == leaf_read_task) return result;
  const Future launched = runtime->execute_task(context, TaskLauncher(child_task, UntypedBuffer()));
  result.child_index = launched.get_result<Report>(/*silence_warnings=*/true).index;
  return result;
}

class Script {
 public:
  Script(const Task* task, Context context, Runtime* runtime)
      : context_(context), runtime_(runtime), is_first_shard_(task->get_shard_id() == 0) {
    space_ = runtime->create_index_space(context, Rect<1>(0, points - 1));
    const FieldSpace fields = runtime->create_field_space(context);
    runtime->create_field_allocator(context, fields).allocate_field(sizeof(int), counter);
    region_ = runtime->create_logical_region(context, space_, fields);
    pieces_ = runtime->get_logical_partition(
        region_, runtime->create_equal_partition(context, space_, space_));
    runtime->fill_field(context, region_, region_, counter, 0);
  }

  void run(const std::string& word) {
    const size_t equals = word.find('=');
    const std::string verb = word.substr(0, equals), value = word.substr(equals + 1);
    const std::string from = value.substr(0, value.find(',')),
                      to = value.substr(value.find(',') + 1);
    if (verb == "step" || verb == "split") step(verb == "split" ? &value : nullptr);
    if (verb == "reload") reload(value);
    if (verb == "wait") wait();
    if (verb == "flat") reader_ = leaf_read_task;
    if (verb == "sleep") std::this_thread::sleep_for(std::chrono::milliseconds(std::stoi(value)));
    if (verb == "cd") std::filesystem::current_path(value);
    if (verb == "limit") {
      const rlimit most{std::stoul(value), std::stoul(value)};
      setrlimit(RLIMIT_FSIZE, &most);
    }
    if (verb == "sparse") launch_sparsely(std::stoi(value));
    if (!is_first_shard_) return;
    if (verb == "remove") std::filesystem::remove_all(value);
    if (verb == "copy")
      std::filesystem::copy_file(from, to, std::filesystem::copy_options::overwrite_existing);
    if (verb == "move") std::filesystem::rename(from, to);
    if (verb == "heap") say("heap " + std::to_string(mallinfo2().uordblks));
  }

  void wait() {
    for (const auto& [name, reports] : launched_) {
      std::string line = name;
      for (coord_t point = 0; point < points; ++point) {
        const auto at = reports.get_result<Report>(point, /*silence_warnings=*/true);
        for (const int number :
             {at.node, at.index, at.launched_from, at.child_index, int{at.is_right}}) {
          line += " " + std::to_string(number);
        }
      }
      if (is_first_shard_) say(line);
    }
    launched_.clear();
  }

 private:
  static void say(const std::string& line) { std::cout << line + "\n" << std::flush; }

  void reload(std::string path) {
    const std::string rank = std::to_string(examples::current_placement().node);
    if (const size_t mark = path.find('%'); mark != std::string::npos) path.replace(mark, 1, rank);
    const bool is_done = mapple_reload(path.empty() ? nullptr : path.c_str()) == 0;
    const std::string error = is_done ? "" : mapple_last_error();
    say("reload " + rank + (is_done ? " done" : " refused " + error.substr(0, error.find('\n'))));
  }

  void launch_sparsely(int times) {
    while (times-- > 0) {
      const IndexSpace active =
          runtime_->create_index_space(context_, std::vector<Rect<1>>{{0, 1}, {8, 9}});
      runtime_
          ->execute_index_space(
              context_, IndexTaskLauncher(child_task, active, UntypedBuffer(), ArgumentMap()))
          .wait_all_results(/*silence_warnings=*/true);
      runtime_->destroy_index_space(context_, active);
    }
  }

  void step(const std::string* path) {
    ++steps_;
    runtime_->begin_trace(context_, 1);
    launch("write", write_task, LEGION_READ_WRITE);
    if (path != nullptr) reload(*path);
    launch("read", reader_, LEGION_READ_ONLY);
    runtime_->end_trace(context_, 1);
  }

  void launch(const char* name, TaskID task, PrivilegeMode privilege) {
    IndexTaskLauncher launcher(task, space_, UntypedBuffer(&steps_, sizeof steps_), ArgumentMap());
    launcher.add_region_requirement(
        RegionRequirement(pieces_, 0, privilege, LEGION_EXCLUSIVE, region_).add_field(counter));
    launched_.emplace_back(name, runtime_->execute_index_space(context_, launcher));
  }

  const Context context_;
  Runtime* const runtime_;
  const bool is_first_shard_;
  IndexSpace space_;
  LogicalRegion region_;
  LogicalPartition pieces_;
  int steps_ = 0;
  TaskID reader_ = read_task;
  std::vector<std::pair<const char*, FutureMap>> launched_;
};

void run_script(const Task* task, const std::vector<PhysicalRegion>&, Context context,
                Runtime* runtime) {
  Script script(task, context, runtime);
  const InputArgs& input = Runtime::get_input_args();
  for (int word = 1; word < input.argc && input.argv[word][0] != '-'; ++word)
    script.run(input.argv[word]);
  script.wait();
}

TaskVariantRegistrar on_cpu(TaskID task, bool is_leaf) {
  TaskVariantRegistrar registrar(task);
  registrar.add_constraint(ProcessorConstraint(Processor::LOC_PROC));
  registrar.set_leaf(is_leaf);
  registrar.set_replicable(task == main_task);
  return registrar;
}

}  // namespace

int main(int argc, char** argv) {
  Runtime::set_top_level_task_id(main_task);
  Runtime::preregister_task_variant<run_script>(on_cpu(main_task, false), "main");
  Runtime::preregister_task_variant<Report, write>(on_cpu(write_task, true), "write");
  Runtime::preregister_task_variant<Report, read>(on_cpu(read_task, false), "read");
  Runtime::preregister_task_variant<Report, child>(on_cpu(child_task, true), "child");
  Runtime::preregister_task_variant<Report, read>(on_cpu(leaf_read_task, true), "read");
  mapple_register();
  return Runtime::start(argc, argv);
}
