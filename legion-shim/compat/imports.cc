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

// False if the slot is not among this object's data.
bool write_in(const dl_phdr_info& object, uintptr_t slot, void* function) {
  const uintptr_t page = sysconf(_SC_PAGESIZE);
  bool is_inside = false, is_sealed = false;
  for (const auto* it = object.dlpi_phdr; it < object.dlpi_phdr + object.dlpi_phnum; ++it) {
    const uintptr_t from = object.dlpi_addr + it->p_vaddr, to = from + it->p_memsz;
    if (it->p_type == PT_GNU_RELRO)
      is_sealed |= from / page * page <= slot && slot < to / page * page;
    is_inside |= it->p_type == PT_LOAD && (it->p_flags & PF_X) == 0 && from <= slot && slot < to;
    is_sealed |= it->p_type == PT_LOAD && (it->p_flags & PF_W) == 0 && from <= slot && slot < to;
  }
  void* const its_page = at_address<void>(slot / page * page);
  if (!is_inside || (is_sealed && mprotect(its_page, page, PROT_READ | PROT_WRITE) != 0))
    return is_inside;
  *at_address<void*>(slot) = function;
  if (is_sealed) mprotect(its_page, page, PROT_READ);
  return true;
}

int redirect_in(dl_phdr_info* object, size_t, void* data) {
  const Replacement& replacement = *static_cast<Replacement*>(data);
  const uintptr_t base = object->dlpi_addr;
  std::map<Elf64_Sxword, uintptr_t> dynamic;
  for (const auto* it = object->dlpi_phdr; it < object->dlpi_phdr + object->dlpi_phnum; ++it) {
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
    const size_t count = dynamic[size] / sizeof *first;
    for (const auto* it = first; it < first + count; ++it) {
      const Elf64_Sym& symbol = symbols[ELF64_R_SYM(it->r_info)];
      void* const function = replacement(names + symbol.st_name, symbol.st_shndx != SHN_UNDEF);
      if (function != nullptr) write_in(*object, base + it->r_offset, function);
    }
  }
  return 0;
}

}  // namespace

void redirect_imports(Replacement replacement) { dl_iterate_phdr(redirect_in, &replacement); }

void overwrite(void** slot, void* function) {
  std::pair wanted(uintptr_t(slot), function);
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t, void* data) {
        const auto [address, value] = *static_cast<std::pair<uintptr_t, void*>*>(data);
        return int{write_in(*object, address, value)};
      },
      &wanted);
}

}  // namespace mapple::compat
