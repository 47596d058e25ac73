#include "compat/imports.h"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <map>

namespace mapple::compat {
namespace {

template <typename Item>
Item* at_address(uintptr_t address) {
  return reinterpret_cast<Item*>(address);  // NOLINT(performance-no-int-to-ptr)
}

int redirect_in(dl_phdr_info* object, size_t, void* data) {
  const Replacement& replacement = *static_cast<Replacement*>(data);
  const uintptr_t base = object->dlpi_addr, page = sysconf(_SC_PAGESIZE);
  std::map<Elf64_Sxword, uintptr_t> dynamic;
  uintptr_t sealed_from = 0, sealed_to = 0;
  for (const auto* it = object->dlpi_phdr; it < object->dlpi_phdr + object->dlpi_phnum; ++it) {
    if (it->p_type == PT_GNU_RELRO) {
      sealed_from = (base + it->p_vaddr) / page * page;
      sealed_to = (base + it->p_vaddr + it->p_memsz) / page * page;
    }
    if (it->p_type != PT_DYNAMIC) continue;
    for (auto* entry = at_address<Elf64_Dyn>(base + it->p_vaddr); entry->d_tag != DT_NULL; ++entry)
      dynamic[entry->d_tag] = entry->d_un.d_val;
  }
  // Some loaders leave these relative.
  const auto address = [&](int tag) { return dynamic[tag] + (dynamic[tag] < base ? base : 0); };
  const auto* symbols = at_address<Elf64_Sym>(address(DT_SYMTAB));
  const auto* names = at_address<char>(address(DT_STRTAB));
  for (const auto& [table, size] : {std::pair(DT_JMPREL, DT_PLTRELSZ), {DT_RELA, DT_RELASZ}}) {
    const auto* first = at_address<Elf64_Rela>(address(table));
    for (const auto* it = first; it < first + dynamic[size] / sizeof *it; ++it) {
      const Elf64_Sym& symbol = symbols[ELF64_R_SYM(it->r_info)];
      void* const function = replacement(names + symbol.st_name, symbol.st_shndx != SHN_UNDEF);
      if (function == nullptr) continue;
      const uintptr_t slot = base + it->r_offset;
      void* const its_page = at_address<void>(slot / page * page);
      const bool is_sealed = sealed_from <= slot && slot < sealed_to;
      if (is_sealed && mprotect(its_page, page, PROT_READ | PROT_WRITE) != 0) continue;
      *at_address<void*>(slot) = function;
      if (is_sealed) mprotect(its_page, page, PROT_READ);
    }
  }
  return 0;
}

}  // namespace

void redirect_imports(Replacement replacement) { dl_iterate_phdr(redirect_in, &replacement); }

}  // namespace mapple::compat
