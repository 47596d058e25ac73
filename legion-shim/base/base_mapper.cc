#include "base/base_mapper.h"

#include <mapple/mapper.h>

namespace mapple {

bool BaseMapper::is_subclass() const { return is_self && typeid(mapper) != typeid(MappleMapper); }

bool BaseMapper::is_reentrant() const {
  return mapper.get_mapper_sync_model() != Mapper::SERIALIZED_NON_REENTRANT_MAPPER_MODEL;
}

bool BaseMapper::caches_mappings(MapperContext context, const Task& task) const {
  struct Protected : DefaultMapper {
    using DefaultMapper::DEFAULT_CACHE_POLICY_ENABLE;
  };
  return defaults->default_policy_select_task_cache_policy(context, task) ==
         Protected::DEFAULT_CACHE_POLICY_ENABLE;
}

VariantID BaseMapper::best_variant(MapperContext context, const Task& task,
                                   Processor::Kind kind) const {
  MapperRuntime* const runtime = mapper.runtime;
  std::vector<VariantID> variants;
  runtime->find_valid_variants(context, task.task_id, variants, kind);
  VariantID best = 0;
  for (const VariantID next : variants) {
    best = best == 0 || defaults == nullptr
               ? std::max(best, next)
               : defaults->default_policy_select_best_variant(
                     context, task, kind, best, next,
                     runtime->find_execution_constraints(context, task.task_id, best),
                     runtime->find_execution_constraints(context, task.task_id, next),
                     runtime->find_task_layout_constraints(context, task.task_id, best),
                     runtime->find_task_layout_constraints(context, task.task_id, next));
  }
  return best;
}

}  // namespace mapple
