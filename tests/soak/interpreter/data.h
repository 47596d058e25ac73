// Steps that make regions and partitions.
#pragma once

#include "frame.h"

namespace soak {

inline FieldSpace make_fields(Frame& frame, const Step& step) {
  const FieldSpace fields = frame.runtime->create_field_space(frame.context);
  FieldAllocator allocator = frame.runtime->create_field_allocator(frame.context, fields);
  for (const FieldID field : number_fields) allocator.allocate_field(sizeof(Cell), field);
  allocator.allocate_field(sizeof(Cell), color_field);
  if (step.has("pointers")) allocator.allocate_field(sizeof(Point<2>), pointer_field);
  if (step.has("idle")) allocator.allocate_field(step.integer("idle"), idle_field);
  return fields;
}

inline void make_region(Frame& frame, const Step& step) {
  Runtime& runtime = *frame.runtime;
  const IndexSpace cells = step.has("like")
                               ? frame.regions.at(step.text("like")).get_index_space()
                               : IndexSpace(runtime.create_index_space(frame.context, whole_box));
  const LogicalRegion region =
      runtime.create_logical_region(frame.context, cells, make_fields(frame, step));
  runtime.attach_name(region, step.name.c_str());
  const Cell value = step.integer("value");
  runtime.fill_fields(frame.context, region, region, {number_fields.begin(), number_fields.end()},
                      &value, sizeof value);
  frame.regions[step.name] = frame.made.emplace_back(region);
}

// Each piece is `box`, moved by `stride` for each step of its colour, and by `shift`.
inline IndexPartition cut_boxes(Frame& frame, const Step& step, IndexSpace cells,
                                IndexSpace color_space, Point<2> shift) {
  const std::vector<coord_t> box = step.integers("box"), stride = step.integers("stride");
  const Rect<2> extent(Point<2>(box[0], box[1]) + shift, Point<2>(box[2], box[3]) + shift);
  DomainTransform transform;
  transform.m = 2;
  transform.n = color_space.get_dim();
  for (int axis = 0; axis < 2; ++axis) {
    for (int column = 0; column < transform.n; ++column) {
      transform.matrix[axis * transform.n + column] =
          transform.n == 1 || column == axis ? stride[axis] : 0;
    }
  }
  return frame.runtime->create_partition_by_restriction(frame.context, cells, color_space,
                                                        transform, extent);
}

// Bands of two rows and of one in turn, dealt out to the colours, with some a column short: like
// the ghost cells of a mesh, each piece is many rectangles of several shapes.
inline IndexPartition deal_bands(Frame& frame, const Step& step, IndexSpace cells,
                                 IndexSpace color_space) {
  const coord_t count = step.integer("shape");
  std::vector<std::vector<Rect<2>>> bands(count);
  for (coord_t band = 0, top = 0; top < rows; top += 2 - band % 2, ++band) {
    const coord_t bottom = std::min(top + 1 - band % 2, rows - 1);
    bands[band / (1 + band % 2 * 2) % count].emplace_back(
        Point<2>(top, 0), Point<2>(bottom, columns - 1 - coord_t(band % 3 == 0)));
  }
  std::map<DomainPoint, Domain> pieces;
  for (coord_t color = 0; color < count; ++color)
    pieces[color] = frame.runtime->get_index_space_domain(
        frame.runtime->create_index_space(frame.context, bands[color]));
  return frame.runtime->create_partition_by_domain(frame.context, cells, pieces, color_space,
                                                   /*perform_intersections=*/false,
                                                   LEGION_DISJOINT_KIND);
}

inline IndexPartition cut(Frame& frame, const Step& step, LogicalRegion region) {
  Runtime& runtime = *frame.runtime;
  const Context context = frame.context;
  const IndexSpace cells = region.get_index_space();
  const IndexSpace color_space = runtime.create_index_space(context, step.domain());
  const std::string method = step.text("by");
  if (method == "bands") return deal_bands(frame, step, cells, color_space);
  if (method == "field") {
    return runtime.create_partition_by_field(context, region, region, color_field, color_space);
  }
  if (method == "image") {
    return runtime.create_partition_by_image(context, cells, frame.partition_of(step), region,
                                             pointer_field, color_space);
  }
  if (method == "preimage") {
    return runtime.create_partition_by_preimage(context, frame.partitions.at(step.text("part")),
                                                region, region, pointer_field, color_space);
  }
  const IndexPartition boxes = cut_boxes(frame, step, cells, color_space, Point<2>(0, 0));
  if (!step.has("again")) return boxes;
  const IndexPartition shifted = cut_boxes(frame, step, cells, color_space, step.point("again"));
  return runtime.create_partition_by_union(context, cells, boxes, shifted, color_space);
}

inline void make_partition(Frame& frame, const Step& step) {
  const LogicalRegion region = frame.regions.at(step.text("of"));
  const IndexPartition pieces = frame.partitions[step.name] = cut(frame, step, region);
  frame.runtime->attach_name(frame.runtime->get_logical_partition(region, pieces),
                             step.name.c_str());
}

}  // namespace soak
