#include "topology.h"

#include <algorithm>

namespace mapple {

ffi::Kind to_mapple(Processor::Kind kind) {
  const auto* found = std::find(processor_kinds.begin(), processor_kinds.end(), kind);
  return found == processor_kinds.end() ? ffi::Kind::Cpu
                                        : static_cast<ffi::Kind>(found - processor_kinds.begin());
}

ffi::Memory to_mapple(Memory::Kind kind) {
  switch (kind) {
    case Memory::SYSTEM_MEM:
      return ffi::Memory::System;
    case Memory::GPU_FB_MEM:
      return ffi::Memory::Framebuffer;
    case Memory::Z_COPY_MEM:
      return ffi::Memory::ZeroCopy;
    case Memory::REGDMA_MEM:
      return ffi::Memory::Registered;
    case Memory::SOCKET_MEM:
      return ffi::Memory::Socket;
    default:
      return ffi::Memory::Other;
  }
}

const char* name_of(ffi::Kind kind) {
  constexpr std::array names = {"CPU", "GPU", "OMP", "IO", "PY", "PROC"};
  return names.at(static_cast<size_t>(kind));
}

const char* name_of(ffi::Memory memory) {
  constexpr std::array names = {"SYSMEM", "FBMEM", "ZCMEM", "RDMEM", "SOCKMEM", "VIRTUAL", "OTHER"};
  return names.at(static_cast<size_t>(memory));
}

Topology::Topology(Machine machine) {
  for (size_t kind = 0; kind < processor_kinds.size(); ++kind) {
    Machine::ProcessorQuery query(machine);
    query.only_kind(processor_kinds[kind]);
    std::vector<Processor> all(query.begin(), query.end());
    std::sort(all.begin(), all.end());
    processors_[kind].resize(machine.get_address_space_count());
    for (const Processor processor : all) {
      std::vector<Processor>& on_node = processors_[kind][processor.address_space()];
      places_[processor.id] = {static_cast<ffi::Kind>(kind), processor.address_space(),
                               static_cast<uint32_t>(on_node.size())};
      on_node.push_back(processor);
    }
  }
  Machine::ProcessorQuery local(machine);
  local.local_address_space();
  for (const Processor processor : local) find_memories(machine, processor);
}

void Topology::find_memories(Machine machine, Processor processor) {
  std::vector<Machine::ProcessorMemoryAffinity> links;
  machine.get_proc_mem_affinity(links, processor);
  // Stable and fastest first, so that a GPU gets its own framebuffer and not a peer's.
  std::stable_sort(links.begin(), links.end(), [](const auto& left, const auto& right) {
    return left.bandwidth > right.bandwidth;
  });
  for (const auto& link : links) {
    if (link.m.capacity() > 0) memories_.try_emplace({processor, to_mapple(link.m.kind())}, link.m);
  }
}

rust::Vec<ffi::Census> Topology::census() const {
  rust::Vec<ffi::Census> census;
  for (size_t kind = 0; kind < processors_.size(); ++kind) {
    const auto [fewest, most] = std::minmax_element(
        processors_[kind].begin(), processors_[kind].end(),
        [](const auto& left, const auto& right) { return left.size() < right.size(); });
    census.push_back({static_cast<ffi::Kind>(kind), static_cast<uint32_t>(fewest->size()),
                      static_cast<uint32_t>(most->size())});
  }
  return census;
}

std::vector<Processor> Topology::processors(const ffi::Target& target) const {
  std::vector<Processor> members;
  members.reserve(target.processors.size());
  for (const uint32_t index : target.processors) {
    members.push_back(processors(target.kind, target.node).at(index));
  }
  return members;
}

ffi::Place Topology::place(Processor processor) const {
  const auto found = places_.find(processor.id);
  return found != places_.end() ? found->second : ffi::Place{ffi::Kind::Cpu, 0, 0};
}

std::string Topology::describe(Processor processor) const {
  const ffi::Place at = place(processor);
  return std::string(name_of(at.kind)) + " " + std::to_string(at.index) + " on node " +
         std::to_string(at.node);
}

Memory Topology::memory(Processor processor, ffi::Memory kind) const {
  const auto found = memories_.find({processor, kind});
  return found != memories_.end() ? found->second : Memory::NO_MEMORY;
}

}  // namespace mapple
