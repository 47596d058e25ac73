// Gives plain.cc a mapper of its own. The words of SETUP are the steps that its main would take.
#define LEGION_ENABLE_C_BINDINGS
#include <mapple/mapper.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <sstream>
#include <string>

// Legion's own builds find this header with no folder.
#include "default_mapper.h"

using namespace Legion;
using namespace Legion::Mapping;

namespace {

template <typename Base>
class Announcing : public Base {
 public:
  using Base::Base;

  const char* get_mapper_name() const override { return "Announcing"; }

  void map_task(MapperContext context, const Task& task, const Mapper::MapTaskInput& input,
                Mapper::MapTaskOutput& output) override {
    std::printf("the program's mapper mapped %s\n", task.get_task_name());
    Base::map_task(context, task, input, output);
  }

  void slice_task(MapperContext context, const Task& task, const Mapper::SliceTaskInput& input,
                  Mapper::SliceTaskOutput& output) override {
    std::puts("the program's mapper sliced");
    Base::slice_task(context, task, input, output);
  }
};

void give_directly(Runtime* runtime, Mapper* mapper, Processor processor) {
  runtime->replace_default_mapper(mapper, processor);
}

void give_through_c(Runtime* runtime, Mapper* mapper, Processor processor) {
  legion_runtime_replace_default_mapper({runtime}, {mapper}, {processor.id});
}

void give_overlaid(Runtime* runtime, Mapper* mapper, Processor processor) {
  runtime->replace_default_mapper(mapple::overlay(mapper, 0, processor), processor);
}

template <typename Base, auto give>
void install(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  for (const Processor processor : processors) {
    Mapper* own = new Announcing<Base>(runtime->get_mapper_runtime(), machine, processor);
    give(runtime, own, processor);
    if (runtime->get_mapper(/*ctx=*/nullptr, /*id=*/0, processor) == own)
      std::puts("the program got its mapper back");
  }
}

bool set_up() {
  const std::map<std::string, RegistrationCallbackFnptr> callbacks = {
      {"own", install<DefaultMapper, give_directly>},
      {"c-api", install<DefaultMapper, give_through_c>},
      {"overlaid", install<DefaultMapper, give_overlaid>},
      {"subclass", install<mapple::MappleMapper, give_directly>}};
  const char* setup = std::getenv("SETUP");
  std::istringstream steps(setup != nullptr ? setup : "");
  for (std::string step; steps >> step;) {
    if (callbacks.count(step) > 0) {
      Runtime::add_registration_callback(callbacks.at(step));
    } else if (step != "register" || mapple_register() != 0) {
      std::abort();
    }
  }
  return true;
}

[[maybe_unused]] const bool is_set_up = set_up();

}  // namespace
