// Passes each mapper that the program gives Legion through mapple::overlay, and hands the program
// its own mapper back when it asks for one. Lets the shim guard some calls of a static Legion.
//
// The linker's --wrap redirects the calls in the objects that it links, which is all of them if
// Legion is static. If Legion is shared, the weak definitions below also take those of other shared
// libraries.

#include <dlfcn.h>
#include <mapple/mapper.h>

using Legion::Context;
using Legion::MapperID;
using Legion::Processor;
using Legion::Runtime;
using Legion::Mapping::Mapper;

// The linker's --undefined names this symbol to take the object from the archive.
extern "C" const int mapple_intercepts = 1;

#define REPLACE "_ZN6Legion7Runtime22replace_default_mapperEPNS_7Mapping6MapperEN5Realm9ProcessorE"
#define ADD "_ZN6Legion7Runtime10add_mapperEjPNS_7Mapping6MapperEN5Realm9ProcessorE"
#define GET "_ZN6Legion7Runtime10get_mapperEPNS_8Internal11TaskContextEjN5Realm9ProcessorE"

namespace mapple::intercept {

using Replace = void(Runtime*, Mapper*, Processor);
using Add = void(Runtime*, MapperID, Mapper*, Processor);
using Get = Mapper*(Runtime*, Context, MapperID, Processor);

Replace linked_replace asm("__real_" REPLACE), wrapped_replace asm("__wrap_" REPLACE);
Add linked_add asm("__real_" ADD), wrapped_add asm("__wrap_" ADD);
Get linked_get asm("__real_" GET), wrapped_get asm("__wrap_" GET);

void wrapped_replace(Runtime* runtime, Mapper* mapper, Processor processor) {
  linked_replace(runtime, overlay(mapper, 0, processor), processor);
}

void wrapped_add(Runtime* runtime, MapperID id, Mapper* mapper, Processor processor) {
  linked_add(runtime, id, overlay(mapper, id, processor), processor);
}

Mapper* wrapped_get(Runtime* runtime, Context context, MapperID id, Processor processor) {
  return original(linked_get(runtime, context, id, processor));
}

template <typename Function>
Function* in_shared_legion(const char* symbol) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, symbol));
}

}  // namespace mapple::intercept

using namespace mapple::intercept;

[[gnu::weak]] void Runtime::replace_default_mapper(Mapper* mapper, Processor processor) {
  in_shared_legion<Replace>(REPLACE)(this, mapple::overlay(mapper, 0, processor), processor);
}

[[gnu::weak]] void Runtime::add_mapper(MapperID id, Mapper* mapper, Processor processor) {
  in_shared_legion<Add>(ADD)(this, id, mapple::overlay(mapper, id, processor), processor);
}

[[gnu::weak]] Mapper* Runtime::get_mapper(Context context, MapperID id, Processor processor) {
  return mapple::original(in_shared_legion<Get>(GET)(this, context, id, processor));
}

// The copies of a static Legion, in up to three dimensions and for each type of coordinate, go
// through this table, where the shim can put its guard. An entry is null if the program was linked
// without that symbol's flag.
using CopyCall = Realm::Event(const void*, const void*, const void*, const void*, const void*,
                              Realm::Event, int);
extern "C" CopyCall* mapple_copy_routes[3][3];

#define COPY(N, T)                                      \
  "_ZNK5Realm10IndexSpaceILi" #N "E" #T                 \
  "E4copyERKSt6vectorINS_15CopySrcDstFieldESaIS3_EES7_" \
  "RKS2_IPKNS_15CopyIndirectionILi" #N "E" #T           \
  "E4BaseESaISC_EERKNS_19ProfilingRequestSetENS_5EventEi"
#define ROUTE(N, T, COLUMN)                                                                     \
  [[gnu::weak]] CopyCall linked_copy_##N##T asm("__real_" COPY(N, T));                          \
  CopyCall wrapped_copy_##N##T asm("__wrap_" COPY(N, T));                                       \
  Realm::Event wrapped_copy_##N##T(const void* space, const void* sources, const void* targets, \
                                   const void* indirections, const void* requests,              \
                                   Realm::Event after, int priority) {                          \
    return mapple_copy_routes[(N)-1][COLUMN](space, sources, targets, indirections, requests,   \
                                             after, priority);                                  \
  }
#define ROUTES(N) ROUTE(N, i, 0) ROUTE(N, j, 1) ROUTE(N, x, 2)
ROUTES(1)
ROUTES(2)
ROUTES(3)

CopyCall* mapple_copy_routes[3][3] = {{linked_copy_1i, linked_copy_1j, linked_copy_1x},
                                      {linked_copy_2i, linked_copy_2j, linked_copy_2x},
                                      {linked_copy_3i, linked_copy_3j, linked_copy_3x}};

// Likewise for the question that its pointwise analysis asks of two index spaces.
#define DOMINATES "_ZN6Legion8Internal14IndexSpaceNode9dominatesEPS1_"
[[gnu::weak]] bool linked_dominates(void*, void*) asm("__real_" DOMINATES);
extern "C" bool (*mapple_dominates_route)(void*, void*);
bool (*mapple_dominates_route)(void*, void*) = linked_dominates;
bool wrapped_dominates(void* space, void* other) asm("__wrap_" DOMINATES);
bool wrapped_dominates(void* space, void* other) { return mapple_dominates_route(space, other); }
