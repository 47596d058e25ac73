#include "compat/running_tasks.h"

namespace mapple::compat {
namespace {

struct Threads {
  std::mutex mutex;
  std::map<Processor, const UniqueID*> variables;
};

Threads& threads() {
  static Threads& all = *new Threads;
  return all;
}

}  // namespace

void note_thread_of(Processor processor) {
  thread_local const struct Membership {
    Processor processor;
    ~Membership() {
      const std::lock_guard lock(threads().mutex);
      threads().variables.erase(processor);
    }
  } until_the_thread_ends{processor};
  const std::lock_guard lock(threads().mutex);
#if __has_include(<legion/api/types.h>)
  threads().variables[until_the_thread_ends.processor] = &Internal::implicit_unique_op_id;
#else
  threads().variables[until_the_thread_ends.processor] = &Internal::implicit_provenance;
#endif
}

std::vector<ffi::Occupant> running_tasks() {
  const std::lock_guard lock(threads().mutex);
  std::vector<ffi::Occupant> running;
  for (const auto& [processor, task] : threads().variables)
    running.push_back({processor.id, __atomic_load_n(task, __ATOMIC_RELAXED)});
  return running;
}

}  // namespace mapple::compat
