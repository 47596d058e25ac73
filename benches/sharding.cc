// The cost of one ShardingFunctor::shard call, and the memory that many distinct launches take.
// It drives the shim's own functor on a described machine, so it starts no runtime.

#include <sys/resource.h>

#include <filesystem>
#include <fstream>
#include <memory>
#include <random>

#include "../tests/sharding/described_job.h"
#include "hand_mapper.h"
#include "measure.h"

namespace {

using namespace mapple;
using hand_written::Shape;

constexpr uint32_t per_node = 4;
std::filesystem::path folder;

DescribedJob load(const std::string& mapping, uint32_t nodes) {
  std::string path = "mappers/" + mapping + ".mpl";
  if (!std::filesystem::exists(path)) path = "benches/" + path;
  if (mapping == "table") path = folder / "table.mpl";
  return {ffi::Origin::Path, path, nodes, per_node};
}

void write_table(coord_t entries, uint32_t processors) {
  std::ofstream(folder / "table.mpl") << "parts = table(\"parts\")\n"
                                         "def owner(Task task):\n"
                                         "    return from_table(task, parts)\n"
                                         "IndexTaskMap * owner\n";
  std::ofstream file(folder / "parts");
  std::mt19937 random(2);
  for (coord_t entry = 0; entry < entries; ++entry)
    file << hand_written::Table::parts.emplace_back(random() % processors) << '\n';
}

Domain domain_of(const Shape& shape) {
  const auto [x, y, z] = shape.extents;
  if (y == 1) return Rect<1>(0, x - 1);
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

// "shard" asks about every point, and "scattered" about 10,000 at random. Each round has a new
// functor, so that making its tables counts.
void compare(const std::string& how, const std::string& mapping, const Shape& shape) {
  const Domain space = domain_of(shape);
  const DescribedJob job = load(mapping, shape.nodes);
  std::unique_ptr<ShardingFunctor> functors[] = {
      job.functor(space),
      with_mapping(mapping, shape, [](auto by_hand) -> std::unique_ptr<ShardingFunctor> {
        return std::make_unique<hand_written::Functor<decltype(by_hand)>>(by_hand);
      })};
  std::mt19937 randoms[] = {std::mt19937(1), std::mt19937(1)};
  std::vector<DomainPoint> points(how == "shard" ? 0 : 10'000, space.lo());

  uint64_t checksums[2] = {};
  const auto per_call = [&](int which) {
    if (which == 0) functors[0] = job.functor(space);
    for (DomainPoint& point : points) {
      for (int axis = 0; axis < point.dim; ++axis)
        point[axis] = static_cast<coord_t>(randoms[which]() % shape.extents[axis]);
    }
    const double total = bench::nanoseconds([&] {
      checksums[which] += points.empty() ? ask_in_order(*functors[which], shape, space)
                                         : ask_about(*functors[which], points, space, shape.nodes);
    });
    return total / static_cast<double>(points.empty() ? space.get_volume() : points.size());
  };
  const std::vector<double> times =
      bench::medians(41, {[&] { return per_call(0); }, [&] { return per_call(1); }});
  bench::require(checksums[0] == checksums[1], "both functors give the same shards");

  std::string name = how + " " + mapping + " ";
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
    bench::require(!ffi::slices(*loaded.plan(space), corners(space), false, false).empty(),
                   "a launch has slices");
  }
  bench::report("memory", "mapple", peak_bytes() - before);
}

}  // namespace

int main(int argc, char** argv) {
  bench::require(argc > 1, "a folder for the table is given");
  folder = argv[1];
  many_launches();
  const Shape square{12, per_node, {1024, 1024, 1}};
  for (const char* mapping : {"block", "cannon", "linear_cyclic", "conditional", "morton"})
    compare("shard", mapping, square);
  compare("shard", "solomonik", {12, per_node, {128, 128, 64}});
  write_table(1'000'000, 12 * per_node);
  compare("shard", "table", {12, per_node, {1'000'000, 1, 1}});
  compare("shard", "block", {12, per_node, {3238, 3238, 1}});
  compare("shard", "block", {120, per_node, {1024, 1024, 1}});
  for (const char* mapping : {"cannon", "linear_cyclic", "conditional"})
    compare("scattered", mapping, square);
}
