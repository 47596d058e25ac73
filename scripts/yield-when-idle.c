// Preloaded into ranks that share a machine. Realm polls the network without pause, so with few
// cores every message would wait out another rank's time slice. This gives up the core instead.
#include <dlfcn.h>
#include <unistd.h>

enum { polls_before_sleep = 8, sleep_microseconds = 50 };

unsigned ucp_worker_progress(void* worker) {
  static _Thread_local unsigned (*progress)(void*);
  static _Thread_local int idle_polls;
  if (!progress) progress = dlsym(RTLD_NEXT, __func__);
  // A host such as Python opens it with RTLD_LOCAL.
  if (!progress) progress = dlsym(dlopen("libucp.so.0", RTLD_LAZY | RTLD_NOLOAD), __func__);
  const unsigned events = progress(worker);
  idle_polls = events == 0 ? idle_polls + 1 : 0;
  if (idle_polls > polls_before_sleep) {
    // On a busy machine a sleeper gets its core back much sooner than a thread that yields.
    usleep(sleep_microseconds);
    idle_polls = 0;
  }
  return events;
}
