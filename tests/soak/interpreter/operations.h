// Steps that work on data without a task.
#pragma once

#include "frame.h"

namespace soak {

inline void fill(Frame& frame, const Step& step) {
  const Cell value = step.integer("value");
  const UntypedBuffer bytes(&value, sizeof value);
  const RegionRequirement target = frame.requirement(*step.uses().front());
  const auto issue = [&](auto launcher) {
    launcher.fields = target.privilege_fields;
    frame.add_barriers(step, launcher);
    frame.issue(step, launcher, [&] { frame.runtime->fill_fields(frame.context, launcher); });
  };
  if (step.has("shape")) {
    issue(IndexFillLauncher(step.domain(), target.partition, target.parent, bytes));
  } else {
    issue(FillLauncher(target.region, target.parent, bytes));
  }
}

// The uses are the source, the destination, and for a gather or a scatter the pointers.
template <typename Launcher>
void issue_copy(Frame& frame, const Step& step, Launcher launcher) {
  const std::vector<const Step*> uses = step.uses();
  launcher.add_copy_requirements(frame.requirement(*uses[0]), frame.requirement(*uses[1]));
  if (step.has("through")) {
    RegionRequirement pointers = frame.requirement(*uses[2]);
    pointers.privilege_fields.clear();
    pointers.instance_fields.clear();
    if (step.text("through") == "gather") {
      launcher.add_src_indirect_field(pointer_field, pointers);
    } else {
      launcher.add_dst_indirect_field(pointer_field, pointers);
    }
  }
  frame.add_barriers(step, launcher);
  frame.issue(step, launcher,
              [&] { frame.runtime->issue_copy_operation(frame.context, launcher); });
}

inline void copy(Frame& frame, const Step& step) {
  if (step.has("shape")) {
    issue_copy(frame, step, IndexCopyLauncher(step.domain()));
  } else {
    issue_copy(frame, step, CopyLauncher());
  }
}

inline void map_inline(Frame& frame, const Step& step) {
  PhysicalRegion mapped =
      frame.runtime->map_region(frame.context, frame.requirement(*step.uses().front()));
  mapped.wait_until_valid(/*silence_warnings=*/true);
  frame.keep(step, touch(step, {mapped}, step.integer("value")));
  frame.runtime->unmap_region(frame.context, mapped);
}

// Runs the step's children between an acquire and a release.
inline void hold(Frame& frame, const Step& step) {
  const LogicalRegion region = frame.regions.at(step.text("of"));
  AcquireLauncher acquire(region, region);
  ReleaseLauncher release(region, region);
  for (const coord_t field : step.integers("fields")) {
    acquire.add_field(field);
    release.add_field(field);
  }
  if (step.has("wait")) acquire.add_wait_barrier(frame.argument.waits[step.integer("wait")]);
  if (step.has("arrive")) {
    release.add_arrival_barrier(frame.argument.arrivals[step.integer("arrive")]);
  }
  frame.runtime->issue_acquire(frame.context, acquire);
  run_steps(frame, step);
  frame.runtime->issue_release(frame.context, release);
}

// Runs the step's children while the task holds the lock for which their grants wait.
inline void locked(Frame& frame, const Step& step) {
  Lock lock = frame.runtime->create_lock(frame.context);
  lock.acquire();
  const std::optional<Lock> outer = std::exchange(frame.held, lock);
  run_steps(frame, step);
  frame.held = outer;
  lock.release();
}

// Runs the step's children on an array of the program's, and digests what they leave in it.
inline void attach(Frame& frame, const Step& step) {
  const LogicalRegion region = frame.regions.at(step.text("of"));
  const bool is_soa = !step.has("aos"), is_by_column = !step.has("c_order");
  constexpr size_t alignment = 256;
  const size_t bytes = rows * columns * pointer_field * sizeof(Cell);
  std::vector<Cell> storage((bytes + alignment) / sizeof(Cell), step.integer("value"));
  const size_t skipped = -uintptr_t(storage.data()) % alignment / sizeof(Cell);
  Cell* const array = storage.data() + skipped;
  AttachLauncher launcher(LEGION_EXTERNAL_INSTANCE, region, region, step.has("restricted"),
                          /*mapped=*/false);
  launcher.initialize_constraints(is_by_column, is_soa, {0, 1, 2});
  launcher.privilege_fields = {0, 1, 2};
  const Realm::ExternalMemoryResource resource(array, bytes);
  launcher.external_resource = &resource;
  const PhysicalRegion attached = frame.runtime->attach_external_resource(frame.context, launcher);
  run_steps(frame, step);
  frame.runtime->detach_external_resource(frame.context, attached).get_void_result(true);

  Cell digest = 0;
  for (FieldID field = 0; field < pointer_field; ++field) {
    for (PointInRectIterator<2> point(whole_box); point(); point++) {
      const Cell position = position_of(*point);
      const Cell element = is_by_column ? point[1] * rows + point[0] : position;
      const Cell cell =
          array[is_soa ? field * rows * columns + element : element * pointer_field + field];
      digest += weigh(cell, position, field);
    }
    // A detach leaves the region undefined.
    frame.runtime->fill_field<Cell>(frame.context, region, region, field, step.integer("value"));
  }
  frame.keep(step, digest % modulus);
}

}  // namespace soak
