// What only the rank that launched a task, or only one callback, can know of it.
#pragma once

#include "mapper_call.h"

namespace mapple {

// Ends Mapple's part of a launch's mapper_data, and tags the tunable that a reload asks for.
constexpr uint64_t mapple_mark = 0x31'65'6c'70'70'61'4d'ff;

// A launch gets this in a run that may swap mappers, if a function reads its replicated parent, if
// a feature sets one of its rules aside, if an ancestor shares its data, or if a trace's recording
// bears on its rules. It follows the program's own bytes in mapper_data, which Legion copies to
// slices, points and shards on any rank. The base mapper may overwrite it.
struct LaunchMetadata {
  ffi::Lineage lineage{};
  // The same for all shards of a replicated task, unlike get_unique_id().
  UniqueID launch = 0;
  uint64_t features = 0;
  ffi::Recording recording{};
  bool has_replicated_parent = false;
  bool children_avoid_collectives = false;
  bool has_sharing_ancestor = false;
  uint64_t end = mapple_mark;

  static std::optional<LaunchMetadata> read(const Mappable& op);
  // As it would start, for one that has none.
  static LaunchMetadata of(const Rank& rank, const Mappable& op);
  void attach(const MapperCall& call, const Mappable& op) const;
};

// Null on another rank, where Legion stands in for the parent with a shard that may have ended.
const Task* local_parent(const Rank& rank, const Mappable& op);
ffi::Parent as_parent(const Rank& rank, const Task& task);

// Whether a task above it has one of its region trees without exclusive coherence. A task knows
// only after `note_sharing_ancestor` on its parent's rank, as ancestors elsewhere may have ended.
bool has_sharing_ancestor(const Mappable& op);
void note_sharing_ancestor(const MapperCall& call, const Task& task);

// These two attach what they find out.
ffi::Lineage lineage_of(const MapperCall& call, const Mappable& op);
bool has_replicated_parent(const MapperCall& call, const Mappable& op);

}  // namespace mapple
