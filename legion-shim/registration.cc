// The C interface, and installing the mappers.

#include <cxxabi.h>
#include <dlfcn.h>
#include <mappers/logging_wrapper.h>
#include <mappers/null_mapper.h>
#include <mapple/mapper.h>

#include "compat/contexts.h"
#include "compat/versions.h"
#include "preload_hooks.h"
#include "profile/profiler.h"
#include "rule_mapper.h"
#include "swapping.h"

namespace mapple {
namespace {

thread_local std::string last_error;

int status_of(std::string error) {
  if (error.empty()) return 0;
  last_error = std::move(error);
  return -1;
}

constexpr MapplePreloadHooks preload_hooks{
    mapple_register,
    [](void* mapper, unsigned id, uint64_t processor) -> void* {
      return overlay(static_cast<Mapper*>(mapper), id, Processor{processor});
    },
    [](void* mapper) -> void* { return original(static_cast<Mapper*>(mapper)); }};

// Runs before main, or as the library is opened.
[[maybe_unused]] const bool is_prepared = [] {
  if (void* offer = dlsym(RTLD_DEFAULT, MAPPLE_PRELOAD_OFFER))
    reinterpret_cast<MapplePreloadOffer*>(offer)(&preload_hooks);
  if (!compat::can_listen_to_contexts()) ffi::forbid_traces_under_swaps();
  return true;
}();

bool is_registered = false;
// Only the last callback installs, so that it follows the program's own.
int pending_callbacks = 0;

std::mutex installing;
// The program's mappers, by what Legion was given for each.
std::map<const Mapper*, Mapper*> originals;
// The last that is ready for Legion, and may pass through `overlay` again on its way there.
Mapper* last_wrapped = nullptr;
// Those whose mapper 0 has been through `overlay`. NO_PROC stands for all.
std::set<Processor> overlaid;

// A NullMapper aborts if it is asked for a name that it was not given.
std::string name_of(const Mapper& mapper) {
  if (dynamic_cast<const NullMapper*>(&mapper) == nullptr) return mapper.get_mapper_name();
  const char* const mangled = typeid(mapper).name();
  const std::unique_ptr<char, void (*)(void*)> type(
      abi::__cxa_demangle(mangled, nullptr, nullptr, nullptr), std::free);
  return type ? type.get() : mangled;
}

// What a program with no mapper gets.
Mapper* make_mapple_mapper(MapperRuntime* runtime, Processor processor);

Mapper* wrap(Mapper* mapper, ffi::MapperSort sort, Processor processor) {
  const Rank& rank = Rank::get();
  const ffi::Wrapping wrapping = rank.job->wrap_mapper(sort);
  if (wrapping.replaces_base)
    rank.job->report_replaced(bytes(name_of(*mapper)), typeid(*mapper).hash_code());
  const Processor home = processor.exists() ? processor : Processor{rank.settings.first_cpu};
  // The program's is not deleted, as the program may have kept a pointer to it.
  if (wrapping.removes_base) return make_mapple_mapper(mapper->runtime, home);
  const bool is_stock = sort == ffi::MapperSort::DefaultMapper;
  DefaultMapper* defaults = is_stock ? static_cast<DefaultMapper*>(mapper) : nullptr;
  const Tags tags = wrapping.replaces_base || dynamic_cast<DefaultMapper*>(mapper) == nullptr
                        ? Tags::Own
                    : sort == ffi::MapperSort::Own ? Tags::Inherited
                                                   : Tags::DefaultMappers;
  const bool is_own = sort == ffi::MapperSort::Own && !wrapping.replaces_base;
  if (wrapping.replaces_base) mapper = defaults = make_replacement_mapper(mapper, home);
  if (wrapping.lays_rules) mapper = make_overlay({*mapper, defaults, false, tags}, processor);
  if (wrapping.logs_calls) mapper = new compat::WithEveryCallback<LoggingWrapper>(mapper);
  return last_wrapped = wrapping.profiles ? make_profiler(mapper, tags, is_own) : mapper;
}

Mapper* make_mapple_mapper(MapperRuntime* runtime, Processor processor) {
  Mapper* mapper = new MappleMapper(runtime, Machine::get_machine(), processor);
  uninstalled_mappers().erase(processor);
  return wrap(mapper, ffi::MapperSort::Ours, processor);
}

void install_mappers(Machine, Runtime* runtime, const std::set<Processor>& processors) {
  if (--pending_callbacks > 0 || !Rank::get().settings.is_wanted) return;
  // A program that makes its own MappleMappers, of a subclass or wrapped, keeps them.
  const bool has_made_mappers = !uninstalled_mappers().empty();
  for (const Processor processor : processors) {
    if (overlaid.count(processor) + overlaid.count(Processor::NO_PROC) > 0) continue;
    const Mapper* present = has_made_mappers ? runtime->get_mapper(nullptr, 0, processor) : nullptr;
    if (present != nullptr && typeid(*present) != typeid(DefaultMapper)) continue;
    runtime->replace_default_mapper(make_mapple_mapper(runtime->get_mapper_runtime(), processor),
                                    processor);
  }
}

int register_preset(ffi::Origin origin, const char* content) {
  if (content == nullptr) return status_of("mapple: error: the mapper to register is NULL\n");
  if (mapple_register() != 0) return -1;
  Rank::preset() = {origin, to_rust(bytes(content))};
  return status_of(std::string(ffi::check_mapper(Rank::preset())));
}

}  // namespace

std::set<Processor>& uninstalled_mappers() {
  static std::set<Processor> processors;
  return processors;
}

Mapper* overlay(Mapper* mapper, MapperID id, Processor processor) {
  if (!is_registered) return mapper;
  Rank::get();
  const std::lock_guard lock(installing);
  if (mapper == last_wrapped) return mapper;
  originals.erase(mapper);
  if (id == 0) overlaid.insert(processor);
  // It may have been made around a MappleMapper, which has the rules already.
  std::set<Processor>& made = uninstalled_mappers();
  const bool wraps_rules =
      processor.exists() ? made.erase(processor) > 0 : !std::exchange(made, {}).empty();
  const ffi::MapperSort sort =
      wraps_rules || dynamic_cast<MappleMapper*>(mapper) != nullptr ? ffi::MapperSort::HasRules
      : typeid(*mapper) == typeid(DefaultMapper)                    ? ffi::MapperSort::DefaultMapper
                                                                    : ffi::MapperSort::Own;
  if (wrap(mapper, sort, processor) != mapper) originals[last_wrapped] = mapper;
  return last_wrapped;
}

Mapper* original(Mapper* installed) {
  const std::lock_guard lock(installing);
  const auto found = originals.find(installed);
  return found != originals.end() ? found->second : installed;
}

bool reload(Runtime* runtime, Context context, const char* path) {
  return status_of(reload_mapper(runtime, context, path)) == 0;
}

}  // namespace mapple

using mapple::Runtime;

int mapple_register() {
  if (Runtime::has_runtime()) {
    const char* error = "mapple: error: register Mapple before the runtime starts\n";
    std::fputs(error, stderr);
    return mapple::status_of(error);
  }
  mapple::is_registered = true;
  ++mapple::pending_callbacks;
  Runtime::add_registration_callback(mapple::install_mappers, /*deduplicate=*/false);
  return 0;
}

int mapple_register_file(const char* path) {
  return mapple::register_preset(mapple::ffi::Origin::Path, path);
}

int mapple_register_source(const char* text) {
  return mapple::register_preset(mapple::ffi::Origin::Text, text);
}

int mapple_reload(const char* path) {
  if (!Runtime::has_runtime() || !Runtime::has_context())
    return mapple::status_of("mapple: error: call mapple_reload from a task\n");
  return mapple::reload(Runtime::get_runtime(), Runtime::get_context(), path) ? 0 : -1;
}

const char* mapple_last_error() { return mapple::last_error.c_str(); }

const char* mapple_version() { return mapple::ffi::release().data(); }
