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

// Calls `work` with the sparse domain as Realm has it.
template <typename Work>
void with_space(const Domain& sparse, Work work) {
  const auto call = [&](auto space) {
    if (const Internal::RtEvent valid(space.make_valid()); !valid.has_triggered()) valid.wait();
    work(space);
  };
#define MAPPLE_CALL_AS(RANK, TYPE)                                             \
  if (sparse.is_type == Internal::NT_TemplateHelper::encode_tag<RANK, TYPE>()) \
    return call(DomainT<RANK, TYPE>(sparse));
#define MAPPLE_CALL(RANK) \
  MAPPLE_CALL_AS(RANK, int) MAPPLE_CALL_AS(RANK, unsigned) MAPPLE_CALL_AS(RANK, coord_t)
  LEGION_FOREACH_N(MAPPLE_CALL)
#undef MAPPLE_CALL
#undef MAPPLE_CALL_AS
}

template <int RANK, typename Type>
Domain tight_bounds(const DomainT<RANK, Type>& space) {
  return Rect<RANK>(space.tighten().bounds);
}

template <int RANK, typename Type>
void add_boxes(const DomainT<RANK, Type>& space, std::vector<int64_t>& boxes) {
  for (Realm::IndexSpaceIterator<RANK, Type> it(space); it.valid; it.step()) {
    for (const auto& corner : {it.rect.lo, it.rect.hi}) {
      for (int axis = 0; axis < RANK; ++axis) boxes.push_back(corner[axis]);
    }
  }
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
  Domain tight = sparse;
  with_space(sparse, [&](const auto& space) { tight = tight_bounds(space); });
  return tight;
}

std::vector<int64_t> boxes_of(const Domain& domain) {
  if (domain.dense()) return {domain.rect_data, domain.rect_data + std::ptrdiff_t{2} * domain.dim};
  std::vector<int64_t> boxes;
  with_space(domain, [&](const auto& space) { add_boxes(space, boxes); });
  return boxes;
}

Mapper::SelectMappingInput without_tasks(const Mapper::SelectMappingInput& input) {
  Mapper::SelectMappingInput empty = {};
  copy_processor(empty, input, 0);
  return empty;
}

}  // namespace mapple::compat
