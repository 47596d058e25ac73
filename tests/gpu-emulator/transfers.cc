// Drives Realm's fills, copies and reductions through every pair of memories and layouts, and
// checks each element that arrives. Run it with `scripts/with-legion --gpus 2`.
#include <realm.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <vector>

namespace {

using namespace Realm;

constexpr Processor::TaskFuncID main_task_id = Processor::TASK_ID_FIRST_AVAILABLE;
constexpr ReductionOpID sum_id = 1;

struct Sum {
  using LHS = long;
  using RHS = long;
  static constexpr long identity = 0;
  template <bool Exclusive>
  void apply(long& total, long term) const {
    __atomic_fetch_add(&total, term, __ATOMIC_RELAXED);
  }
  template <bool Exclusive>
  void fold(long& total, long term) const {
    apply<Exclusive>(total, term);
  }
};

// Realm fills a word with a kernel, and a field of any other size with strided memsets.
using Triple = std::array<int, 3>;
constexpr FieldID word = 0, triple = 1;

struct Layout {
  bool array_of_structs, c_order;
};
constexpr std::array<Layout, 4> layouts{
    {{false, false}, {false, true}, {true, false}, {true, true}}};

template <int N>
RegionInstance create(Memory memory, const Rect<N>& bounds, Layout layout) {
  std::array<int, N> order{};
  for (int axis = 0; axis < N; ++axis) order[axis] = layout.c_order ? N - 1 - axis : axis;
  const InstanceLayoutConstraints fields({word, triple}, {sizeof(long), sizeof(Triple)},
                                         layout.array_of_structs ? 1 : 0);
  const std::unique_ptr<InstanceLayoutGeneric> chosen(
      InstanceLayoutGeneric::choose_instance_layout<N, int>(IndexSpace<N>(bounds), fields,
                                                            order.data()));
  RegionInstance instance;
  RegionInstance::create_instance(instance, memory, *chosen, {}).wait();
  return instance;
}

std::vector<CopySrcDstField> both_fields(RegionInstance instance) {
  std::vector<CopySrcDstField> fields(2);
  fields[0].set_field(instance, word, sizeof(long));
  fields[1].set_field(instance, triple, sizeof(Triple));
  return fields;
}

// Sends numbered elements from `host` to `first`. Fills `second`, copies the interior of `first`
// over it, adds all of `first` to it, and brings it back. Returns the number of wrong elements.
template <int N>
int round_trip(Memory host, Memory first, Layout first_layout, Memory second,
               Layout second_layout) {
  Rect<N> bounds, interior;
  for (int axis = 0; axis < N; ++axis) {
    bounds.lo[axis] = 0, bounds.hi[axis] = 4 + axis;
    interior.lo[axis] = 1, interior.hi[axis] = 3 + axis;
  }
  const RegionInstance input = create(host, bounds, layouts[0]),
                       output = create(host, bounds, layouts[0]);
  const RegionInstance source = create(first, bounds, first_layout),
                       target = create(second, bounds, second_layout);
  int number = 0;
  for (PointInRectIterator<N> point(bounds); point.valid; point.step()) {
    ++number;
    AffineAccessor<long, N>(input, word)[point.p] = number;
    AffineAccessor<Triple, N>(input, triple)[point.p] = {number, -number, 7};
  }

  const long word_fill = 1L << 40;
  const Triple triple_fill{-1, -2, -3};
  std::vector<CopySrcDstField> fills(2);
  fills[0].set_fill(word_fill);
  fills[1].set_fill(triple_fill);
  CopySrcDstField sum = both_fields(target)[0];
  sum.set_redop(sum_id, false);

  const IndexSpace<N> all(bounds), inside(interior);
  Event done = all.copy(both_fields(input), both_fields(source), {});
  done = all.copy(fills, both_fields(target), {}, done);
  done = inside.copy(both_fields(source), both_fields(target), {}, done);
  done = all.copy({both_fields(source)[0]}, {sum}, {}, done);
  all.copy(both_fields(target), both_fields(output), {}, done).wait();

  int wrong = 0;
  number = 0;
  for (PointInRectIterator<N> point(bounds); point.valid; point.step()) {
    ++number;
    const bool copied = interior.contains(point.p);
    wrong +=
        AffineAccessor<long, N>(output, word)[point.p] != number + (copied ? number : word_fill);
    wrong += AffineAccessor<Triple, N>(output, triple)[point.p] !=
             (copied ? Triple{number, -number, 7} : triple_fill);
  }
  for (RegionInstance instance : {input, output, source, target}) instance.destroy();
  return wrong;
}

std::vector<Memory> memories(Memory::Kind kind, AddressSpace node) {
  std::vector<Memory> found;
  Machine::MemoryQuery query(Machine::get_machine());
  for (Memory memory : query.only_kind(kind)) {
    if (memory.address_space() == node && memory.capacity() > 0) found.push_back(memory);
  }
  return found;
}

void main_task(const void*, size_t, const void*, size_t, Processor) {
  const auto last = static_cast<AddressSpace>(Machine::get_machine().get_address_space_count() - 1);
  const Memory host = memories(Memory::SYSTEM_MEM, 0).at(0);
  const std::array firsts{host, memories(Memory::Z_COPY_MEM, 0).at(0),
                          memories(Memory::GPU_FB_MEM, 0).at(0)};
  std::vector seconds = memories(Memory::GPU_FB_MEM, last);
  seconds.push_back(memories(Memory::Z_COPY_MEM, last).at(0));
  seconds.push_back(memories(Memory::SYSTEM_MEM, last).at(0));

  int trips = 0, wrong = 0;
  for (Memory first : firsts) {
    for (Memory second : seconds) {
      for (size_t from = 0; from < layouts.size(); ++from) {
        for (size_t to = 0; to < layouts.size(); ++to) {
          wrong += round_trip<1>(host, first, layouts[from], second, layouts[to]);
          wrong += round_trip<2>(host, first, layouts[from], second, layouts[to]);
          wrong += round_trip<3>(host, first, layouts[from], second, layouts[to]);
          trips += 3;
        }
      }
    }
  }
  std::printf("ranks=%u trips=%d wrong=%d\n", last + 1, trips, wrong);
}

}  // namespace

int main(int argc, char** argv) {
  Runtime runtime;
  if (!runtime.init(&argc, &argv)) return EXIT_FAILURE;
  runtime.register_task(main_task_id, main_task);
  runtime.register_reduction<Sum>(sum_id);
  const Processor first =
      Machine::ProcessorQuery(Machine::get_machine()).only_kind(Processor::LOC_PROC).first();
  runtime.shutdown(runtime.collective_spawn(first, main_task_id, nullptr, 0));
  return runtime.wait_for_shutdown();
}
