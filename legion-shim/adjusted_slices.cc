// Adjusts a plan's slices to what Legion needs of this launch.

#include "shim.h"

namespace mapple {
namespace {

bool has_usual_coordinates(TypeTag type) {
#define MAPPLE_CHECK_RANK(RANK) \
  if (type == Internal::NT_TemplateHelper::encode_tag<RANK, coord_t>()) return true;
  LEGION_FOREACH_N(MAPPLE_CHECK_RANK)
#undef MAPPLE_CHECK_RANK
  return false;
}

}  // namespace

void MappleMapper::Shim::adjust_slices(MapperContext context, const Task& task,
                                       const SliceTaskInput& input, SliceTaskOutput& output) {
  if (task.concurrent_task) separate_concurrent_points(subject(context, task), output);
  const TypeTag type = input.domain_is.get_type_tag();
  if (has_usual_coordinates(type)) return slice_groups_.join(runtime_, context, output.slices);
  // Legion keeps the index spaces of slices by their bounds alone, so a launch with `int`
  // coordinates could be handed one that was made for `coord_t`, which is fatal.
  for (TaskSlice& slice : output.slices) {
    const auto key = std::make_pair(type, slice.domain);
    if (slice_spaces_.count(key) == 0) {
      const IndexSpace space = runtime_->create_index_space(context, slice.domain, type);
      slice_spaces_.emplace(key, space);
    }
    slice.domain_is = slice_spaces_.at(key);
  }
}

// Each point needs a processor of its own, so a set gives out its members one by one. Legion
// reports the points that still collide.
void MappleMapper::Shim::separate_concurrent_points(const Subject& subject,
                                                    SliceTaskOutput& output) const {
  const auto found = subject.stamp.has_sets ? plan(subject, subject.stamp.bounds) : std::nullopt;
  if (!found) return;
  std::vector<std::pair<DomainPoint, std::vector<Processor>>> choices;
  for (const TaskSlice& slice : output.slices) {
    for (Domain::DomainPointIterator point(slice.domain); point; ++point) {
      choices.emplace_back(point.p,
                           rank_.topology.processors((*found)->target(coordinates(point.p))));
    }
  }
  std::stable_sort(choices.begin(), choices.end(), [](const auto& left, const auto& right) {
    return left.second.size() < right.second.size();
  });
  output.slices.clear();
  std::set<Processor> taken;
  for (const auto& [point, members] : choices) {
    const auto free = std::find_if(members.begin(), members.end(),
                                   [&](Processor member) { return taken.insert(member).second; });
    output.slices.emplace_back(Domain(point, point),
                               free != members.end() ? *free : members.front(),
                               /*recurse=*/false, /*stealable=*/false);
  }
}

}  // namespace mapple
