// Which Legion a process has, and which one Mapple was compiled for. The loader, in C, uses it too.
#pragma once

#include <dlfcn.h>
#include <legion_defines.h>
#include <stdbool.h>
#include <stdio.h>

// Legion 25.12 renamed its switch.
#if defined(DEBUG_LEGION) || defined(LEGION_DEBUG)
#define MAPPLE_DEBUG_LEGION
#endif

struct LegionBuild {
  const char* version;
  int dimensions;
  bool is_debug;
};

static inline struct LegionBuild compiled_legion(void) {
  struct LegionBuild build = {"", LEGION_MAX_DIM, false};
#ifdef LEGION_VERSION
  build.version = LEGION_VERSION;
#endif
#ifdef MAPPLE_DEBUG_LEGION
  build.is_debug = true;
#endif
  return build;
}

// A static Legion shows `dlsym` nothing, so all but its version is taken to be as expected.
static inline struct LegionBuild loaded_legion(void* library, const char* version) {
  struct LegionBuild build = {version, 0, false};
  for (int dimensions = 1; dimensions <= 9; ++dimensions) {
    char symbol[64];
    snprintf(symbol, sizeof symbol, "_ZTVN6Legion8Internal15IndexSpaceNodeTILi%dExEE", dimensions);
    if (dlsym(library, symbol)) build.dimensions = dimensions;
  }
  build.is_debug = !!dlsym(library, "_ZNK6Legion8Internal12LogicalState12sanity_checkEv");
  if (build.dimensions == 0) build = compiled_legion();
  if (*compiled_legion().version)
    build.version = version;
  else
    build.version = "";
  return build;
}

// Two builds go together if their descriptions are equal.
static inline void describe_legion(struct LegionBuild build, char* text, size_t size) {
  snprintf(text, size, "%s%swith MAX_DIM=%d, a %s build", build.version, *build.version ? " " : "",
           build.dimensions, build.is_debug ? "debug" : "release");
}
