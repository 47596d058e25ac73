// What `mapple run` preloads. It goes into every child, shells and compilers too, so it links
// nothing but the C library. When a process starts Legion, it opens the shared Mapple that lies
// beside it.
//
// A preloaded definition wins even for a library that is opened later with RTLD_LOCAL.
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "compat/legion_build.h"
#include "preload_hooks.h"

#define INITIALIZE "_ZN6Legion7Runtime10initializeEPiPPPcbb"
#define START "_ZN6Legion7Runtime5startEiPPcbbb"
#define VERSION "_ZN6Legion7Runtime18get_legion_versionEv"
#define REPLACE "_ZN6Legion7Runtime22replace_default_mapperEPNS_7Mapping6MapperEN5Realm9ProcessorE"
#define ADD "_ZN6Legion7Runtime10add_mapperEjPNS_7Mapping6MapperEN5Realm9ProcessorE"
#define GET "_ZN6Legion7Runtime10get_mapperEPNS_8Internal11TaskContextEjN5Realm9ProcessorE"

static const struct MapplePreloadHooks* hooks;
static void* legion;
static const char* legion_path;

__attribute__((noreturn)) static void stop(void) {
  fflush(NULL);
  _exit(1);
}

// Adds to a file in the folder that `mapple run` reads afterwards. Another host has no such folder.
static void tell_command(const char* name, const char* text, size_t size) {
  const char* folder = getenv("MAPPLE_RUN_FOLDER");
  char path[PATH_MAX];
  if (!folder || snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path) return;
  const int file = open(path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NOFOLLOW);
  if (file < 0) return;
  struct stat status;
  if (fstat(file, &status) == 0 && status.st_size < 1 << 16) (void)!write(file, text, size);
  close(file);
}

// A static Legion never calls this library, so the command looks for one in the large programs.
__attribute__((constructor)) static void tell_of_program(void) {
  char path[PATH_MAX];
  struct stat status;
  if (stat("/proc/self/exe", &status) != 0 || status.st_size < 1 << 22) return;
  const ssize_t size = readlink("/proc/self/exe", path, sizeof path - 1);
  if (size <= 0) return;
  path[size] = '\0';
  tell_command("programs", path, size + 1);
}

struct NthObject {
  int rest;
  const char* name;
};

static int name_object(struct dl_phdr_info* object, size_t size, void* data) {
  (void)size;
  struct NthObject* wanted = data;
  wanted->name = object->dlpi_name;
  return wanted->rest-- == 0;
}

// RTLD_NEXT does not see a library that was opened with RTLD_LOCAL, so each object is asked.
static void find_legion(void) {
  for (int index = 0; !legion; ++index) {
    struct NthObject wanted = {index, NULL};
    if (!dl_iterate_phdr(name_object, &wanted)) break;
    void* object = *wanted.name ? dlopen(wanted.name, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    if (!object) continue;
    Dl_info owner;
    const void* version = dlsym(object, VERSION);
    if (version && dladdr(version, &owner)) {
      legion_path = owner.dli_fname;
      legion = dlopen(legion_path, RTLD_LAZY | RTLD_NOLOAD);
    }
    dlclose(object);
  }
}

// Another preloaded library may want the call too.
static void* in_legion(const char* symbol) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, find_legion);
  void* function = dlsym(RTLD_NEXT, symbol);
  if (!function && legion) function = dlsym(legion, symbol);
  if (function) return function;
  fprintf(stderr, "mapple: error: the program calls %s, which no loaded Legion has\n", symbol);
  stop();
}

// The first object is the program.
static int has_mapple_text(struct dl_phdr_info* object, size_t size, void* found) {
  (void)size;
  static const char text[] = "register Mapple before the runtime starts";
  for (int index = 0; index < object->dlpi_phnum; ++index) {
    const ElfW(Phdr)* part = &object->dlpi_phdr[index];
    if (part->p_type != PT_LOAD || !(part->p_flags & PF_R) || (part->p_flags & PF_W)) continue;
    const char* start = (const char*)(object->dlpi_addr + part->p_vaddr);
    *(bool*)found |= memmem(start, part->p_filesz, text, sizeof text - 1) != NULL;
  }
  return 1;
}

// A release from before `mapple run` offers no hooks, and reads the variables by itself.
static bool is_linked_with_older_mapple(void) {
  bool found = false;
  dl_iterate_phdr(has_mapple_text, &found);
  return found;
}

static void open_mapple(void) {
  void* scope = dlsym(RTLD_DEFAULT, VERSION) || !legion ? RTLD_DEFAULT : legion;
  const char* (*version)(void) = dlsym(scope, VERSION);
  char wanted[256], found[256] = "too old to tell its version";
  describe_legion(compiled_legion(), wanted, sizeof wanted);
  if (version) describe_legion(loaded_legion(scope, version()), found, sizeof found);
  const char* reason = "";
  Dl_info self;
  if (strcmp(wanted, found) == 0 && dladdr(&hooks, &self)) {
    const char* slash = strrchr(self.dli_fname, '/');
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*slibmapple-shared.so",
             slash ? (int)(slash + 1 - self.dli_fname) : 0, self.dli_fname);
    if (dlopen(path, RTLD_NOW | RTLD_LOCAL) && hooks) return;
    reason = dlerror();
  }
  fprintf(stderr,
          "mapple: error: this Mapple is for Legion %s, and the program's Legion (%s) is %s%s%s\n"
          "build one for it with `make install PREFIX=DIR Legion_ROOT=ITS_INSTALL`\n",
          wanted, legion_path ? legion_path : "unknown", found, reason && *reason ? ": " : "",
          reason ? reason : "");
  stop();
}

// Before Realm reads its flags, since Mapple may listen to its log.
static void attach(void) {
  static bool is_done;
  if (is_done) return;
  is_done = true;
  tell_command("started", "", 1);
  if (!hooks && !is_linked_with_older_mapple()) open_mapple();
}

MapplePreloadOffer offer __asm__(MAPPLE_PRELOAD_OFFER);
void offer(const struct MapplePreloadHooks* offered) {
  if (!hooks) hooks = offered;
}

void initialize(int* count, char*** words, bool filter, bool parse) __asm__(INITIALIZE);
void initialize(int* count, char*** words, bool filter, bool parse) {
  __typeof__(&initialize) next = in_legion(INITIALIZE);
  attach();
  next(count, words, filter, parse);
}

int start(int count, char** words, bool background, bool has_mapper, bool filter) __asm__(START);
int start(int count, char** words, bool background, bool has_mapper, bool filter) {
  __typeof__(&start) next = in_legion(START);
  attach();
  if (hooks) hooks->register_mapple();
  return next(count, words, background, has_mapper, filter);
}

void replace_default_mapper(void* runtime, void* mapper, uint64_t processor) __asm__(REPLACE);
void replace_default_mapper(void* runtime, void* mapper, uint64_t processor) {
  __typeof__(&replace_default_mapper) next = in_legion(REPLACE);
  next(runtime, hooks ? hooks->overlay(mapper, 0, processor) : mapper, processor);
}

void add_mapper(void* runtime, unsigned id, void* mapper, uint64_t processor) __asm__(ADD);
void add_mapper(void* runtime, unsigned id, void* mapper, uint64_t processor) {
  __typeof__(&add_mapper) next = in_legion(ADD);
  next(runtime, id, hooks ? hooks->overlay(mapper, id, processor) : mapper, processor);
}

void* get_mapper(void* runtime, void* context, unsigned id, uint64_t processor) __asm__(GET);
void* get_mapper(void* runtime, void* context, unsigned id, uint64_t processor) {
  __typeof__(&get_mapper) next = in_legion(GET);
  void* mapper = next(runtime, context, id, processor);
  return hooks ? hooks->original(mapper) : mapper;
}
