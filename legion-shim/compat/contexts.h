// What happens in a task's context and reaches no mapper: the passes of its traces, and the tasks
// that a trace replays. Mapple steps into the contexts' virtual functions, which every language's
// calls and Legion's automatic traces all go through.
#pragma once

#include "bridge.h"

namespace mapple::compat {

// Its calls are made in the parent task, which may wait in them.
class TraceListener {
 public:
  virtual ffi::Pass begin(const Task& parent, const ffi::TraceCall& call) = 0;
  // The passes before this one took longer to map than `begin` allowed.
  virtual void give_up_waiting(const Task& parent) = 0;
  virtual ffi::Pass end(const Task& parent, const ffi::TraceCall& call) = 0;
  virtual void after_end(Context context) = 0;

 protected:
  ~TraceListener() = default;
};

// False if this Legion lets nobody listen.
bool can_listen_to_contexts();

// Call these once, before any task runs.
void listen_to_traces(TraceListener& listener, bool with_paths);
// For each task that ends with no profiling report due. The start is negative if it is not known.
using TaskListener = void (*)(const Task& task, Processor processor, const ffi::Times& times);
void listen_to_unreported_tasks(TaskListener listener);
// For each operation that a parent launches, in its order.
using LaunchListener = void (*)(const Task& parent, const Mappable& op);
void listen_to_launches(LaunchListener listener);
// Before each attach of restricted data, in the task that launches it.
using AttachListener = void (*)(RegionTreeID tree);
void listen_to_restricted_attaches(AttachListener listener);

// From a task, and not from a mapper call.
void wait_in_task(Realm::Event event);

// Legion asks about a launch that may be inlined before it gives that a place.
bool has_place(const Task& task);

// Of a task, a copy, a partition or an inline mapping.
rust::Vec<ffi::Ancestor> path_of_parent(const Mappable& op);

}  // namespace mapple::compat
