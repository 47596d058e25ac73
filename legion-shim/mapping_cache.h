// The instances that earlier tasks with the same requirements got.
#pragma once

#include <unordered_map>
#include <vector>

#include "bridge.h"

namespace mapple {

// The rules that decided one requirement; 0 where none did.
struct RegionRulings {
  uint32_t memory = 0;
  uint32_t layout = 0;
  uint32_t collect = 0;
  bool exact = false;
};

struct CachedMapping {
  std::vector<std::vector<PhysicalInstance>> instances;
  std::vector<RegionRulings> rulings;
  // Carried over when the mapping is replaced.
  uint64_t uses = 0;
};

class MappingCache {
 public:
  using Key = std::vector<uint64_t>;

  static Key key(const Task& task, Processor processor, VariantID variant) {
    Key key;
    key.reserve(2 + 12 * task.regions.size());
    key.insert(key.end(), {processor.id, variant});
    for (const RegionRequirement& requirement : task.regions) {
      const LogicalRegion region = requirement.region;
      key.insert(key.end(),
                 {region.get_tree_id(), region.get_index_space().get_id(),
                  static_cast<uint64_t>(requirement.privilege),
                  static_cast<uint64_t>(requirement.prop), static_cast<uint64_t>(requirement.redop),
                  requirement.tag, requirement.privilege_fields.size()});
      key.insert(key.end(), requirement.privilege_fields.begin(),
                 requirement.privilege_fields.end());
    }
    return key;
  }

  // Valid only until the next call to Legion.
  CachedMapping* find(const Key& key) {
    const auto found = mappings_.find(key);
    return found != mappings_.end() ? &found->second : nullptr;
  }

  CachedMapping& at(const Key& key) {
    if (mappings_.size() >= most_mappings) mappings_.clear();
    return mappings_[key];
  }

 private:
  static constexpr size_t most_mappings = 1 << 14;

  struct Hash {
    size_t operator()(const Key& key) const {
      size_t hash = 0;
      for (const uint64_t word : key) hash = (hash + word) * 0x9e3779b97f4a7c15 + (hash >> 32);
      return hash;
    }
  };

  std::unordered_map<Key, CachedMapping, Hash> mappings_;
};

}  // namespace mapple
