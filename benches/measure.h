// What the C++ benchmarks share: taking turns, and printing results for report.py.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <string>
#include <vector>

namespace bench {

inline double nanoseconds(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count();
}

inline double median(std::vector<double> figures) {
  std::sort(figures.begin(), figures.end());
  return figures[figures.size() / 2];
}

// The contenders take turns, in every order. The first round only warms up. A
// machine's speed drifts, so the others' figures are the first one's median times their median
// ratio to it within a round.
inline std::vector<double> medians(int rounds,
                                   const std::vector<std::function<double()>>& contenders) {
  std::vector<double> firsts;
  std::vector<std::vector<double>> ratios(contenders.size());
  std::vector<size_t> order(contenders.size());
  std::iota(order.begin(), order.end(), 0);
  for (int round = 0; round <= rounds; ++round) {
    std::vector<double> figures(contenders.size());
    for (const size_t contender : order) figures[contender] = contenders[contender]();
    std::next_permutation(order.begin(), order.end());
    if (round == 0) continue;
    firsts.push_back(figures.front());
    for (size_t contender = 0; contender < contenders.size(); ++contender)
      ratios[contender].push_back(figures[contender] / figures.front());
  }
  std::vector<double> result(contenders.size());
  std::transform(ratios.begin(), ratios.end(), result.begin(),
                 [&](const auto& own) { return median(firsts) * median(own); });
  return result;
}

inline void report(const std::string& measure, const char* contender, double figure) {
  std::printf("%s\t%s\t%f\n", measure.c_str(), contender, figure);
  std::fflush(stdout);
}

inline void require(bool holds, const char* claim) {
  if (holds) return;
  std::fprintf(stderr, "benchmark failed: expected that %s\n", claim);
  std::_Exit(1);
}

}  // namespace bench
