// Which version of the mapper each launch gets. All shards of its parent give the same answer.
#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "beacon.h"

namespace mapple {

class Rank;

// Does mapple_reload. Returns the error, or nothing.
std::string reload_mapper(Runtime* runtime, Context context, std::string_view path);

class Swaps {
 public:
  // The first shard's word that it has chosen for all of its launches below `horizon`.
  struct Lease {
    UniqueID parent = 0;
    uint64_t horizon = 0;
    // Leases may arrive in any order, so each tells how many switches there have been.
    uint64_t switches = 0;
    uint64_t last_switch_at = 0;
    ffi::Lineage lineage{};
  };

  // The version for the next launch of `parent`, unless the file is watched.
  ffi::Lineage current(const Rank& rank, const Task& parent);
  void reloaded(const Task& parent, ffi::Lineage lineage);

  ffi::Lineage choose(const Rank& rank, MapperRuntime* runtime, MapperContext context,
                      const Task& task);
  void receive(MapperRuntime* runtime, MapperContext context, const Lease& lease);

 private:
  struct Ledger {
    Lease latest;
    // By the index of the first launch that uses each.
    std::map<uint64_t, ffi::Lineage> switches;

    void record(const Lease& lease);
    std::optional<ffi::Lineage> find(uint64_t launch) const;
  };

  ffi::Lineage newest(const Rank& rank, const Task& task);
  ffi::Lineage lead(const Rank& rank, MapperRuntime* runtime, MapperContext context,
                    const Task& task, UniqueID parent);
  ffi::Lineage follow(MapperRuntime* runtime, MapperContext context, const Task& task,
                      UniqueID parent);

  std::mutex mutex_;
  std::map<std::pair<UniqueID, ShardID>, ffi::Lineage> reloads_;
  std::map<UniqueID, Ledger> ledgers_;
  Beacon leased_;
  std::optional<uint64_t> announced_;
};

}  // namespace mapple
