#include "compat/contexts.h"

#include <dlfcn.h>

#include <thread>

#include "compat/context_classes.h"
#include "compat/imports.h"
#include "compat/internal_headers.h"
#include "compat/workarounds.h"

#ifdef MAPPLE_SEES_INTERNALS

namespace mapple::compat {
namespace {

using Internal::InnerContext;
using Internal::TaskContext;

struct ProtectedContext : InnerContext {
  using InnerContext::inline_task;
  using InnerContext::physical_trace_replay_status;
  using InnerContext::previous_trace;
  using InnerContext::total_children_count;
  using InnerContext::TRACE_REPLAYING;
};

struct ProtectedTask : Internal::SingleTask {
  using Internal::SingleTask::task_profiling_requests;
  using Internal::SingleTask::track_parent;
};

rust::Vec<ffi::Ancestor> path_of(const TaskContext& context) {
  Internal::TaskTreeCoordinates all;
  context.compute_task_tree_coordinates(all);
  rust::Vec<ffi::Ancestor> path;
  // The first two are the runtime's and the top-level task's.
  for (unsigned at = 2; at < all.size(); ++at)
    path.push_back({all[at].context_index, to_rust(coordinates(all[at].index_point))});
  return path;
}

TraceListener* trace_listener = nullptr;
bool gives_paths = false;

// Until Legion 25.12 each of the two functions calls itself once more.
thread_local bool is_calling_itself = false;

ffi::TraceCall call_of(TaskContext& context, TraceID trace, bool is_logical, bool is_nameless) {
  return {uintptr_t(&context),
          context.get_replication_id(),
          trace,
          static_cast<InnerContext&>(context).*&ProtectedContext::total_children_count,
          is_logical || Internal::Runtime::the_runtime->no_physical_tracing,
          is_nameless,
          static_cast<InnerContext&>(context).*&ProtectedContext::previous_trace != nullptr,
          gives_paths ? path_of(context) : rust::Vec<ffi::Ancestor>()};
}

// A pass begins with a fence, and Legion notes that fence's event until it has mapped.
bool await_earlier_passes(TaskContext& context, uint64_t milliseconds) {
  const Realm::Event mapped{
      (static_cast<InnerContext&>(context).*&ProtectedContext::physical_trace_replay_status)
          .load()};
  if (mapped.id <= ProtectedContext::TRACE_REPLAYING || mapped.has_triggered()) return true;
  // Only a thread that is not Realm's can wait with a limit.
  const Realm::UserEvent over = Realm::UserEvent::create_user_event();
  std::thread timer([&] {
    mapped.external_timedwait(static_cast<long long>(milliseconds) * 1'000'000);
    over.trigger();
  });
  wait_in_task(over);
  timer.join();
  return mapped.has_triggered();
}

template <typename Original, typename... Arguments>
void call_legion(Original original, bool calls_itself, Arguments... arguments) {
  is_calling_itself = calls_itself;
  original(arguments...);
  is_calling_itself = false;
}

struct BeginTrace {
  template <typename Original, typename... FromProgram>
  static void call(Original original, TaskContext* self, TraceID trace, bool is_logical,
                   bool is_static, const std::set<RegionTreeID>* trees, bool is_nameless,
                   Internal::Provenance* provenance, FromProgram... from_program) {
    if (std::exchange(is_calling_itself, false))
      return original(self, trace, is_logical, is_static, trees, is_nameless, provenance,
                      from_program...);
    const Task& parent = *self->get_task();
    const ffi::Pass pass =
        trace_listener->begin(parent, call_of(*self, trace, is_logical, is_nameless));
    if (!pass.is_traced) return;
    call_legion(original, (from_program || ...), self, pass.trace, pass.is_logical, is_static,
                trees, is_nameless, provenance, from_program...);
    if (pass.wait_ms > 0 && !await_earlier_passes(*self, pass.wait_ms))
      trace_listener->give_up_waiting(parent);
  }
};

struct EndTrace {
  template <typename Original, typename... FromProgram>
  static void call(Original original, TaskContext* self, TraceID trace, bool is_nameless,
                   Internal::Provenance* provenance, FromProgram... from_program) {
    if (std::exchange(is_calling_itself, false))
      return original(self, trace, is_nameless, provenance, from_program...);
    const ffi::Pass pass =
        trace_listener->end(*self->get_task(), call_of(*self, trace, false, is_nameless));
    if (pass.is_traced)
      call_legion(original, (from_program || ...), self, pass.trace, is_nameless, provenance,
                  from_program...);
    trace_listener->after_end(self);
  }
};

// The profiler's, and the one that lists reads.
std::array<LaunchListener, 2> launch_listeners;
std::atomic<size_t> listener_count = 0;

struct Enqueue {
  template <typename Original, typename... Arguments>
  static bool call(Original original, InnerContext* self, Internal::Operation* op,
                   Arguments... arguments) {
    if (const Mappable* launched = op->get_mappable();
        launched != nullptr && self->get_depth() >= 0) {
      for (size_t at = 0; at < listener_count; ++at)
        launch_listeners[at](*self->get_task(), *launched);
    }
    return original(self, op, arguments...);
  }
};

AttachListener attach_listener = nullptr;

struct Attach {
  template <typename Original, typename Launcher, typename... Arguments>
  static auto call(Original original, TaskContext* self, const Launcher& launcher,
                   Arguments... arguments) {
    if (launcher.restricted) attach_listener(launcher.parent.get_tree_id());
    return original(self, launcher, arguments...);
  }
};

TaskListener task_listener = nullptr;
// The last task to begin on this thread. One that waits may find another's here at its end.
thread_local std::pair<const TaskContext*, int64_t> last_begun;
const std::vector<PhysicalRegion>& (*original_begin_task)(TaskContext*, Processor) = nullptr;

const std::vector<PhysicalRegion>& begin_task(TaskContext* self, Processor processor) {
  const std::vector<PhysicalRegion>& regions = original_begin_task(self, processor);
  if (self->is_leaf_context()) last_begun = {self, Realm::Clock::current_time_in_nanoseconds()};
  return regions;
}

struct EndTask {
  template <typename Original, typename... Arguments>
  static void call(Original original, TaskContext* self, Arguments... arguments) {
    const auto [begun, start] = std::exchange(last_begun, {});
    if (self->get_depth() > 0 && !(self->*&ProtectedContext::inline_task) &&
        (self->get_owner_task()->*&ProtectedTask::task_profiling_requests).empty()) {
      const int64_t now = Realm::Clock::current_time_in_nanoseconds();
      task_listener(*self->get_task(), self->get_executing_processor(),
                    {begun == self ? start : -1, now, now});
    }
    original(self, arguments...);
  }
};

}  // namespace

bool can_listen_to_contexts() {
  return is_on("refused-trace-recorded-again") && can_step_into_contexts();
}

void listen_to_traces(TraceListener& listener, bool with_paths) {
  if (Internal::Runtime::the_runtime->no_tracing) return;
  trace_listener = &listener;
  gives_paths = with_paths;
  step_into<BeginTrace, leaf_class + 1>(&TaskContext::begin_trace);
  step_into<EndTrace, leaf_class + 1>(&TaskContext::end_trace);
}

void listen_to_unreported_tasks(TaskListener listener) {
  task_listener = listener;
  step_into<EndTask, leaf_class>(&TaskContext::end_task);
  static constexpr char name[] = "_ZN6Legion8Internal11TaskContext10begin_taskEN5Realm9ProcessorE";
  reinterpret_cast<void*&>(original_begin_task) = dlsym(RTLD_NEXT, name);
  if (original_begin_task == nullptr) return;
  redirect_imports([](const char* symbol, bool) {
    return std::strcmp(symbol, name) == 0 ? reinterpret_cast<void*>(&begin_task) : nullptr;
  });
}

void listen_to_launches(LaunchListener listener) {
  launch_listeners.at(listener_count) = listener;
  if (++listener_count == 1)
    step_into<Enqueue, leaf_class + 1>(&InnerContext::add_to_dependence_queue);
}

void listen_to_restricted_attaches(AttachListener listener) {
  if (!can_step_into_contexts()) return;
  attach_listener = listener;
  step_into<Attach, leaf_class + 1>(&TaskContext::attach_resource);
  step_into<Attach, leaf_class + 1>(&TaskContext::attach_resources);
}

bool has_place(const Task& task) {
  return static_cast<const Internal::TaskOp&>(task).*&ProtectedTask::track_parent ||
         !Runtime::has_context();
}

rust::Vec<ffi::Ancestor> path_of_parent(const Mappable& op) {
  if (op.get_depth() < 2) return {};
  return path_of(*operation_of(op).get_context());
}

#else

namespace mapple::compat {

bool can_listen_to_contexts() { return false; }
void listen_to_traces(TraceListener&, bool) {}
void listen_to_unreported_tasks(TaskListener) {}
void listen_to_launches(LaunchListener) {}
void listen_to_restricted_attaches(AttachListener) {}
bool has_place(const Task&) { return true; }

// A parent on another rank may have ended, so its own parents cannot be asked for.
rust::Vec<ffi::Ancestor> path_of_parent(const Mappable& op) {
  if (op.get_depth() < 2) return {};
  const Task& parent = *op.get_parent_task();
  return {{parent.get_context_index(), to_rust(coordinates(parent.index_point))}};
}

#endif

void wait_in_task(Realm::Event event) { Internal::RtEvent(event).wait(); }

}  // namespace mapple::compat
