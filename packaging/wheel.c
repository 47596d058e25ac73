// Loaded before the packaged Legion, so that a program runs on it with no launcher script.
// mk/install.mk links it to the libraries that the wheel cannot find by itself. This code chooses
// the network, which Realm would otherwise guess: a wrong guess runs each rank as its own job.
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

static bool names_network(int argc, char** argv) {
  for (int index = 1; index < argc; ++index) {
    if (strcmp(argv[index], network_flag) == 0) return true;
  }
  return strstr(variable("REALM_DEFAULT_ARGS"), network_flag) != NULL;
}

static void choose_network(const char* network) {
  char* words = NULL;
  if (asprintf(&words, "%s %s %s", variable("REALM_DEFAULT_ARGS"), network_flag, network) < 0) {
    abort();
  }
  setenv("REALM_DEFAULT_ARGS", words, /*overwrite=*/1);
  free(words);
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
  if (!names_network(argc, argv)) choose_network(has_peers ? "ucx" : "none");
}
