#include "compat/copy_guard.h"

#include <dlfcn.h>

#include <deque>

#include "compat/imports.h"
#include "compat/workarounds.h"

// Of packaging/intercept.cc, which the calls of a static Legion pass through.
extern "C" [[gnu::weak]] void* mapple_copy_routes[3][3];

namespace mapple::compat {
namespace {

using Fields = std::vector<Realm::CopySrcDstField>;

bool cuts_copies = false, empties_skipped_copies = false;
const ffi::Recorder* copy_recorder = nullptr;

// The latest that Realm was given: what each waits for, and its end.
struct IssuedCopies {
  std::mutex mutex;
  std::deque<std::pair<Realm::Event, Realm::Event>> events;
};
IssuedCopies& issued = *new IssuedCopies;

bool has_triggered(Realm::Event event) {
  bool is_poisoned = false;
  return event.has_triggered_faultaware(is_poisoned);
}

Realm::Event note_issued(Realm::Event after, Realm::Event done) {
  constexpr size_t most = 1 << 16;
  const std::lock_guard lock(issued.mutex);
  auto& events = issued.events;
  while (events.size() >= most || (!events.empty() && has_triggered(events.front().second)))
    events.pop_front();
  return events.emplace_back(after, done).second;
}

Processor local_processor() {
  static const Processor here =
      Machine::ProcessorQuery(Machine::get_machine()).local_address_space().first();
  return here;
}

bool is_wide_and_remote(const Fields& fields) {
  static const size_t most =
      is_on("wide-copy-overflows") ? ffi::most_remote_copy_fields() : SIZE_MAX;
  const auto is_remote = [](const Realm::CopySrcDstField& field) {
    return field.inst.exists() && field.inst.address_space() != local_processor().address_space();
  };
  return fields.size() > most && std::any_of(fields.begin(), fields.end(), is_remote);
}

template <int N, typename T>
struct CopyGuard {
  using Space = Realm::IndexSpace<N, T>;
  using Indirections = std::vector<const typename Realm::CopyIndirection<N, T>::Base*>;
  using Pieces = std::vector<const Realm::InstancePieceList<N, T>*>;

  static Realm::Event copy(const Space* space, const Fields& sources, const Fields& targets,
                           const Indirections& indirections,
                           const Realm::ProfilingRequestSet& requests, Realm::Event after,
                           int priority) {
    // Legion poisons a copy whose predicate is false. An empty one still gives it its report.
    bool is_poisoned = false;
    const bool is_skipped = after.has_triggered_faultaware(is_poisoned) && is_poisoned;
    if (is_skipped && empties_skipped_copies) {
      const Space nothing = Space::make_empty();
      return original(&nothing, {}, {}, {}, requests, after, priority);
    }
    if (copy_recorder != nullptr && !is_skipped) count(*space, sources, targets, indirections);
    const auto pieces = cuts_copies ? cut(*space, sources, targets, !indirections.empty())
                                    : rust::Vec<ffi::CopyPiece>();
    if (pieces.empty())
      return note_issued(
          after, original(space, sources, targets, indirections, requests, after, priority));
    std::vector<Realm::Event> done;
    for (const ffi::CopyPiece& piece : pieces) {
      Space part = *space;
      for (int axis = 0; axis < N; ++axis) {
        part.bounds.lo[axis] = piece.corners[axis];
        part.bounds.hi[axis] = piece.corners[N + axis];
      }
      const auto some = [&](const Fields& all) {
        return Fields(all.data() + piece.first_field, all.data() + piece.end_field);
      };
      // Legion expects one report. The pieces of a scatter may write to the same element.
      done.push_back(original(&part, some(sources), some(targets), indirections,
                              done.empty() ? requests : Realm::ProfilingRequestSet(),
                              indirections.empty() || done.empty() ? after : done.back(),
                              priority));
    }
    return note_issued(after, Realm::Event::merge_events(done));
  }

  static inline decltype(&copy) original = nullptr;

  static void count(const Space& space, const Fields& sources, const Fields& targets,
                    const Indirections& indirections) {
    const auto memory_of = [&](const Realm::CopySrcDstField& field) -> uint64_t {
      if (field.indirect_index < 0) return field.inst.get_location().id;
      // Legion makes no other sort, and its list is in one place whatever it points into.
      using Unstructured = typename Realm::CopyIndirection<N, T>::template Unstructured<1, int>;
      std::set<Memory> all;
      for (const auto it :
           static_cast<const Unstructured*>(indirections[field.indirect_index])->insts)
        all.insert(it.get_location());
      return all.size() == 1 ? all.begin()->id : 0;
    };
    std::map<std::pair<uint64_t, uint64_t>, uint64_t> sizes;
    for (size_t at = 0; at < std::min(sources.size(), targets.size()); ++at) {
      const bool is_fill = !sources[at].inst.exists() && sources[at].indirect_index < 0;
      if (!is_fill) sizes[{memory_of(sources[at]), memory_of(targets[at])}] += sources[at].size;
    }
    if (sizes.empty() || space.bounds.empty()) return;
    const bool is_known = space.is_valid();
    const uint64_t points = is_known ? space.volume() : space.bounds.volume();
    for (const auto& [ends, size] : points > 0 ? sizes : decltype(sizes)())
      copy_recorder->count_copy({ends.first, ends.second, points * size}, !is_known);
  }

  static rust::Vec<ffi::CopyPiece> cut(const Space& space, const Fields& sources,
                                       const Fields& targets, bool is_indirect) {
    static const size_t most = ffi::most_copy_entries(N);
    const bool is_remote = is_wide_and_remote(sources) || is_wide_and_remote(targets);
    if (space.bounds.empty() || (!is_remote && space.bounds.volume() <= most / targets.size()))
      return {};
    // The layout of an indirection's own instance is not in reach.
    Layouts layouts{is_indirect};
    for (const Fields* fields : {&sources, &targets}) {
      for (const Realm::CopySrcDstField& field : *fields) layouts.add(field);
    }
    if (!layouts.is_strided && !is_remote) return {};
    const Space listed = layouts.is_strided ? space : Space(space.bounds);
    Internal::RtEvent(listed.make_valid()).wait();
    std::vector<int64_t> boxes;
    std::vector<uint8_t> splits;
    for (Realm::IndexSpaceIterator<N, T> it(listed); it.valid; it.step()) {
      for (const auto& corner : {it.rect.lo, it.rect.hi}) {
        for (int axis = 0; axis < N; ++axis) boxes.push_back(corner[axis]);
      }
      splits.push_back(layouts.is_strided && layouts.splits(it.rect));
    }
    return ffi::copy_pieces(view(boxes), view(splits), targets.size(), is_remote);
  }

  struct Layouts {
    // Unless every field's elements are adjacent along one and the same dimension.
    bool is_strided;
    int adjacent_along = -1;
    Pieces compact = {};

    void add(const Realm::CopySrcDstField& field) {
      if (!field.inst.exists()) return;
      // Realm fetches another rank's layout anyway, and it has been made before it is used.
      if (!field.inst.fetch_metadata(local_processor()).has_triggered()) {
        is_strided = true;
        return;
      }
      const auto& layout =
          *static_cast<const Realm::InstanceLayout<N, T>*>(field.inst.get_layout());
      const auto& list = layout.piece_lists[layout.fields.at(field.field_id).list_idx];
      if (list.pieces.size() > 1 && !contains(compact, &list)) compact.push_back(&list);
      if (list.pieces.empty() ||
          list.pieces[0]->layout_type != Realm::PieceLayoutTypes::AffineLayoutType)
        return;
      const auto& strides =
          static_cast<const Realm::AffineLayoutPiece<N, T>*>(list.pieces[0])->strides;
      if (adjacent_along < 0) {
        adjacent_along = 0;
        for (int axis = 1; axis < N; ++axis) {
          if (strides[axis] < strides[adjacent_along]) adjacent_along = axis;
        }
      }
      is_strided |= strides[adjacent_along] != field.size;
    }

    bool splits(const Realm::Rect<N, T>& rect) const {
      return std::any_of(compact.begin(), compact.end(), [&](const auto* list) {
        const auto* piece = list->find_piece(rect.lo);
        return piece == nullptr || !piece->bounds.contains(rect);
      });
    }
  };
};

// One of Realm's functions, for some dimensions and type of coordinate.
struct Route {
  int dimensions;
  std::string symbol;
  void* guard;
  void** original;
  bool is_guarded = false;
};

template <int N, typename T>
Route route_of(char type) {
  const std::string arguments = "ILi" + std::to_string(N) + "E" + type + "E";
  return {N,
          "_ZNK5Realm10IndexSpace" + arguments +
              "4copyERKSt6vectorINS_15CopySrcDstFieldESaIS3_EES7_RKS2_IPKNS_15CopyIndirection" +
              arguments + "4BaseESaISC_EERKNS_19ProfilingRequestSetENS_5EventEi",
          reinterpret_cast<void*>(&CopyGuard<N, T>::copy),
          reinterpret_cast<void**>(&CopyGuard<N, T>::original)};
}

}  // namespace

bool is_copying() {
  const std::lock_guard lock(issued.mutex);
  return std::any_of(issued.events.begin(), issued.events.end(), [](const auto& copy) {
    return !has_triggered(copy.second) && has_triggered(copy.first);
  });
}

unsigned guard_copies(bool cuts, const ffi::Recorder* recorder) {
  cuts_copies = cuts && is_on("strided-copy-overflows");
  empties_skipped_copies = cuts && is_on("skipped-copy-freed-early");
  copy_recorder = recorder;
  if (!cuts_copies && recorder == nullptr) return LEGION_MAX_DIM;
#define MAPPLE_ROUTES(N) \
  route_of<N, int>('i'), route_of<N, unsigned>('j'), route_of<N, long long>('x'),
  std::vector<Route> routes{LEGION_FOREACH_N(MAPPLE_ROUTES)};
#undef MAPPLE_ROUTES
  for (size_t at = 0; at < routes.size(); ++at) {
    Route& route = routes[at];
    *route.original = dlsym(RTLD_NEXT, route.symbol.c_str());
    if (*route.original != nullptr || mapple_copy_routes == nullptr || at >= 9) continue;
    void*& linked = mapple_copy_routes[at / 3][at % 3];
    route.is_guarded = linked != nullptr;
    if (route.is_guarded) *route.original = std::exchange(linked, route.guard);
  }
  bool has_other_overload = false;
  redirect_imports([&](const char* symbol, bool is_own) -> void* {
    if (std::strncmp(symbol, routes[0].symbol.c_str(), std::strlen("_ZNK5Realm10IndexSpaceI")) != 0)
      return nullptr;
    // A later Legion may call the one that takes rvalues.
    has_other_overload |= !is_own && std::strstr(symbol, "4copyEOSt6vector") != nullptr;
    for (Route& route : routes) {
      if (route.symbol != symbol || *route.original == nullptr) continue;
      route.is_guarded = true;
      return route.guard;
    }
    return nullptr;
  });
  const auto missed =
      std::find_if(routes.begin(), routes.end(), [](const Route& it) { return !it.is_guarded; });
  return has_other_overload ? 0 : missed == routes.end() ? LEGION_MAX_DIM : missed->dimensions - 1;
}

}  // namespace mapple::compat
