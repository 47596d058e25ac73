// The mapper under the file, which decides what no rule does.
#pragma once

#include <mappers/default_mapper.h>

#include "bridge.h"

namespace mapple {

struct Base {
  Mapper& mapper;
  // The same mapper, if DefaultMapper's policies tell what it will do. Null for a program's own.
  DefaultMapper* const defaults;
  // It is the MappleMapper itself. Its policies then ask the rules, so a subclass can overrule
  // them.
  const bool is_self;
  // The program's tags are DefaultMapper's bits.
  const bool reads_tags;
  MapperRuntime* const runtime = mapper.runtime;

#define MAPPLE_CALL(NAME)                                                              \
  template <typename... Arguments>                                                     \
  void NAME(Arguments&&... arguments) const {                                          \
    is_self ? defaults->DefaultMapper::NAME(arguments...) : mapper.NAME(arguments...); \
  }
  MAPPLE_CALL(select_task_options)
  MAPPLE_CALL(select_sharding_functor)
  MAPPLE_CALL(slice_task)
  MAPPLE_CALL(select_tasks_to_map)
  MAPPLE_CALL(replicate_task)
  MAPPLE_CALL(map_task)
  MAPPLE_CALL(map_inline)
  MAPPLE_CALL(map_copy)
  MAPPLE_CALL(map_partition)
  MAPPLE_CALL(configure_context)
  MAPPLE_CALL(memoize_operation)
#undef MAPPLE_CALL

  // Whether its other calls go on while one waits.
  bool may_wait() const {
    return mapper.get_mapper_sync_model() != Mapper::SERIALIZED_NON_REENTRANT_MAPPER_MODEL;
  }

  // The one that DefaultMapper prefers, or 0 if the task has none for the kind.
  VariantID variant(MapperContext context, const Task& task, Processor::Kind kind) const {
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
};

}  // namespace mapple
