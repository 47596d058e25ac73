// The instances that earlier tasks with the same requirements got. Only a mapper whose calls run
// one at a time has one, and nothing here calls Legion.
#pragma once

#include <unordered_map>

#include "../launches/launches.h"

namespace mapple {

class MappingCache {
 public:
  // All that a mapping depends on, from the subject's generation on.
  using Key = std::vector<uint64_t>;

  struct Mapping {
    VariantID variant = 0;
    // With the index of each one's requirement.
    std::vector<std::pair<unsigned, PhysicalInstance>> instances;
    std::vector<ffi::Ruling> rulings;
    uint64_t uses = 0;
  };

  // Valid until the next call to Legion, as is what `find` returns.
  const Key& key_of(const Subject& subject, const Task& task, Processor processor,
                    VariantID shard_variant) {
    key_.assign({subject.generation, subject.number, processor.id, shard_variant});
    for (const RegionRequirement& it : task.regions) {
      for (const uint64_t word : std::initializer_list<uint64_t>{
               it.region.get_tree_id(), it.region.get_index_space().get_id(), it.tag,
               uint64_t{it.privilege} << 32 | it.prop,
               uint64_t(it.redop) << 32 | it.privilege_fields.size()})
        key_.push_back(word);
      for (const FieldID field : it.privilege_fields) key_.push_back(field);
    }
    return key_;
  }

  // A region may be named after its first use, so `rereads` misses ever more rarely.
  const Mapping* find(const Key& key, bool rereads) {
    const auto found = mappings_.find(key);
    if (found == mappings_.end()) return nullptr;
    const uint64_t uses = rereads ? ++found->second.uses : 3;
    return (uses & (uses - 1)) == 0 ? nullptr : &found->second;
  }

  void store(const Key& key, const Mapper::MapTaskOutput& output,
             std::vector<ffi::Ruling> rulings) {
    if (mappings_.size() >= most_mappings ||
        (!mappings_.empty() && mappings_.begin()->first.front() < key.front()))
      mappings_.clear();
    Mapping& mapping = mappings_[key];
    mapping = {output.chosen_variant, {}, std::move(rulings), mapping.uses};
    for (unsigned index = 0; index < output.chosen_instances.size(); ++index) {
      for (const PhysicalInstance& instance : output.chosen_instances[index])
        mapping.instances.emplace_back(index, instance);
    }
  }

 private:
  static constexpr size_t most_mappings = 1 << 16;

  struct Hash {
    size_t operator()(const Key& key) const {
      size_t hash = 0;
      for (const uint64_t word : key) hash = hash * 1'000'003 + word;
      return hash;
    }
  };

  Key key_;
  std::unordered_map<Key, Mapping, Hash> mappings_;
};

}  // namespace mapple
