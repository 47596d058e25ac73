// A Legion program that knows nothing of Mapple. Each point says where it ran.
#include <legion.h>

#include <algorithm>
#include <cstdio>

using namespace Legion;

namespace {

enum : TaskID { top_id, point_id };

void point(const Task* task, const std::vector<PhysicalRegion>&, Context context,
           Runtime* runtime) {
  const Processor here = runtime->get_executing_processor(context);
  Machine::ProcessorQuery peers(Machine::get_machine());
  peers.only_kind(here.kind()).local_address_space();
  const long index =
      std::count_if(peers.begin(), peers.end(), [&](Processor peer) { return peer < here; });
  std::printf("point %lld ran on %s %u %ld\n", task->index_point[0],
              here.kind() == Processor::TOC_PROC ? "GPU" : "CPU", here.address_space(), index);
  std::fflush(stdout);
}

void top(const Task*, const std::vector<PhysicalRegion>&, Context context, Runtime* runtime) {
  const IndexTaskLauncher launcher(point_id, Rect<1>(0, 3), UntypedBuffer(), ArgumentMap());
  runtime->execute_index_space(context, launcher).wait_all_results();
}

}  // namespace

int main(int argc, char** argv) {
  TaskVariantRegistrar top_variant(top_id, "top");
  top_variant.add_constraint(ProcessorConstraint(Processor::LOC_PROC));
  top_variant.set_replicable();
  Runtime::preregister_task_variant<top>(top_variant, "top");
  for (const Processor::Kind kind : {Processor::LOC_PROC, Processor::TOC_PROC}) {
    TaskVariantRegistrar variant(point_id, "point");
    variant.add_constraint(ProcessorConstraint(kind));
    variant.set_leaf();
    Runtime::preregister_task_variant<point>(variant, "point");
  }
  Runtime::set_top_level_task_id(top_id);
  return Runtime::start(argc, argv);
}
