// The inside of one processor's MappleMapper.
#pragma once

#include <mapple/mapper.h>

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <tuple>

#include "layouts.h"
#include "mapping_cache.h"
#include "rank.h"
#include "region_names.h"
#include "slice_groups.h"
#include "stamp.h"

namespace mapple {

// What one version of the mapper says about one task.
struct TaskInfo {
  rust::Box<ffi::TaskPolicy> policy;
  ffi::TaskSummary rules;
  bool has_only_leaf_variants;
  // A bit for each kind that it has been sighted on.
  unsigned sighted = 0;
  std::set<std::pair<uint32_t, std::string>> warnings;
  MappingCache mappings;
};

// A task, with what is known of its launch.
struct Subject {
  const Task& task;
  Stamp stamp;
  std::shared_ptr<TaskInfo> info;

  const ffi::TaskPolicy& policy() const { return *info->policy; }
  const ffi::TaskSummary& rules() const { return info->rules; }
  // Whether more than one processor may take it.
  bool has_choice() const { return stamp.has_sets || rules().balance.rule != 0; }
};

// One requirement of a task that is being mapped.
struct Request {
  const Subject& subject;
  unsigned index;
  Processor processor;
  VariantID variant;
  const std::vector<PhysicalInstance>& valid_instances;
  ffi::Requirement facts;
  // `index`, and the requirements that the variant wants in the same instances.
  std::vector<unsigned> colocated = {};
  // Nothing else may rely on its instances, so that they can be freed.
  bool is_collected = false;

  const RegionRequirement& requirement() const { return subject.task.regions[index]; }
};

// Legion runs one of a mapper's calls at a time, but may switch to another at any call to the
// runtime. So no iterator, or reference into a cache, is kept across one.
class MappleMapper::Shim {
 public:
  explicit Shim(MappleMapper& mapper)
      : mapper_(mapper), runtime_(mapper.runtime), rank_(Rank::get()) {}

  Rank& rank() { return rank_; }

  // subjects.cc
  // For the calls that may be the first to see a launch: they fix its version.
  Subject begin_launch(MapperContext context, const Task& task);
  Subject subject(MapperContext context, const Task& task);
  // For the policy hooks, which map_task calls with a subject already at hand.
  template <typename Use>
  auto with_subject(MapperContext context, const Task& task, Use use) {
    return being_mapped_ != nullptr && &being_mapped_->task == &task ? use(*being_mapped_)
                                                                     : use(subject(context, task));
  }
  void sight(MapperContext context, const Subject& subject, Processor::Kind kind);
  void warn(MapperContext context, const Subject& subject, uint32_t rule,
            const std::string& message, const char* hint);

  // placement.cc
  ShardingID choose_functor(MapperContext context, const Task& task,
                            const std::vector<Processor>& shards);
  Processor initial_processor(MapperContext context, const Task& task);
  void prefer_ruled_kind(MapperContext context, const Task& task,
                         std::vector<Processor::Kind>& ranking);

  // slicing.cc
  bool slice(MapperContext context, const Task& task, const SliceTaskInput& input,
             SliceTaskOutput& output);

  // adjusted_slices.cc
  void adjust_slices(MapperContext context, const Task& task, const SliceTaskInput& input,
                     SliceTaskOutput& output);

  // scheduling.cc
  void adjust_options(MapperContext context, const Subject& subject, TaskOptions& output);
  void select_tasks(MapperContext context, const SelectMappingInput& input,
                    SelectMappingOutput& output);
  void target_processors(MapperContext context, const Subject& subject,
                         std::vector<Processor>& targets);
  bool may_be_replayed(MapperContext context, const Task& task);

  // replication.cc
  bool wants_replication(MapperContext context, const Subject& subject, Processor::Kind kind);
  bool replicate(MapperContext context, const Task& task, ReplicateTaskOutput& output);

  // mapping.cc
  void map(MapperContext context, const Task& task, const MapTaskInput& input,
           MapTaskOutput& output);

  // must_epoch.cc
  // False if the rules cannot place the tasks.
  bool place_epoch(MapperContext context, const std::vector<std::set<const Task*>>& groups,
                   Processor::Kind kind, std::map<const Task*, Processor>& processors);
  // `memory` is DefaultMapper's choice.
  Memory constrain_shared_instance(MapperContext context, const Task& task, unsigned index,
                                   const std::vector<Processor>& processors, Memory memory,
                                   LayoutConstraintSet& constraints);

  // reuse.cc
  // DefaultMapper reuses a valid instance whatever its layout, so it must not see those that
  // another task's Layout rule made: code with no rule may count on the usual strides.
  void hide_ruled_layouts(MapperContext context, const RegionRequirement& requirement,
                          std::vector<PhysicalInstance>& instances);
  void hide_ruled_layouts(MapperContext context, const Task& task, MapTaskInput& input);
  void hide_compact_layouts(MapperContext context, std::vector<PhysicalInstance>& instances);

 private:
  // subjects.cc
  std::shared_ptr<TaskInfo> info(MapperContext context, const Task& task, uint64_t version,
                                 AddressSpace holder);
  uint64_t first_sound_version(MapperContext context, const Task& task, ffi::Lineage lineage);

  // placement.cc
  static bool is_placeable(const Subject& subject);
  ffi::Place parent_place(const Task& task) const;
  Domain launch_space(MapperContext context, const Task& task) const;
  std::optional<rust::Box<ffi::LaunchPlan>> plan(const Subject& subject,
                                                 const Bounds& bounds) const;
  Processor next_processor(const Task& task, ffi::Kind kind);

  // slicing.cc
  static std::vector<int64_t> boxes_of(const Domain& domain);

  // adjusted_slices.cc
  void separate_concurrent_points(const Subject& subject, SliceTaskOutput& output) const;

  // scheduling.cc
  std::vector<Processor> candidates(const Subject& subject) const;
  static const char* why_it_cannot_wait(const Subject& subject);
  static bool is_counted(const Subject& subject);

  // mapping.cc
  void map_regions(MapperContext context, const Subject& subject, const MapTaskInput& input,
                   MapTaskOutput& output, std::vector<RegionRulings>& rulings);
  // False if there is no such mapping, or if Legion has collected one of its instances.
  bool map_as_before(MapperContext context, const Subject& subject, const MappingCache::Key& key,
                     MapTaskOutput& output, std::vector<RegionRulings>& rulings);
  std::vector<RegionRulings> map_by_rules(MapperContext context, const Subject& subject,
                                          const MapTaskInput& input, MapTaskOutput& output,
                                          bool& is_repeatable);
  ffi::Requirement describe(MapperContext context, const Subject& subject, unsigned index,
                            Processor processor);

  // log.cc
  void log(MapperContext context, const Subject& subject, const MapTaskOutput& output,
           const std::vector<RegionRulings>& rulings);

  // instances.cc
  // False if the requirement is left to DefaultMapper. Clears `is_repeatable` if a better memory
  // was full.
  bool map_requirement(MapperContext context, Request& request, const VariantInfo& variant,
                       std::vector<PhysicalInstance>& instances, RegionRulings& rulings,
                       bool& is_repeatable);
  bool allocate(MapperContext context, const Request& request, Memory memory,
                std::vector<PhysicalInstance>& instances, RegionRulings& rulings,
                size_t& footprint);
  std::optional<PhysicalInstance> find_or_create(MapperContext context, const Request& request,
                                                 Memory memory, const FieldGroup& group,
                                                 const ffi::Layout& layout, size_t& footprint);
  void warn_of_overruled_layout(MapperContext context, const Subject& subject, uint32_t rule,
                                const ffi::Requirement& facts);

  // reuse.cc
  bool is_hidden(MapperContext context, const RegionRequirement& requirement,
                 const PhysicalInstance& instance);
  // Until a Layout rule has made an instance on this rank, there is nothing to hide.
  static inline std::atomic<bool> has_made_layouts_ = false;

  MappleMapper& mapper_;
  MapperRuntime* const runtime_;
  Rank& rank_;
  // That of a map_task call which has not returned, or null.
  const Subject* being_mapped_ = nullptr;
  // By version, task, number of requirements, and how it was launched.
  std::map<std::tuple<uint64_t, TaskID, size_t, unsigned>, std::shared_ptr<TaskInfo>> infos_;
  std::vector<uint64_t> cached_versions_;
  std::map<std::pair<TypeTag, Domain>, IndexSpace> slice_spaces_;
  SliceGroups slice_groups_;
  std::unordered_map<LayoutConstraintID, bool> unusual_layouts_;
  std::array<size_t, processor_kinds.size()> turns_{};
  // The tasks that wait for a slot on this processor, and each distinct claim once.
  std::unordered_map<const Task*, const Claim*> held_;
  std::set<Claim> claims_;
};

}  // namespace mapple
