// The mapper under the file, which decides what no rule does.
#pragma once

#include "bridge.h"

namespace mapple {

struct BaseMapper {
  Mapper& mapper;
  // The same mapper, if DefaultMapper's policies tell what it will do. Null for a program's own.
  DefaultMapper* const defaults;
  // It is the MappleMapper itself, whose policies ask the rules so that a subclass can overrule.
  const bool is_self;
  const Tags tags;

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
  MAPPLE_CALL(select_task_variant)
  MAPPLE_CALL(map_inline)
  MAPPLE_CALL(map_copy)
  MAPPLE_CALL(map_partition)
  MAPPLE_CALL(map_acquire)
  MAPPLE_CALL(map_release)
  MAPPLE_CALL(configure_context)
  MAPPLE_CALL(memoize_operation)
#undef MAPPLE_CALL

  // A subclass of MappleMapper may have policies that only DefaultMapper's own map_task asks.
  bool is_subclass() const;

  // Whether its other calls go on while one waits.
  bool is_reentrant() const;

  // Whether it lets a task have the instances of an earlier one like it. Needs `defaults`.
  bool caches_mappings(MapperContext context, const Task& task) const;

  // The one that DefaultMapper prefers, or 0 if the task has none for the kind.
  VariantID best_variant(MapperContext context, const Task& task, Processor::Kind kind) const;
};

// For -mapple:base default: DefaultMapper in place of the program's mapper, which it owns and keeps
// alive for tunables and messages. Tags belong to the program, so DefaultMapper is shown none.
DefaultMapper* make_replacement_mapper(Mapper* own, Processor processor);

}  // namespace mapple
