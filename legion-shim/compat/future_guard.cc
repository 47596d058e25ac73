#include "compat/future_guard.h"

#include "compat/imports.h"
#include "compat/internal_headers.h"
#include "compat/workarounds.h"

#ifdef MAPPLE_SEES_INTERNALS

[[gnu::weak]] extern void* mapple_replicated_map_table[] asm(
    "_ZTVN6Legion8Internal17ReplFutureMapImplE");

namespace mapple::compat {
namespace {

using Internal::FutureImpl;
using Internal::FutureMapImpl;

// True if it had none. A rank's shards share their futures.
bool set_producer(FutureImpl& future, const FutureMapImpl& map) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (future.producer_op != nullptr) return false;
  const_cast<Internal::TaskContext*&>(future.context) = map.context;
  const_cast<GenerationID&>(future.op_gen) = map.op_gen;
  const_cast<int&>(future.producer_depth) = map.op_depth;
  const_cast<UniqueID&>(future.producer_uid) = map.op_uid;
  const_cast<Internal::Operation*&>(future.producer_op) = map.op;
  return true;
}

Future (*original_get_future)(FutureMapImpl*, const DomainPoint&, bool,
                              Internal::RtEvent*) = nullptr;

Future get_future_with_producer(FutureMapImpl* map, const DomainPoint& point, bool is_internal,
                                Internal::RtEvent* arrival) {
  Future future = original_get_future(map, point, is_internal, arrival);
  FutureImpl* const it = impl_of<FutureImpl>(future);
  // The future gives this reference back when it is deleted.
  if (!is_internal && it != nullptr && map->op != nullptr && set_producer(*it, *map))
    map->op->add_mapping_reference(map->op_gen);
  return future;
}

}  // namespace

void guard_shared_futures() {
  void** const table = mapple_replicated_map_table;
  if (!is_on("moved-point-unpairs-waits") || !can_replace_in(table)) return;
  replace_virtual(table, &FutureMapImpl::get_future, &get_future_with_producer,
                  original_get_future);
}

}  // namespace mapple::compat

#else

void mapple::compat::guard_shared_futures() {}

#endif
