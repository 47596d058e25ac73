// The shim's plans and functors for a machine that is only described, so of any size.
#pragma once

#include <memory>
#include <string>

#include "apply/plan_functor.h"
#include "compat/workarounds.h"

namespace mapple {

// Its one task is an index launch with a GPU variant.
class DescribedJob {
 public:
  DescribedJob(ffi::Origin origin, const std::string& mapper, uint32_t nodes, uint32_t gpus)
      : nodes_(nodes), gpus_(gpus), job_(start(origin, mapper)) {
    key_.version = job_->settings().first_lineage.version;
    key_.operation = ffi::Operation::Task;
    key_.is_index = true;
    state_->describe(key_, bytes("tiles"), {}, {1U << static_cast<unsigned>(ffi::Kind::Gpu), 0, 0});
  }

  rust::Box<ffi::Launch> plan(const Domain& space) const {
    ffi::LaunchInputs inputs{};
    inputs.bounds = to_rust(corners(space));
    return state_->launch(key_, inputs);
  }

  // The node and the index of the GPU that the plan gives one point.
  std::pair<uint32_t, uint32_t> owner(const ffi::Launch& plan, const DomainPoint& point) const {
    const uint64_t number = ffi::operation_processor(plan, coordinates(point), 0) - 1;
    return {number / gpus_, number % gpus_};
  }

  // The shards of node N are numbered from N * per_node.
  std::unique_ptr<ShardingFunctor> functor(const Domain& space, uint32_t per_node = 1) const {
    std::vector<uint64_t> shards(size_t{nodes_} * per_node);
    for (size_t shard = 0; shard < shards.size(); ++shard) shards[shard] = id(shard / per_node, 0);
    return std::make_unique<PlanFunctor>(ffi::shard_planner(*plan(space), view(shards)));
  }

 private:
  uint64_t id(uint64_t node, uint32_t gpu) const { return 1 + node * gpus_ + gpu; }

  rust::Box<ffi::Job> start(ffi::Origin origin, const std::string& mapper) const {
    ffi::Startup startup{};
    startup.preset = {origin, to_rust(bytes(mapper))};
    startup.ranks = nodes_;
    startup.workarounds = compat::workaround_switches();
    for (uint32_t node = 0; node < nodes_; ++node) {
      for (uint32_t gpu = 0; gpu < gpus_; ++gpu)
        startup.processors.push_back({id(node, gpu), node, ffi::Kind::Gpu, node, {}});
    }
    return ffi::start_job(startup);
  }

  uint32_t nodes_, gpus_;
  rust::Box<ffi::Job> job_;
  rust::Box<ffi::MapperState> state_ = job_->add_mapper(false, ffi::Tags::DefaultMappers);
  ffi::LaunchKey key_{};
};

}  // namespace mapple
