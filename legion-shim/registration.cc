// The C interface, and installing the mappers.

#include <mappers/logging_wrapper.h>
#include <mapple/mapper.h>

#include <typeinfo>

#include "overlay.h"
#include "profile/profiler.h"
#include "profile/transfers.h"
#include "stand_in.h"

namespace mapple {
namespace {

thread_local std::string last_error;

int outcome(std::string error) {
  if (error.empty()) return 0;
  last_error = std::move(error);
  return -1;
}

// Runs before main.
[[maybe_unused]] const bool is_prepared = [] {
  if (ffi::add_default_arguments() && !Runtime::has_runtime()) Transfers::listen();
  return true;
}();

bool is_registered = false;
// Only the last callback installs, so that it follows the program's own.
int pending_callbacks = 0;

std::mutex installing;
// The program's mappers, by what Legion was given for each.
std::map<const Mapper*, Mapper*> originals;
// The last that is ready for Legion, and may pass through `overlay` again on its way there.
Mapper* ready = nullptr;
// Those whose mapper 0 has been through `overlay`. NO_PROC stands for all.
std::set<Processor> overlaid;

// `is_own` if a mapper of the program's decides what no rule does.
Mapper* profiled(Mapper* mapper, bool is_own) {
  return ready = Rank::get().settings.profiles ? new Profiler(mapper, is_own) : mapper;
}

Mapper* observed(Mapper* mapper, bool is_own) {
  return profiled(Rank::get().settings.wrapper ? new LoggingWrapper(mapper) : mapper, is_own);
}

void install_mappers(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  if (--pending_callbacks > 0 || !Rank::get().settings.is_wanted) return;
  // A program that makes its own MappleMappers, of a subclass or wrapped, keeps them.
  const bool has_made_mappers = !Layer::uninstalled().empty();
  for (const Processor processor : processors) {
    if (overlaid.count(processor) + overlaid.count(Processor::NO_PROC) > 0) continue;
    const Mapper* present = has_made_mappers ? runtime->get_mapper(nullptr, 0, processor) : nullptr;
    if (present != nullptr && typeid(*present) != typeid(DefaultMapper)) continue;
    runtime->replace_default_mapper(
        observed(new MappleMapper(runtime->get_mapper_runtime(), machine, processor), false),
        processor);
    Layer::uninstalled().erase(processor);
  }
}

int register_preset(ffi::Origin origin, const char* content) {
  if (content == nullptr) return outcome("mapple: error: the mapper to register is NULL\n");
  if (mapple_register() != 0) return -1;
  Rank::preset() = {origin, {}};
  std::copy_n(content, std::strlen(content), std::back_inserter(Rank::preset().content));
  return outcome(std::string(ffi::check_mapper(Rank::preset())));
}

}  // namespace

Mapper* overlay(Mapper* mapper, MapperID id, Processor processor) {
  if (!is_registered) return mapper;
  Rank& rank = Rank::get();
  const std::lock_guard lock(installing);
  if (mapper == ready) return mapper;
  originals.erase(mapper);
  if (id == 0) overlaid.insert(processor);
  // It may have been made around a MappleMapper, which has the rules already.
  std::set<Processor>& made = Layer::uninstalled();
  const bool wraps_rules =
      processor.exists() ? made.erase(processor) > 0 : !std::exchange(made, {}).empty();
  const bool has_rules = wraps_rules || dynamic_cast<MappleMapper*>(mapper) != nullptr;
  if (has_rules) rank.sees_every_mapping = false;
  if (rank.settings.is_inert) Layer::has_stood_aside = true;
  if (has_rules && rank.settings.profiles) {
    originals[profiled(mapper, id == 0)] = mapper;
    return ready;
  }
  if (has_rules || rank.settings.is_inert) return ready = mapper;

  const bool is_stock = typeid(*mapper) == typeid(DefaultMapper);
  DefaultMapper* defaults = is_stock ? static_cast<DefaultMapper*>(mapper) : nullptr;
  if (!is_stock && rank.settings.has_default_base)
    defaults =
        new StandIn(mapper, processor.exists()
                                ? processor
                                : rank.topology.processor({ffi::Kind::Cpu, rank.topology.node, 0}));
  originals[observed(
      new Overlay({defaults != nullptr ? *defaults : *mapper, defaults, false, is_stock},
                  processor),
      defaults == nullptr && id == 0)] = mapper;
  return ready;
}

Mapper* original(Mapper* installed) {
  const std::lock_guard lock(installing);
  const auto found = originals.find(installed);
  return found != originals.end() ? found->second : installed;
}

bool reload(Runtime* runtime, Context context, const char* path) {
  return outcome(reload_mapper(runtime, context, path != nullptr ? path : "")) == 0;
}

}  // namespace mapple

using mapple::Runtime;

int mapple_register() {
  if (Runtime::has_runtime()) {
    const char* error = "mapple: error: register Mapple before the runtime starts\n";
    std::fputs(error, stderr);
    return mapple::outcome(error);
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
  if (!Runtime::has_runtime() || !Runtime::has_context()) {
    return mapple::outcome("mapple: error: call mapple_reload from a task\n");
  }
  return mapple::reload(Runtime::get_runtime(), Runtime::get_context(), path) ? 0 : -1;
}

const char* mapple_last_error() { return mapple::last_error.c_str(); }

const char* mapple_version() { return mapple::ffi::release().data(); }
