// Turns a plan's rectangles into Legion's slices.

#include "shim.h"

namespace mapple {

// A lower and an upper corner for each. The iterator works for any coordinate type, and what it
// costs is small beside what Legion spends on the point's task.
std::vector<int64_t> MappleMapper::Shim::boxes_of(const Domain& domain) {
  const std::ptrdiff_t rank = domain.get_dim();
  if (domain.dense()) return {domain.rect_data, domain.rect_data + 2 * rank};
  std::vector<int64_t> boxes;
  for (Domain::DomainPointIterator point(domain); point; ++point) {
    const coord_t* at = point.p.point_data;
    const bool extends_last = !boxes.empty() && boxes.end()[-rank] + 1 == at[0] &&
                              std::equal(at + 1, at + rank, boxes.end() - rank + 1);
    if (extends_last) {
      ++boxes.end()[-rank];
    } else {
      boxes.insert(boxes.end(), at, at + rank);
      boxes.insert(boxes.end(), at, at + rank);
    }
  }
  return boxes;
}

bool MappleMapper::Shim::slice(MapperContext context, const Task& task, const SliceTaskInput& input,
                               SliceTaskOutput& output) {
  Subject subject = this->subject(context, task);
  Stamp& stamp = subject.stamp;
  if (stamp.rule == 0) return false;
  // A sparse launch may come with loose bounds, but sharding saw the tight ones.
  if (!task.index_domain.dense())
    stamp.bounds = Bounds(runtime_->get_index_space_domain(context, input.sharding_is));
  const auto found = plan(subject, stamp.bounds);
  if (!found) return false;

  const std::vector<int64_t> boxes = boxes_of(input.domain);
  const ffi::Slices slices = (*found)->slices({boxes.data(), boxes.size()});
  std::vector<Processor> processors;
  for (const ffi::Target& target : slices.targets) {
    processors.push_back(
        rank_.topology.processors(target.kind, target.node).at(target.processors.front()));
    stamp.has_sets |= target.processors.size() > 1;
    sight(context, subject, processors.back().kind());
  }
  stamp.write(runtime_, context, task);

  Domain rectangle;
  rectangle.dim = input.domain.get_dim();
  const int64_t* corners = slices.corners.data();
  output.slices.reserve(slices.owners.size());
  for (const uint32_t owner : slices.owners) {
    std::copy_n(corners, 2 * stamp.bounds.rank, rectangle.rect_data);
    corners += 2 * stamp.bounds.rank;
    output.slices.emplace_back(rectangle, processors[owner], /*recurse=*/false,
                               /*stealable=*/false);
  }
  return true;
}

}  // namespace mapple
