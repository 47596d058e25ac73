// A hand-written Legion mapper for two of the mappings.
#pragma once

#include <legion.h>
#include <mappers/default_mapper.h>

#include <map>
#include <vector>

#include "hand_written.h"

namespace hand_written {

using namespace Legion;
using namespace Legion::Mapping;

constexpr std::array<const char*, 2> launch_mappings = {"block", "cannon"};

template <typename Mapping>
class Functor final : public ShardingFunctor {
 public:
  explicit Functor(const Mapping& mapping) : mapping_(mapping) {}
  ShardID shard(const DomainPoint& point, const Domain&, size_t) override {
    return mapping_(point.point_data).node;
  }

 private:
  const Mapping mapping_;
};

// Task N has mapping N, and sharding functor N + 1.
class HandMapper : public DefaultMapper {
 public:
  HandMapper(MapperRuntime* runtime, Machine machine, Processor processor, const Shape& shape)
      : DefaultMapper(runtime, machine, processor), shape_(shape) {
    std::sort(local_cpus.begin(), local_cpus.end());
  }

  static void register_functors(Runtime* runtime, const Shape& shape) {
    for (ShardingID task = 0; task < launch_mappings.size(); ++task) {
      with_mapping(launch_mappings[task], shape, [&](auto mapping) {
        runtime->register_sharding_functor(task + 1, new Functor(mapping),
                                           /*silence_warnings=*/true);
      });
    }
  }

  Processor default_policy_select_initial_processor(MapperContext, const Task&) override {
    return local_proc;
  }

  using DefaultMapper::select_sharding_functor;
  void select_sharding_functor(MapperContext, const Task& task, const SelectShardingFunctorInput&,
                               SelectShardingFunctorOutput& output) override {
    output.chosen_functor = task.task_id + 1;
  }

  // One slice for a processor whose points fill a rectangle, and otherwise one for each point.
  void slice_task(MapperContext, const Task& task, const SliceTaskInput& input,
                  SliceTaskOutput& output) override {
    std::vector<TaskSlice>& slices = slices_[{task.task_id, input.domain}];
    if (slices.empty()) {
      std::map<int, std::vector<Point<2>>> owned;
      with_mapping(launch_mappings.at(task.task_id), shape_, [&](auto mapping) {
        for (Domain::DomainPointIterator point(input.domain); point; ++point) {
          owned[mapping(point.p.point_data).processor].push_back(*point);
        }
      });
      for (const auto& [processor, points] : owned) {
        const Rect<2> bounds(points.front(), points.back());
        if (bounds.volume() == points.size()) {
          slices.emplace_back(bounds, local_cpus[processor], false, false);
          continue;
        }
        for (const Point<2>& point : points)
          slices.emplace_back(Rect<2>(point, point), local_cpus[processor], false, false);
      }
    }
    output.slices = slices;
  }

  void default_policy_select_target_processors(MapperContext, const Task& task,
                                               std::vector<Processor>& targets) override {
    targets.push_back(task.target_proc);
  }

 private:
  const Shape shape_;
  std::map<std::pair<TaskID, Domain>, std::vector<TaskSlice>> slices_;
};

}  // namespace hand_written
