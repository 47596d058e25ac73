// Reads Realm's processors and memories, and the rest of what a job starts from.
#pragma once

#include <array>

#include "bridge.h"

namespace mapple {

// In the order of ffi::Kind.
constexpr std::array processor_kinds = {Processor::LOC_PROC, Processor::TOC_PROC,
                                        Processor::OMP_PROC, Processor::IO_PROC,
                                        Processor::PY_PROC,  Processor::PROC_SET};

ffi::Kind kind_of(Processor::Kind kind);
ffi::Memory facts_of(Memory memory);

ffi::Startup startup_facts(const ffi::Preset& preset);

// Those that all the processors reach, on any rank. The first processor's fastest come first, so
// that a GPU gets its own framebuffer and not a peer's.
std::vector<Memory> memories_in_reach(const Processors& processors);

// The first of `memories` that is of a kind, or else `otherwise`.
Memory first_of_kind(const std::vector<Memory>& memories, Memory::Kind kind, Memory otherwise);

}  // namespace mapple
