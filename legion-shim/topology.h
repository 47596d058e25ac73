// Realm's processors and memories, under the names that mapper files use.
#pragma once

#include <map>
#include <unordered_map>
#include <vector>

#include "bridge.h"

namespace mapple {

// Indexed by ffi::Kind.
constexpr std::array<Processor::Kind, 6> processor_kinds = {
    Processor::LOC_PROC, Processor::TOC_PROC, Processor::OMP_PROC,
    Processor::IO_PROC,  Processor::PY_PROC,  Processor::PROC_SET};

inline Processor::Kind to_legion(ffi::Kind kind) {
  return processor_kinds[static_cast<size_t>(kind)];
}
ffi::Kind to_mapple(Processor::Kind kind);
ffi::Memory to_mapple(Memory::Kind kind);
const char* name_of(ffi::Kind kind);
const char* name_of(ffi::Memory memory);

class Topology {
 public:
  explicit Topology(Machine machine);

  uint32_t nodes() const { return processors_.front().size(); }
  rust::Vec<ffi::Census> census() const;

  // In Realm's id order.
  const std::vector<Processor>& processors(ffi::Kind kind, uint32_t node) const {
    return processors_[static_cast<size_t>(kind)][node];
  }
  std::vector<Processor> processors(const ffi::Target& target) const;
  // The first CPU for a processor that runs no application tasks.
  ffi::Place place(Processor processor) const;
  // Such as "GPU 1 on node 0".
  std::string describe(Processor processor) const;

  // The fastest memory of a kind that a processor of this rank reaches, if there is one.
  Memory memory(Processor processor, ffi::Memory kind) const;

 private:
  void find_memories(Machine machine, Processor processor);

  std::array<std::vector<std::vector<Processor>>, processor_kinds.size()> processors_;
  std::unordered_map<Processor::id_t, ffi::Place> places_;
  std::map<std::pair<Processor, ffi::Memory>, Memory> memories_;
};

}  // namespace mapple
