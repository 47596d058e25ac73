#include "apply/mapping_cache.h"

namespace mapple {

const MappingCache::Key& MappingCache::key_of(const ffi::Summary& launch, const Task& task,
                                              Processor processor, VariantID shard_variant) {
  key_.assign({launch.generation, launch.number, processor.id, shard_variant});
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

const MappingCache::Mapping* MappingCache::find(const Key& key, bool rereads_names) {
  const auto found = mappings_.find(key);
  if (found == mappings_.end()) return nullptr;
  if (!rereads_names) return &found->second;
  const uint64_t uses = ++found->second.uses;
  return (uses & (uses - 1)) == 0 ? nullptr : &found->second;
}

void MappingCache::store(const Key& key, const Mapper::MapTaskOutput& output,
                         std::vector<ffi::Ruling> rulings) {
  constexpr size_t most_mappings = 1 << 16;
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

size_t MappingCache::Hash::operator()(const Key& key) const {
  size_t hash = 0;
  for (const uint64_t word : key) hash = hash * 1'000'003 + word;
  return hash;
}

}  // namespace mapple
