// The shim's plans and functors for a machine that is only described, so of any size.
#pragma once

#include <memory>
#include <string>

#include "../../legion-shim/launches/plan_functor.h"

namespace mapple {

// Its one task is an index launch with a GPU variant.
class DescribedJob {
 public:
  DescribedJob(ffi::Origin origin, const std::string& mapper, uint32_t nodes, uint32_t gpus)
      : nodes_(nodes), job_(start(origin, mapper, nodes, gpus)) {}

  rust::Box<ffi::LaunchPlan> plan(const Domain& space) const {
    return ffi::plan(*task_, {}, corners(space), {});
  }

  // The shards of node N are numbered from N * per_node.
  std::unique_ptr<ShardingFunctor> functor(const Domain& space, uint32_t per_node = 1) const {
    ffi::ShardTable table;
    for (uint32_t shard = 0; shard < nodes_ * per_node; ++shard) table.shards.push_back(shard);
    for (uint32_t node = 0; node <= nodes_; ++node) table.starts.push_back(node * per_node);
    return std::make_unique<PlanFunctor>(plan(space)->planner(), std::move(table));
  }

 private:
  static rust::Box<ffi::Job> start(ffi::Origin origin, const std::string& mapper, uint32_t nodes,
                                   uint32_t gpus) {
    ffi::Startup startup{{}, {origin, {}}, 0, nodes, {{ffi::Kind::Gpu, gpus, gpus}}, false};
    std::copy(mapper.begin(), mapper.end(), std::back_inserter(startup.preset.content));
    return ffi::start_job(startup);
  }

  rust::Box<ffi::Subject> subject() const {
    ffi::LaunchKey key{};
    key.version = job_->settings().first_version;
    key.operation = ffi::Operation::Task;
    key.is_index = true;
    return job_->subject(key, bytes("tiles"), {1U << static_cast<unsigned>(ffi::Kind::Gpu), 0, 0});
  }

  uint32_t nodes_;
  rust::Box<ffi::Job> job_;
  rust::Box<ffi::Subject> task_ = subject();
};

}  // namespace mapple
