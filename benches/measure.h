// What the C++ benchmarks share: taking turns, and printing results for report.py.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

namespace bench {

inline double nanoseconds(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count();
}

// The median of each contender's figures. They take turns, and the turn to go first rotates, so
// that drift in the machine's speed falls on all alike. The first round only warms up.
inline std::vector<double> medians(int rounds,
                                   const std::vector<std::function<double()>>& contenders) {
  std::vector<std::vector<double>> figures(contenders.size());
  for (int round = 0; round <= rounds; ++round) {
    for (size_t turn = 0; turn < contenders.size(); ++turn) {
      const size_t contender = (turn + round) % contenders.size();
      const double figure = contenders[contender]();
      if (round > 0) figures[contender].push_back(figure);
    }
  }
  std::vector<double> result;
  for (std::vector<double>& own : figures) {
    std::sort(own.begin(), own.end());
    result.push_back(own[own.size() / 2]);
  }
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
