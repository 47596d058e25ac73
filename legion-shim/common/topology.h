// Realm's processors and memories, under the names that mapper files use.
#pragma once

#include <unordered_map>

#include "bridge.h"

namespace mapple {

// In the order of ffi::Kind and ffi::Memory.
constexpr std::array processor_kinds = {Processor::LOC_PROC, Processor::TOC_PROC,
                                        Processor::OMP_PROC, Processor::IO_PROC,
                                        Processor::PY_PROC,  Processor::PROC_SET};
constexpr std::array memory_kinds = {Memory::SYSTEM_MEM, Memory::GPU_FB_MEM, Memory::Z_COPY_MEM,
                                     Memory::REGDMA_MEM, Memory::SOCKET_MEM};

inline Processor::Kind to_legion(ffi::Kind kind) { return processor_kinds.at(size_t(kind)); }

// A CPU for one that runs no application tasks.
inline ffi::Kind kind_of(Processor::Kind kind) {
  const auto* found = std::find(processor_kinds.begin(), processor_kinds.end(), kind);
  return ffi::Kind((found - processor_kinds.begin()) % processor_kinds.size());
}

inline ffi::Kind kind_of(Processor processor) { return kind_of(processor.kind()); }

inline ffi::Memory kind_of(Memory memory) {
  const auto* found = std::find(memory_kinds.begin(), memory_kinds.end(), memory.kind());
  return found == memory_kinds.end() ? ffi::Memory::Other
                                     : ffi::Memory(found - memory_kinds.begin());
}

class Topology {
 public:
  const Machine machine = Machine::get_machine();
  const uint32_t nodes = machine.get_address_space_count();
  const uint32_t node =
      Machine::ProcessorQuery(machine).local_address_space().first().address_space();

  Topology() {
    for (auto& by_node : processors_) by_node.resize(nodes);
    const Machine::ProcessorQuery all(machine);
    for (const Processor processor : std::set<Processor>(all.begin(), all.end())) {
      if (!contains(processor_kinds, processor.kind())) continue;
      auto& peers = processors_[size_t(kind_of(processor))][processor.address_space()];
      places_[processor.id] = {kind_of(processor), processor.address_space(),
                               uint32_t(peers.size())};
      peers.push_back(processor);
    }
  }

  rust::Vec<ffi::Census> census() const {
    rust::Vec<ffi::Census> census;
    for (const auto& by_node : processors_) {
      const auto by_size = [](const auto& one, const auto& other) {
        return one.size() < other.size();
      };
      const auto [fewest, most] = std::minmax_element(by_node.begin(), by_node.end(), by_size);
      census.push_back(
          {ffi::Kind(census.size()), uint32_t(fewest->size()), uint32_t(most->size())});
    }
    return census;
  }

  // Those of its node and kind, in Realm's id order.
  const std::vector<Processor>& peers(ffi::Place place) const {
    return processors_[size_t(place.kind)][place.node];
  }

  Processor processor(ffi::Place place) const {
    return peers(place)[place.index % peers(place).size()];
  }

  // The first CPU for a processor that runs no application tasks.
  ffi::Place place(Processor processor) const {
    const auto found = places_.find(processor.id);
    return found != places_.end() ? found->second : ffi::Place{ffi::Kind::Cpu, node, 0};
  }

  // One on each node for Mapple's own Realm tasks: a utility processor if there is one, as no long
  // task holds it up.
  std::vector<Processor> service_processors() const {
    std::vector<Processor> chosen(nodes);
    for (const Processor::Kind kind : {Processor::LOC_PROC, Processor::UTIL_PROC}) {
      Machine::ProcessorQuery query(machine);
      query.only_kind(kind);
      for (const Processor processor : std::set<Processor>(query.begin(), query.end()))
        chosen[processor.address_space()] = processor;
    }
    return chosen;
  }

  // Those that all the processors reach, on any rank. The first processor's fastest come first, so
  // that a GPU gets its own framebuffer and not a peer's.
  std::vector<Memory> memories(const std::vector<Processor>& processors) const {
    std::vector<Machine::ProcessorMemoryAffinity> links;
    machine.get_proc_mem_affinity(links, processors.front());
    std::stable_sort(links.begin(), links.end(), [](const auto& one, const auto& other) {
      return one.bandwidth > other.bandwidth;
    });
    std::vector<Memory> memories;
    for (const auto& link : links) {
      const auto reaches = [&](Processor other) { return machine.has_affinity(other, link.m); };
      if (link.m.capacity() > 0 && std::all_of(processors.begin() + 1, processors.end(), reaches))
        memories.push_back(link.m);
    }
    return memories;
  }

 private:
  std::array<std::vector<std::vector<Processor>>, processor_kinds.size()> processors_;
  std::unordered_map<Processor::id_t, ffi::Place> places_;
};

// The first of `memories` that is of a kind, or else `otherwise`.
inline Memory first_of_kind(const std::vector<Memory>& memories, Memory::Kind kind,
                            Memory otherwise = Memory::NO_MEMORY) {
  const auto is_of_kind = [&](Memory memory) { return memory.kind() == kind; };
  const auto found = std::find_if(memories.begin(), memories.end(), is_of_kind);
  return found != memories.end() ? *found : otherwise;
}

}  // namespace mapple
