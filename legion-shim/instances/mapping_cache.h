// The instances that earlier tasks with the same requirements got.
#pragma once

#include <unordered_map>

#include "../launches/launches.h"

namespace mapple {

class MappingCache {
 public:
  // All that a mapping depends on, from the subject's generation on.
  using Key = std::vector<uint64_t>;

  struct Mapping {
    VariantID variant;
    std::vector<Instances> instances;
    std::vector<ffi::Ruling> rulings;
  };

  static Key key_of(const Subject& subject, const Task& task, Processor processor,
                    VariantID shard_variant) {
    Key key;
    key.reserve(4 + 6 * task.regions.size());
    key.insert(key.end(), {subject.generation, subject.number, processor.id, shard_variant});
    for (const RegionRequirement& it : task.regions) {
      key.insert(key.end(), {it.region.get_tree_id(), it.region.get_index_space().get_id(), it.tag,
                             uint64_t{it.privilege} << 32 | it.prop,
                             uint64_t(it.redop) << 32 | it.privilege_fields.size()});
      key.insert(key.end(), it.privilege_fields.begin(), it.privilege_fields.end());
    }
    return key;
  }

  // A region may be named after its first use, so `rereads` misses ever more rarely.
  std::shared_ptr<const Mapping> find(const Key& key, bool rereads) {
    const std::lock_guard lock(mutex_);
    const auto found = entries_.find(key);
    if (found == entries_.end()) return nullptr;
    const uint64_t uses = ++found->second.uses;
    return rereads && (uses & (uses - 1)) == 0 ? nullptr : found->second.mapping;
  }

  void store(const Key& key, Mapping mapping) {
    const std::lock_guard lock(mutex_);
    if (entries_.size() >= most_entries ||
        (!entries_.empty() && entries_.begin()->first.front() < key.front()))
      entries_.clear();
    entries_[key].mapping = std::make_shared<Mapping>(std::move(mapping));
  }

 private:
  static constexpr size_t most_entries = 1 << 16;

  struct Entry {
    std::shared_ptr<const Mapping> mapping;
    uint64_t uses = 0;
  };

  struct Hash {
    size_t operator()(const Key& key) const {
      return std::hash<std::string_view>()(
          {reinterpret_cast<const char*>(key.data()), 8 * key.size()});
    }
  };

  std::mutex mutex_;
  std::unordered_map<Key, Entry, Hash> entries_;
};

}  // namespace mapple
