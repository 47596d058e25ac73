// Preloaded into ranks that share a machine. Realm polls the network without pause, so with few
// cores every message would wait out another rank's time slice. This gives up the core instead.
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void* worker) {
  static _Thread_local unsigned (*progress)(void*);
  if (!progress) progress = (unsigned (*)(void*))dlsym(RTLD_NEXT, "ucp_worker_progress");
  const unsigned events = progress(worker);
  if (events == 0) sched_yield();
  return events;
}
