#include "compat/versions.h"

namespace mapple::compat {
namespace {

// Only later versions of Legion name it.
template <typename Input>
auto copy_processor(Input& to, const Input& from, int) -> decltype(void(to.processor)) {
  to.processor = from.processor;
}
template <typename Input>
void copy_processor(Input&, const Input&, long) {}

template <int RANK, typename Type>
Rect<RANK> tight_bounds(DomainT<RANK, Type> sparse) {
  Internal::RtEvent(sparse.make_valid()).wait();
  return sparse.tighten().bounds;
}

}  // namespace

MapperEvent as_mapper_event(Realm::Event event) {
  MapperEvent same;
  static_assert(sizeof same == sizeof event.id);
  std::memcpy(static_cast<void*>(&same), &event.id, sizeof same);
  return same;
}

bool is_in_registration_callback() { return Internal::inside_registration_callback != 0; }

bool has_default_coordinates(TypeTag type) {
#define MAPPLE_IS_DEFAULT(RANK) type == Internal::NT_TemplateHelper::encode_tag<RANK, coord_t>() ||
  return LEGION_FOREACH_N(MAPPLE_IS_DEFAULT) false;
#undef MAPPLE_IS_DEFAULT
}

Domain tightened(const Domain& sparse) {
#define MAPPLE_TIGHTEN_AS(RANK, TYPE)                                          \
  if (sparse.is_type == Internal::NT_TemplateHelper::encode_tag<RANK, TYPE>()) \
    return tight_bounds(DomainT<RANK, TYPE>(sparse));
#define MAPPLE_TIGHTEN(RANK) \
  MAPPLE_TIGHTEN_AS(RANK, int) MAPPLE_TIGHTEN_AS(RANK, unsigned) MAPPLE_TIGHTEN_AS(RANK, coord_t)
  LEGION_FOREACH_N(MAPPLE_TIGHTEN)
#undef MAPPLE_TIGHTEN
#undef MAPPLE_TIGHTEN_AS
  return sparse;
}

Mapper::SelectMappingInput without_tasks(const Mapper::SelectMappingInput& input) {
  Mapper::SelectMappingInput empty = {};
  copy_processor(empty, input, 0);
  return empty;
}

}  // namespace mapple::compat
