// A seeded property test: however questions are ordered and interleaved, a functor's blocks of
// answers equal what the plan says of each point alone. Prints how many it compared.

#include <pthread.h>

#include <cstdio>
#include <random>
#include <thread>

#include "described_job.h"

namespace {

using namespace mapple;

constexpr const char* mixing = R"(
def mix(Task task):
    m = task.machine
    p = task.ipoint
    weighted = sum(tuple(p[i] * (2 * i + 1) for i in range(p.len)))
    return m[(weighted + p[0] * p[-1] + task.origin[0] + task.ispace[-1]) % m[0], weighted % m[1]]
IndexTaskMap * mix
)";

struct Sharder {
  DescribedJob job;
  uint32_t shards_per_node;
  std::unique_ptr<ShardingFunctor> functor = job.functor(Rect<1>(0, 0), shards_per_node);
};

class Questioner {
 public:
  explicit Questioner(unsigned seed) : random_(seed) {}

  uint64_t compared = 0;

  void ask_about_a_launch(const std::vector<Sharder>& sharders) {
    Domain space = random_space();
    for (int turn = 0; turn < 4; ++turn) {
      const Sharder& sharder = sharders[below(static_cast<coord_t>(sharders.size()))];
      // A launch that differs in one bound must not get the last one's answers.
      if (below(3) == 0) --space.rect_data[below(space.dim)];
      if (below(3) == 0) ++space.rect_data[space.dim + below(space.dim)];
      ask(sharder, space, turn == 0 ? space : part_of(space));
    }
  }

 private:
  coord_t below(coord_t limit) { return static_cast<coord_t>(random_() % limit); }

  Domain random_space() {
    Domain space;
    space.dim = 1 + static_cast<int>(below(LEGION_MAX_DIM));
    // Now and then larger than the largest block.
    coord_t room = below(12) == 0 ? 150'000 : 2'000;
    for (int axis = 0; axis < space.dim; ++axis) {
      const coord_t extent = 1 + below(below(2) == 0 ? room : std::min<coord_t>(room, 40));
      room /= extent;
      space.rect_data[axis] = below(21) - 10;
      space.rect_data[space.dim + axis] = space.rect_data[axis] + extent - 1;
    }
    return space;
  }

  Domain part_of(Domain space) {
    for (int axis = 0; axis < space.dim; ++axis) {
      coord_t &low = space.rect_data[axis], &high = space.rect_data[space.dim + axis];
      low += below(2) * below(high - low + 1);
      high -= below(2) * below(high - low + 1);
    }
    return space;
  }

  void ask(const Sharder& sharder, const Domain& space, const Domain& part) {
    const rust::Box<ffi::Launch> plan = sharder.job.plan(space);
    for (Domain::DomainPointIterator point(part); point; ++point) {
      const auto [node, gpu] = sharder.job.owner(*plan, point.p);
      const ShardID expected = node * sharder.shards_per_node + gpu % sharder.shards_per_node;
      const ShardID found = sharder.functor->shard(point.p, space, 0);
      if (found != expected) {
        std::ostringstream text;
        text << "point " << point.p << " of " << space << " got shard " << found << ", not "
             << expected;
        stop(text.str());
      }
      ++compared;
    }
  }

  std::mt19937 random_;
};

}  // namespace

int main() {
  std::vector<Sharder> sharders;
  for (const char* mapper : {"IndexTaskMap * block", "IndexTaskMap * block_cyclic", mixing}) {
    for (const uint32_t shards_per_node : {1, 2}) {
      sharders.push_back({{ffi::Origin::Text, mapper, 5 + shards_per_node, 3}, shards_per_node});
    }
  }
  std::atomic<uint64_t> compared = 0;
  // More at once than there are caches, and the second crowd inherits those of the first.
  constexpr unsigned crowd = 70;
  for (const unsigned first_seed : {0U, crowd}) {
    pthread_barrier_t all_have_asked;
    pthread_barrier_init(&all_have_asked, nullptr, crowd);
    std::vector<std::thread> threads(crowd);
    for (unsigned place = 0; place < crowd; ++place) {
      threads[place] = std::thread([&, place] {
        Questioner questioner(first_seed + place);
        questioner.ask_about_a_launch(sharders);
        pthread_barrier_wait(&all_have_asked);
        questioner.ask_about_a_launch(sharders);
        compared += questioner.compared;
      });
    }
    for (std::thread& thread : threads) thread.join();
    pthread_barrier_destroy(&all_have_asked);
  }
  std::printf("%s\n", std::to_string(compared).c_str());
}
