// Where a task is running, in the terms that `mapple map` prints.
#pragma once

#include <legion.h>

#include <string>

namespace examples {

struct Placement {
  Legion::Processor::Kind kind;
  int node;
  // Among the processors of this kind on this node, in Realm's id order.
  int index;

  const char* kind_name() const {
    switch (kind) {
      case Legion::Processor::LOC_PROC:
        return "CPU";
      case Legion::Processor::TOC_PROC:
        return "GPU";
      case Legion::Processor::OMP_PROC:
        return "OMP";
      case Legion::Processor::IO_PROC:
        return "IO";
      case Legion::Processor::PY_PROC:
        return "PY";
      case Legion::Processor::PROC_SET:
        return "PROC";
      default:
        return "OTHER";
    }
  }

  // The `kind,node,proc` columns of `mapple map --format csv`.
  std::string csv() const {
    return std::string(kind_name()) + "," + std::to_string(node) + "," + std::to_string(index);
  }
};

inline Placement placement_of(Legion::Processor processor) {
  Legion::Machine::ProcessorQuery peers(Legion::Machine::get_machine());
  peers.only_kind(processor.kind()).same_address_space_as(processor);
  int index = 0;
  for (Legion::Processor peer : peers) index += peer.id < processor.id ? 1 : 0;
  return {processor.kind(), static_cast<int>(processor.address_space()), index};
}

// The processor that is executing the calling task, which is observed and not the mapper's word.
inline Placement current_placement() {
  return placement_of(Legion::Processor::get_executing_processor());
}

// The name that a `Region` rule uses for a memory.
inline const char* memory_name(Legion::Memory::Kind kind) {
  switch (kind) {
    case Legion::Memory::SYSTEM_MEM:
      return "SYSMEM";
    case Legion::Memory::GPU_FB_MEM:
      return "FBMEM";
    case Legion::Memory::Z_COPY_MEM:
      return "ZCMEM";
    case Legion::Memory::REGDMA_MEM:
      return "RDMEM";
    case Legion::Memory::SOCKET_MEM:
      return "SOCKMEM";
    default:
      return "OTHER";
  }
}

}  // namespace examples
