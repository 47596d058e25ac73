// The hand-written loop over a whole launch, for the Rust benchmarks to call.

#include "hand_written.h"

// Writes every point's owner, last dimension fastest. A launch of rank 2 has a third extent of 1.
extern "C" void hand_written_owners(const char* name, const hand_written::Shape* shape,
                                    hand_written::Owner* __restrict out) {
  using hand_written::Coordinate;
  hand_written::with_mapping(name, *shape, [&](const auto mapping) {
    const Coordinate depth = mapping.rank == 3 ? mapping.extents[2] : 1;
    for (Coordinate x = 0; x < mapping.extents[0]; ++x) {
      for (Coordinate y = 0; y < mapping.extents[1]; ++y) {
        for (Coordinate z = 0; z < depth; ++z) {
          const Coordinate point[] = {x, y, z};
          *out++ = mapping(point);
        }
      }
    }
  });
}
