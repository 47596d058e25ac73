// Loaded before the packaged Legion, so that a program runs on it with no launcher script.
// mk/install.mk links it to the libraries that the wheel cannot find by itself. This code chooses
// the network, which Realm would otherwise guess: a wrong guess runs each rank as its own job.
#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char network_flag[] = "-ll:networks";

static const char* variable(const char* name) {
  const char* value = getenv(name);
  return value ? value : "";
}

static bool exceeds_one(const char* name) { return strtol(variable(name), NULL, 10) > 1; }

static bool has_network_flag(int argc, char** argv) {
  for (int index = 0; index < argc; ++index) {
    if (strcmp(argv[index], network_flag) == 0) return true;
  }
  return false;
}

// Where our words begin in the variable.
static char* chosen_network;

static void choose_network(const char* network) {
  static const char name[] = "REALM_DEFAULT_ARGS";
  char* entry = NULL;
  if (asprintf(&entry, "%s=%s %s %s", name, variable(name), network_flag, network) < 0) abort();
  chosen_network = entry + sizeof name + strlen(variable(name));
  putenv(entry);
}

// A program may add the flag to the arguments that it gives Realm, which refuses to get it twice.
// Shortening the variable in place is safe where there are threads, unlike `setenv`.
#define NETWORK_INIT "_ZN5Realm7Runtime12network_initEPiPPPc"
bool network_init(void* runtime, int* argc, char*** argv) __asm__(NETWORK_INIT);
bool network_init(void* runtime, int* argc, char*** argv) {
  if (chosen_network && argc && argv && has_network_flag(*argc, *argv)) *chosen_network = '\0';
  __typeof__(&network_init) next = dlsym(RTLD_NEXT, NETWORK_INIT);
  return next(runtime, argc, argv);
}

// The C library passes main's arguments to constructors.
__attribute__((constructor)) static void configure(int argc, char** argv) {
  const bool is_mpich = exceeds_one("PMI_SIZE");
  const bool has_peers =
      is_mpich || exceeds_one("OMPI_COMM_WORLD_SIZE") || exceeds_one("SLURM_STEP_NUM_TASKS");
  // Realm's own search path holds both.
  setenv("REALM_UCP_BOOTSTRAP_PLUGIN",
         is_mpich ? "librealm_ucp_bootstrap_mpi_mpich.so" : "librealm_ucp_bootstrap_mpi_ompi.so",
         /*overwrite=*/0);
  if (!has_network_flag(argc, argv) && !strstr(variable("REALM_DEFAULT_ARGS"), network_flag))
    choose_network(has_peers ? "ucx" : "none");
}
