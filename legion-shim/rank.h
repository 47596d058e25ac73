// What all the mappers of one process share.
#pragma once

#include <atomic>

#include "bridge.h"
#include "sharding.h"
#include "swaps.h"
#include "throttle.h"
#include "topology.h"

namespace mapple {

// Kinds of mapper message, far from the small numbers that a subclass is likely to use.
enum MessageKind : unsigned {
  notice_message = 0x4d504c00,
  lease_message,
  request_message,
  parcel_message
};

// Its parts lock for themselves, and never hold a lock while they call Legion: a call that blocks
// hands the thread to another mapper call.
class Rank {
 public:
  // The first call, from a registration callback on every rank, loads the mapper or ends the run.
  static Rank& get();
  // Null until then.
  static Rank* started();
  // Set before the runtime starts.
  static ffi::Preset& preset();

  const Topology topology;
  const AddressSpace node;
  const rust::Box<ffi::Job> job;
  const ffi::Settings settings;
  // False if no task can be throttled or need a choice of GPU.
  const bool may_count_tasks;
  Functors functors;
  Swaps swaps;
  Throttle throttle;

  bool may_swap() const { return settings.reload || settings.watch; }

  ffi::Lineage first_lineage() const {
    return {settings.first_version, settings.first_version, node};
  }

  // A task can reach a rank that has not read its version of the mapper.
  void fetch(MapperRuntime* runtime, MapperContext context, uint64_t version, AddressSpace holder);
  // False if the message is not Mapple's.
  bool receive(MapperRuntime* runtime, MapperContext context, const Mapper::MapperMessage& message);

  // Call after anything that may warn or sight a task.
  void send_notices(MapperRuntime* runtime, MapperContext context) const;

  void mapper_created() { ++mappers_; }
  void mapper_used() { is_used_.store(true, std::memory_order_relaxed); }
  // Legion deletes mappers when the job ends, or when the program replaces them.
  void mapper_deleted();

 private:
  explicit Rank(Machine machine);
  void check_that_ranks_agree() const;
  Processor mapper_on(AddressSpace rank) const {
    return topology.processors(ffi::Kind::Cpu, rank).at(0);
  }

  Beacon learned_;
  std::atomic<int> mappers_ = 0;
  std::atomic<bool> is_used_ = false;
};

}  // namespace mapple
