// The instances that earlier tasks with the same requirements got. Only a mapper whose calls run
// one at a time has one, and nothing here calls Legion.
#pragma once

#include <unordered_map>

#include "bridge.h"

namespace mapple {

class MappingCache {
 public:
  // All that a mapping depends on, from the launch's generation on.
  using Key = std::vector<uint64_t>;

  struct Mapping {
    VariantID variant = 0;
    // With the index of each one's requirement.
    std::vector<std::pair<unsigned, PhysicalInstance>> instances;
    std::vector<ffi::Ruling> rulings;
    uint64_t uses = 0;
  };

  // Valid until the next call to Legion, as is what `find` returns.
  const Key& key_of(const ffi::Summary& launch, const Task& task, Processor processor,
                    VariantID shard_variant);

  // A region may be named after its first use, so `rereads_names` misses ever more rarely.
  const Mapping* find(const Key& key, bool rereads_names);
  void store(const Key& key, const Mapper::MapTaskOutput& output, std::vector<ffi::Ruling> rulings);

 private:
  struct Hash {
    size_t operator()(const Key& key) const;
  };

  Key key_;
  std::unordered_map<Key, Mapping, Hash> mappings_;
};

}  // namespace mapple
