// What the preloaded loader calls in a copy of Mapple. The two may be of different releases, so a
// change to this needs a new name for `mapple_preload_offer_1`.
#pragma once

#include <stdint.h>

struct MapplePreloadHooks {
  int (*register_mapple)(void);
  void* (*overlay)(void* mapper, unsigned id, uint64_t processor);
  void* (*original)(void* mapper);
};

// The loader's function, which each copy calls as it is loaded. The first to call it is used.
typedef void MapplePreloadOffer(
    const struct MapplePreloadHooks* hooks);  // NOLINT(modernize-use-using)
#define MAPPLE_PRELOAD_OFFER "mapple_preload_offer_1"
