#include "facts/machine.h"

#include "compat/workarounds.h"

// Defined only in a program that is linked to pass its own mappers through mapple::overlay.
extern "C" [[gnu::weak]] const int mapple_intercepts;

namespace mapple {

ffi::Kind kind_of(Processor::Kind kind) {
  const auto* found = std::find(processor_kinds.begin(), processor_kinds.end(), kind);
  return kind == Processor::UTIL_PROC ? ffi::Kind::Utility
                                      : ffi::Kind(found - processor_kinds.begin());
}

ffi::Memory facts_of(Memory memory) {
  // In the order of ffi::MemoryKind.
  constexpr std::array kinds = {Memory::SYSTEM_MEM, Memory::GPU_FB_MEM, Memory::Z_COPY_MEM,
                                Memory::REGDMA_MEM, Memory::SOCKET_MEM};
  if (!memory.exists()) return {};
  const Memory::Kind kind = memory.kind();
  const auto named = std::find(kinds.begin(), kinds.end(), kind) - kinds.begin();
  return {memory.id, memory.address_space(), ffi::MemoryKind(named), uint32_t(kind),
          memory.capacity()};
}

ffi::Startup startup_facts(const ffi::Preset& preset) {
  const Machine machine = Machine::get_machine();
  ffi::Startup startup{};
  startup.preset = preset;
  startup.rank = Machine::ProcessorQuery(machine).local_address_space().first().address_space();
  startup.ranks = machine.get_address_space_count();
  startup.intercepts = &mapple_intercepts != nullptr;
  startup.workarounds = compat::workaround_switches();
  const InputArgs& input = Runtime::get_input_args();
  for (int index = 1; index < input.argc; ++index)
    startup.arguments.push_back({to_rust(bytes(input.argv[index]))});
  for (const Processor it : Machine::ProcessorQuery(machine)) {
    const bool is_local = it.address_space() == startup.rank;
    startup.processors.push_back(
        {it.id, it.address_space(), kind_of(it.kind()),
         ids_of(is_local ? memories_in_reach({it}) : std::vector<Memory>())});
  }
  for (const Memory it : Machine::MemoryQuery(machine)) startup.memories.push_back(facts_of(it));
  return startup;
}

std::vector<Memory> memories_in_reach(const Processors& processors) {
  const Machine machine = Machine::get_machine();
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

Memory first_of_kind(const std::vector<Memory>& memories, Memory::Kind kind, Memory otherwise) {
  const auto is_of_kind = [&](Memory memory) { return memory.kind() == kind; };
  const auto found = std::find_if(memories.begin(), memories.end(), is_of_kind);
  return found != memories.end() ? *found : otherwise;
}

}  // namespace mapple
