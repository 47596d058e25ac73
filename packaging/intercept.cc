// Passes each mapper that the program gives Legion through mapple::overlay, and hands the program
// its own mapper back when it asks for one.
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
