// The cost of one ShardingFunctor::shard call, and the memory that many distinct launches take.
// It drives the shim's own functor on a described machine, so it starts no runtime.

#include <sys/resource.h>

#include <filesystem>
#include <memory>
#include <random>

#include "../tests/sharding/described_job.h"
#include "hand_mapper.h"
#include "measure.h"

namespace {

using namespace mapple;
using hand_written::Shape;

constexpr uint32_t per_node = 4;

DescribedJob load(const std::string& mapping, uint32_t nodes) {
  std::string path = "mappers/" + mapping + ".mpl";
  if (!std::filesystem::exists(path)) path = "benches/" + path;
  return {ffi::Origin::Path, path, nodes, per_node};
}

Domain domain_of(const Shape& shape) {
  const auto [x, y, z] = shape.extents;
  return z == 1 ? Domain(Rect<2>({0, 0}, {x - 1, y - 1}))
                : Domain(Rect<3>({0, 0, 0}, {x - 1, y - 1, z - 1}));
}

// As Legion does it: a virtual call for each point, first dimension fastest. Returns a checksum.
[[gnu::noinline]] uint64_t ask_in_order(ShardingFunctor& functor, const Shape& shape,
                                        const Domain& space) {
  uint64_t checksum = 0;
  DomainPoint point = space.lo();
  coord_t* const at = point.point_data;
  for (at[2] = 0; at[2] < shape.extents[2]; ++at[2]) {
    for (at[1] = 0; at[1] < shape.extents[1]; ++at[1]) {
      for (at[0] = 0; at[0] < shape.extents[0]; ++at[0])
        checksum = 3 * checksum + functor.shard(point, space, shape.nodes);
    }
  }
  return checksum;
}

[[gnu::noinline]] uint64_t ask_about(ShardingFunctor& functor,
                                     const std::vector<DomainPoint>& points, const Domain& space,
                                     size_t shards) {
  uint64_t checksum = 0;
  for (const DomainPoint& point : points)
    checksum = 3 * checksum + functor.shard(point, space, shards);
  return checksum;
}

void compare(const std::string& mapping, const Shape& shape, bool is_scattered = false) {
  const Domain space = domain_of(shape);
  const std::unique_ptr<ShardingFunctor> functors[] = {
      load(mapping, shape.nodes).functor(space),
      with_mapping(mapping, shape, [](auto by_hand) -> std::unique_ptr<ShardingFunctor> {
        return std::make_unique<hand_written::Functor<decltype(by_hand)>>(by_hand);
      })};
  std::mt19937 random(1);
  std::vector<DomainPoint> points(is_scattered ? 10'000 : 0, space.lo());
  for (DomainPoint& point : points) {
    for (int axis = 0; axis < point.dim; ++axis)
      point[axis] = static_cast<coord_t>(random() % shape.extents[axis]);
  }

  uint64_t checksums[2] = {};
  const auto per_call = [&](int which) {
    const double total = bench::nanoseconds([&] {
      checksums[which] = is_scattered ? ask_about(*functors[which], points, space, shape.nodes)
                                      : ask_in_order(*functors[which], shape, space);
    });
    return total / static_cast<double>(is_scattered ? points.size() : space.get_volume());
  };
  const std::vector<double> times =
      bench::medians(21, {[&] { return per_call(0); }, [&] { return per_call(1); }});
  bench::require(checksums[0] == checksums[1], "both functors give the same shards");

  std::string name = (is_scattered ? "scattered " : "shard ") + mapping + " ";
  for (int axis = 0; axis < space.dim; ++axis)
    name += (axis > 0 ? "x" : "") + std::to_string(shape.extents[axis]);
  name += " on " + std::to_string(shape.nodes);
  bench::report(name, "mapple", times[0]);
  bench::report(name, "baseline", times[1]);
}

double peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

void many_launches() {
  const DescribedJob loaded = load("block", 12);
  const std::unique_ptr<ShardingFunctor> functor = loaded.functor(Rect<2>({0, 0}, {9, 9}));
  const double before = peak_bytes();
  for (coord_t launch = 0; launch < 100'000; ++launch) {
    const Domain space = Rect<2>({0, 0}, {15 + launch / 400, 15 + launch % 400});
    functor->shard(space.hi(), space, 12);
    bench::require(!loaded.plan(space)->slices(corners(space)).empty(), "a launch has slices");
  }
  bench::report("memory", "mapple", peak_bytes() - before);
}

}  // namespace

int main() {
  many_launches();
  for (const char* mapping : {"block", "cannon", "linear_cyclic", "conditional"})
    compare(mapping, {12, per_node, {1024, 1024, 1}});
  compare("solomonik", {12, per_node, {128, 128, 64}});
  compare("block", {12, per_node, {3238, 3238, 1}});
  compare("block", {120, per_node, {1024, 1024, 1}});
  compare("cannon", {12, per_node, {1024, 1024, 1}}, /*is_scattered=*/true);
}
