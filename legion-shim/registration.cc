// The C interface, and installing the mappers.

#include <mappers/logging_wrapper.h>
#include <mapple/mapper.h>

#include <typeinfo>

#include "rank.h"

namespace mapple {
namespace {

thread_local std::string last_error;

int outcome(std::string error) {
  if (error.empty()) return 0;
  last_error = std::move(error);
  return -1;
}

bool has_stock_mapper(Runtime* runtime, Processor processor) {
  const Mapper* mapper = runtime->get_mapper(/*ctx=*/nullptr, /*id=*/0, processor);
  return typeid(*mapper) == typeid(DefaultMapper);
}

// Only the last callback installs, so that it follows the program's own.
int pending_callbacks = 0;

void install_mappers(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  if (--pending_callbacks > 0) return;
  const bool has_made_mappers = Rank::started() != nullptr;
  const ffi::Settings& settings = Rank::get().settings;
  if (!settings.is_wanted) return;
  for (const Processor processor : processors) {
    // A program that makes its own MappleMappers, of a subclass or wrapped, keeps them.
    if (has_made_mappers && !has_stock_mapper(runtime, processor)) continue;
    Mapper* mapper = new MappleMapper(runtime->get_mapper_runtime(), machine, processor);
    runtime->replace_default_mapper(settings.wrapper ? new LoggingWrapper(mapper) : mapper,
                                    processor);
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
