// Turns a plan's boxes into Legion's slices.
#pragma once

#include "launches.h"

namespace mapple {

class Slicer {
 public:
  Slicer(Rank& rank, const Base& base, Launches& launches)
      : rank_(rank), base_(base), launches_(launches) {}

  void slice(MapperContext context, const Task& task, const Mapper::SliceTaskInput& input,
             Mapper::SliceTaskOutput& output) {
    const Launch launch = launches_.launch(
        context, task, task.index_domain.dense() ? IndexSpace::NO_SPACE : input.sharding_is);
    if (!launch.plan->is_placed()) {
      base_.slice_task(context, task, input, output);
      // The program's mapper may not keep to the kind that it was sent.
      if (base_.defaults == nullptr && launch.subject->summary.has_rules)
        change_kinds(launch, output);
      return launches_.restamp(context, task, *launch.subject);
    }
    const TypeTag type = input.domain_is.get_type_tag();
    for (const ffi::Slice& slice :
         launch.plan->slices(view(boxes_of(input.domain)), base_.may_wait())) {
      const Processor processor = rank_.topology.processor(slice.place);
      std::vector<Domain> boxes(slice.corners.size() / 2 / input.domain.dim);
      for (size_t box = 0; box < boxes.size(); ++box) {
        boxes[box].dim = input.domain.dim;
        std::copy_n(&slice.corners[2 * box * input.domain.dim], 2 * input.domain.dim,
                    boxes[box].rect_data);
      }
      const IndexSpace joined =
          has_usual_coordinates(type) ? join(context, slice, boxes) : IndexSpace::NO_SPACE;
      // LoggingWrapper aborts on a slice that has only an index space.
      if (joined.exists()) boxes = {base_.runtime->get_index_space_domain(context, joined)};
      for (const Domain& box : boxes) {
        // Legion keeps the index spaces of slices by their bounds alone, so a launch with `int`
        // coordinates could be handed one that was made for `coord_t`, which is fatal.
        output.slices.emplace_back(box, processor, /*recurse=*/slice.is_batch, /*stealable=*/false)
            .domain_is =
            has_usual_coordinates(type) ? joined : launches_.space_of(context, box, type);
      }
    }
  }

 private:
  // A sparse index space costs more than a few slices do.
  static constexpr size_t fewest_joined = 16;
  // A mapper cannot free an index space, so later shapes stay as boxes.
  static constexpr size_t most_boxes_kept = 1 << 17;

  static bool has_usual_coordinates(TypeTag type) {
#define MAPPLE_IS_USUAL(RANK) type == Internal::NT_TemplateHelper::encode_tag<RANK, coord_t>() ||
    return LEGION_FOREACH_N(MAPPLE_IS_USUAL) false;
#undef MAPPLE_IS_USUAL
  }

  void change_kinds(const Launch& launch, Mapper::SliceTaskOutput& output) const {
    for (Mapper::TaskSlice& slice : output.slices) {
      const ffi::Place usual = rank_.topology.place(slice.proc);
      const ffi::Kind kind = launch.plan->destination(usual, usual).kind;
      if (kind != usual.kind)
        slice.proc = rank_.topology.processor({kind, usual.node, usual.index});
    }
  }

  // Legion pays for each slice, so many small boxes become one sparse space.
  IndexSpace join(MapperContext context, const ffi::Slice& slice,
                  const std::vector<Domain>& boxes) {
    if (boxes.size() < fewest_joined) return IndexSpace::NO_SPACE;
    std::vector<int64_t> key(slice.corners.begin(), slice.corners.end());
    key.push_back(boxes.front().dim);
    std::unique_lock lock(mutex_);
    if (const auto found = joined_.find(key); found != joined_.end()) return found->second;
    if (boxes_kept_ + boxes.size() > most_boxes_kept) return IndexSpace::NO_SPACE;
    boxes_kept_ += boxes.size();
    lock.unlock();
    const IndexSpace space = base_.runtime->create_index_space(context, boxes);
    lock.lock();
    return joined_[key] = space;
  }

  Rank& rank_;
  const Base& base_;
  Launches& launches_;
  std::mutex mutex_;
  // By the corners of their boxes, so that they serve any task and any version of the file.
  std::map<std::vector<int64_t>, IndexSpace> joined_;
  size_t boxes_kept_ = 0;
};

}  // namespace mapple
