#include "facts/machine.h"

#include "compat/contexts.h"
#include "compat/linkage.h"
#include "compat/workarounds.h"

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

// By its name, as the nodes of a cluster often have one `hostid`.
static uint64_t host_of(Processor processor) {
  Machine::ProcessInfo info{};
  if (!Machine::get_machine().get_process_info(processor, &info)) return processor.address_space();
  return std::hash<std::string_view>()(info.hostname);
}

ffi::Startup startup_facts(const ffi::Preset& preset) {
  const Machine machine = Machine::get_machine();
  ffi::Startup startup{};
  startup.preset = preset;
  startup.rank = Machine::ProcessorQuery(machine).local_address_space().first().address_space();
  startup.ranks = machine.get_address_space_count();
  startup.intercepts = compat::intercepts_every_mapper();
  startup.sees_passes = compat::can_listen_to_contexts();
  startup.compiled_legion = compat::describe_compiled_legion();
  startup.loaded_legion = compat::describe_loaded_legion();
  startup.workarounds = compat::workaround_switches();
  const InputArgs& input = Runtime::get_input_args();
  for (int index = 1; index < input.argc; ++index)
    startup.arguments.push_back({to_rust(bytes(input.argv[index]))});
  for (const Processor it : Machine::ProcessorQuery(machine)) {
    const bool is_local = it.address_space() == startup.rank;
    startup.processors.push_back(
        {it.id, it.address_space(), kind_of(it.kind()), host_of(it),
         ids_of(is_local ? memories_in_reach({it}) : std::vector<Memory>())});
  }
  for (const Memory it : Machine::MemoryQuery(machine)) startup.memories.push_back(facts_of(it));
  return startup;
}

// Realm takes long to answer, and a task that is mapped afresh asks for each requirement.
static const std::vector<Memory>& memories_of(Processor processor) {
  thread_local std::map<Processor, std::vector<Memory>> known;
  const auto [entry, is_new] = known.try_emplace(processor);
  if (!is_new) return entry->second;
  std::vector<Machine::ProcessorMemoryAffinity> links;
  Machine::get_machine().get_proc_mem_affinity(links, processor);
  std::stable_sort(links.begin(), links.end(), [](const auto& one, const auto& other) {
    return one.bandwidth > other.bandwidth;
  });
  for (const auto& link : links) {
    if (link.m.capacity() > 0) entry->second.push_back(link.m);
  }
  return entry->second;
}

std::vector<Memory> memories_in_reach(const Processors& processors) {
  std::vector<Memory> memories = memories_of(processors.front());
  for (auto other = processors.begin() + 1; other != processors.end(); ++other)
    drop_if(memories, [&](Memory it) { return !Machine::get_machine().has_affinity(*other, it); });
  return memories;
}

Memory first_of_kind(const std::vector<Memory>& memories, Memory::Kind kind, Memory otherwise) {
  const auto is_of_kind = [&](Memory memory) { return memory.kind() == kind; };
  const auto found = std::find_if(memories.begin(), memories.end(), is_of_kind);
  return found != memories.end() ? *found : otherwise;
}

}  // namespace mapple
