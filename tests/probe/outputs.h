// Data that no mapper allocates: output regions, scratch buffers and attached arrays.
#pragma once

#include "scope.h"

namespace probe {

// Gives each output region 4 x 4 written cells.
inline void make_outputs(Runtime* runtime, Context context, std::vector<std::string>& found) {
  std::vector<OutputRegion> outputs;
  runtime->get_output_regions(context, outputs);
  const Rect<2> bounds({0, 0}, {3, 3});
  for (OutputRegion& output : outputs) {
    std::vector<ptrdiff_t> strides;
    for (const FieldID field : {0, 1}) {
      auto cells = output.create_buffer<Cell, 2>(bounds.hi + Point<2>(1, 1), field, nullptr,
                                                 /*return_buffer=*/true);
      for (PointInRectIterator<2> point(bounds); point(); point++)
        cells[*point] = written_value(*point, field);
      const auto stride = [&](Point<2> step) {
        return (cells.ptr(step) - cells.ptr(bounds.lo)) * ptrdiff_t{sizeof(Cell)};
      };
      strides = {stride({1, 0}), stride({0, 1})};
    }
    found.push_back(Record()
                        .add_text("memory", examples::memory_name(output.target_memory().kind()))
                        .add("strides", json_list(strides))
                        .json());
  }
}

// Legion aborts if the task's pool lacks the room.
inline void use_scratch(size_t bytes) {
  const DeferredBuffer<char, 1> scratch(Rect<1>(1, coord_t(bytes)), Memory::GPU_FB_MEM);
  scratch.write(1, 0);
}

// The program's own arrays, which start as zeros.
class Attachments {
 public:
  // attach REGION [aos] [c_order] [restricted]
  void attach(const Scope& scope, const Step& step) {
    const LogicalRegion region = scope.requirement(step.name + ":update").region;
    Array& array = arrays_[step.name];
    array.cells.resize(
        2 * scope.runtime->get_index_space_domain(region.get_index_space()).get_volume());
    AttachLauncher launcher(LEGION_EXTERNAL_INSTANCE, region, region, step.has("restricted"),
                            /*mapped=*/false);
    launcher.initialize_constraints(!step.has("c_order"), !step.has("aos"), {0, 1});
    launcher.privilege_fields = {0, 1};
    const Realm::ExternalMemoryResource resource(array.cells.data(),
                                                 array.cells.size() * sizeof(Cell));
    launcher.external_resource = &resource;
    array.region = scope.runtime->attach_external_resource(scope.context, launcher);
  }

  // detach REGION: reports the array under the region's name.
  void detach(const Scope& scope, const Step& step) {
    const Array& array = arrays_.at(step.name);
    scope.runtime->detach_external_resource(scope.context, array.region)
        .get_void_result(/*silence_warnings=*/true);
    Range values;
    for (const Cell cell : array.cells) values.include(cell);
    report(Record()
               .add_text("label", step.name)
               .add("address", reinterpret_cast<uintptr_t>(array.cells.data()))
               .add("values", values.json()));
  }

 private:
  struct Array {
    std::vector<Cell> cells;
    PhysicalRegion region;
  };

  std::map<std::string, Array> arrays_;
};

}  // namespace probe
