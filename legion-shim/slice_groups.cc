#include "slice_groups.h"

#include <algorithm>

namespace mapple {
namespace {

// A sparse index space costs more than a few slices do.
constexpr size_t fewest_joined = 16;
// Realm's time to build one grows faster than its size.
constexpr size_t most_joined = 1 << 10;
// A mapper cannot free an index space, so later shapes stay as rectangles.
constexpr size_t most_rectangles_kept = 1 << 17;

}  // namespace

void SliceGroups::join(MapperRuntime* runtime, MapperContext context,
                       std::vector<Mapper::TaskSlice>& slices) {
  if (slices.size() < fewest_joined) return;
  std::vector<std::pair<Processor, std::vector<Domain>>> groups;
  std::map<Processor, size_t> open_groups;
  for (const Mapper::TaskSlice& slice : slices) {
    const auto [open, is_first] = open_groups.try_emplace(slice.proc);
    if (is_first || groups[open->second].second.size() == most_joined) {
      open->second = groups.size();
      groups.emplace_back(slice.proc, std::vector<Domain>());
    }
    groups[open->second].second.push_back(slice.domain);
  }
  const auto is_large = [](const auto& group) { return group.second.size() >= fewest_joined; };
  if (std::none_of(groups.begin(), groups.end(), is_large)) return;

  slices.clear();
  for (const auto& group : groups) {
    const auto& [processor, rectangles] = group;
    const IndexSpace space =
        is_large(group) ? space_of(runtime, context, rectangles) : IndexSpace::NO_SPACE;
    if (space.exists()) {
      slices.emplace_back(space, processor, /*recurse=*/false, /*stealable=*/false);
      // LoggingWrapper aborts on a slice without one.
      slices.back().domain = runtime->get_index_space_domain(context, space);
      continue;
    }
    for (const Domain& rectangle : rectangles)
      slices.emplace_back(rectangle, processor, /*recurse=*/false, /*stealable=*/false);
  }
}

IndexSpace SliceGroups::space_of(MapperRuntime* runtime, MapperContext context,
                                 const std::vector<Domain>& rectangles) {
  const std::ptrdiff_t rank = rectangles.front().get_dim();
  std::vector<coord_t> corners{rank};
  for (const Domain& rectangle : rectangles)
    corners.insert(corners.end(), rectangle.rect_data, rectangle.rect_data + 2 * rank);
  if (const auto found = spaces_.find(corners); found != spaces_.end()) return found->second;
  if (rectangles_kept_ + rectangles.size() > most_rectangles_kept) return IndexSpace::NO_SPACE;
  rectangles_kept_ += rectangles.size();
  const IndexSpace space = runtime->create_index_space(context, rectangles);
  spaces_.emplace(std::move(corners), space);
  return space;
}

}  // namespace mapple
