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
  VariantID variant = 0;
  // With the index of each one's requirement.
  std::vector<std::pair<unsigned, PhysicalInstance>> instances;
  // Carried over when the mapping is replaced.
  uint64_t uses = 0;
  std::vector<RegionRulings> rulings;
};

class MappingCache {
 public:
  // A digest of all that a mapping depends on. With 128 bits, two never collide in practice.
  class Key {
   public:
    // `shard_variant` is 0 unless the task is a shard.
    Key(const Task& task, Processor processor, VariantID shard_variant) {
      add(processor.id);
      add(shard_variant);
      for (const RegionRequirement& requirement : task.regions) {
        add(requirement.region.get_tree_id());
        add(requirement.region.get_index_space().get_id());
        add(requirement.tag);
        add(requirement.privilege, requirement.prop);
        add(requirement.redop, requirement.privilege_fields.size());
        for (const FieldID field : requirement.privilege_fields) add(field);
      }
    }

    bool operator==(const Key& other) const {
      return first_ == other.first_ && second_ == other.second_;
    }

    struct Hash {
      size_t operator()(const Key& key) const noexcept { return key.first_; }
    };

   private:
    void add(uint64_t word) {
      first_ = mix(first_ ^ word, 0x9e3779b97f4a7c15);
      second_ = mix(second_ + word, 0xd6e8feb86659fd93);
    }
    void add(uint32_t high, uint32_t low) { add(uint64_t{high} << 32 | low); }

    static uint64_t mix(uint64_t value, uint64_t factor) {
      const __uint128_t product = static_cast<__uint128_t>(value) * factor;
      return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
    }

    uint64_t first_ = 0x243f6a8885a308d3;
    uint64_t second_ = 0x13198a2e03707344;
  };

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

  std::unordered_map<Key, CachedMapping, Key::Hash> mappings_;
};

}  // namespace mapple
