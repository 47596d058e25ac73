// Gives plain.cc a mapper of its own. The words of SETUP are the steps that its main would take.
#include <mapple/mapper.h>

#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <string>

using namespace Legion;
using namespace Legion::Mapping;

namespace {

template <typename Base>
class Announcing : public Base {
 public:
  using Base::Base;

  void slice_task(MapperContext context, const Task& task, const Mapper::SliceTaskInput& input,
                  Mapper::SliceTaskOutput& output) override {
    std::puts("the program's mapper sliced");
    Base::slice_task(context, task, input, output);
  }
};

template <typename Base>
void install(Machine machine, Runtime* runtime, const std::set<Processor>& processors) {
  for (const Processor processor : processors) {
    runtime->replace_default_mapper(
        new Announcing<Base>(runtime->get_mapper_runtime(), machine, processor), processor);
  }
}

bool set_up() {
  const char* setup = std::getenv("SETUP");
  std::istringstream steps(setup != nullptr ? setup : "");
  for (std::string step; steps >> step;) {
    if (step == "own") {
      Runtime::add_registration_callback(install<DefaultMapper>);
    } else if (step == "subclass") {
      Runtime::add_registration_callback(install<mapple::MappleMapper>);
    } else if (step != "register" || mapple_register() != 0) {
      std::abort();
    }
  }
  return true;
}

[[maybe_unused]] const bool is_set_up = set_up();

}  // namespace
