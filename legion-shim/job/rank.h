// What all the mappers of one process share.
#pragma once

#include "barriers.h"
#include "inquiry.h"
#include "post.h"

// Defined only in a program that is linked to pass its own mappers through mapple::overlay.
extern "C" [[gnu::weak]] const int mapple_intercepts;

namespace mapple {

// Nothing holds a lock while it calls Legion: a call that blocks hands the thread to another.
class Rank {
 public:
  // Set before the runtime starts, perhaps before main.
  static ffi::Preset& preset() {
    static ffi::Preset preset{ffi::Origin::Nothing, {}};
    return preset;
  }
  // Null until the first get(). Never deleted: Legion's threads may outlive static destructors.
  static inline std::atomic<Rank*> started = nullptr;

  // The first call, from a registration callback on every rank, loads the mapper or ends the run.
  static Rank& get() {
    if (started == nullptr) started = new Rank;
    return *started;
  }

  const Topology topology;
  const rust::Box<ffi::Job> job = start_job();
  const ffi::Settings settings = job->settings();
  Post post{*job, topology};
  const Inquiry inquiry{topology};
  Barriers barriers{*job, topology, settings.has_rules};
  // False if a mapper may map reductions without telling Mapple.
  std::atomic<bool> sees_every_mapping = &mapple_intercepts != nullptr;

  ffi::Lineage first_lineage() const {
    return {settings.first_version, settings.first_version, topology.node};
  }

  // Ends each callback that may have warned of a rule or sighted a task.
  void send_notices(MapperRuntime* runtime, MapperContext context) {
    if (topology.nodes > 1 && job->has_mail()) post.send_and_wait(runtime, context);
  }

 private:
  // The terms hang on a task ID that is never launched, since rank 0 may not take letters yet.
  Rank() {
    if (topology.nodes == 1) return;
    constexpr SemanticTag tag = 1;
    Runtime* runtime = Runtime::get_runtime();
    const TaskID board = runtime->generate_library_task_ids("mapple", 1);
    const rust::String ours = job->terms();
    if (topology.node == 0)
      runtime->attach_semantic_information(board, tag, ours.data(), ours.size());
    const void* terms = nullptr;
    size_t size = 0;
    // With wait_until_ready, Legion 25.12 triggers one event twice and aborts.
    while (!runtime->retrieve_semantic_information(board, tag, terms, size, /*can_fail=*/true))
      job->await_terms();
    job->check_terms({static_cast<const uint8_t*>(terms), size});
  }

  rust::Box<ffi::Job> start_job() const {
    ffi::Startup startup{{},
                         preset(),
                         topology.node,
                         topology.nodes,
                         topology.census(),
                         &mapple_intercepts != nullptr};
    const InputArgs& input = Runtime::get_input_args();
    for (int index = 1; index < input.argc; ++index) {
      startup.arguments.emplace_back();
      for (const uint8_t byte : bytes(input.argv[index]))
        startup.arguments.back().bytes.push_back(byte);
    }
    return ffi::start_job(startup);
  }
};

}  // namespace mapple
