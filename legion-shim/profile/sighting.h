// The facts that a profile is made of.
#pragma once

#include "../instances/inventory.h"
#include "../launches/facts.h"

namespace mapple {

using Timeline = ProfilingMeasurements::OperationTimeline;
using Overhead = ProfilingMeasurements::RuntimeOverhead;
using ProcessorUsage = ProfilingMeasurements::OperationProcessorUsage;
using MemoryUsage = ProfilingMeasurements::OperationMemoryUsage;

inline void sight_machine(const Rank& rank) {
  for (const Memory memory : Machine::MemoryQuery(rank.topology.machine))
    rank.job->recorder().note_memory(memory.id, memory.address_space(), kind_of(memory));
  for (const ffi::Census& census : rank.topology.census()) {
    if (census.fewest == 0) continue;
    for (const Memory memory :
         rank.topology.memories({rank.topology.processor({census.kind, rank.topology.node, 0})}))
      rank.job->recorder().note_reach(census.kind, kind_of(memory));
  }
}

inline void sight_task(const Inventory& inventory, const Base& base, const Task& task,
                       const Mapper::MapTaskOutput& output) {
  const ffi::Recorder& recorder = inventory.rank.job->recorder();
  const ffi::Kind kind =
      kind_of(output.target_procs.empty() ? task.target_proc : output.target_procs.front());
  ffi::Summary reads{};
  reads.reads_launch = true;
  const Inputs inputs =
      inputs_of(base.runtime, inventory.context, task, reads, IndexSpace::NO_SPACE);
  recorder.note_launch(bytes(name_of(task)),
                       bytes(task.get_depth() > 0 ? name_of(*task.get_parent_task()) : ""),
                       key_of(task), {task.tag, kind, variants_of(base, inventory.context, &task)},
                       corners(inputs.space));
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    const RegionRequirement& it = task.regions[index];
    const Instances& chosen = output.chosen_instances[index];
    if (!needs_instance(it) || chosen.empty()) continue;
    ffi::Access access{
        index,
        kind,
        is_virtual(chosen) ? ffi::Memory::Virtual : kind_of(chosen.front().get_location()),
        uint32_t(it.region.get_tree_id()),
        uint32_t(it.region.get_dim()),
        uint32_t(it.privilege_fields.size()),
        it.privilege == LEGION_REDUCE             ? ffi::Privilege::Reduce
        : (it.privilege & LEGION_WRITE_PRIV) != 0 ? ffi::Privilege::Write
                                                  : ffi::Privilege::Read,
        (it.privilege & LEGION_DISCARD_INPUT_MASK) != 0 || (it.privilege & LEGION_READ_PRIV) == 0,
        (it.prop & ~LEGION_COLLECTIVE_MASK) == LEGION_EXCLUSIVE};
    if (recorder.is_new(task.task_id, it.region.get_index_space().get_id(), access))
      recorder.note_access(bytes(name_of(task)), access, inventory.names_of(it.region));
  }
}

inline void record(const Rank& rank, const char* name, const ProfilingResponse& response,
                   bool is_of_task) {
  Timeline time;
  if (!response.get_measurement(time)) return;
  if (MemoryUsage moved{}; !is_of_task && response.get_measurement(moved))
    rank.job->recorder().note_copy(bytes(name), moved.source.id, moved.target.id, moved.size,
                                   time.start_time, time.complete_time);
  if (ProcessorUsage usage{}; is_of_task && response.get_measurement(usage)) {
    const std::unique_ptr<Overhead> overhead(response.get_measurement<Overhead>());
    // A GPU's kernels outlast the function that launches them.
    const int64_t end =
        usage.proc.kind() == Processor::TOC_PROC ? time.complete_time : time.end_time;
    rank.job->recorder().note_run(bytes(name), rank.topology.place(usage.proc), time.start_time,
                                  end, overhead ? overhead->wait_time : 0);
  }
}

}  // namespace mapple
