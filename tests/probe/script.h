// The script that says what the probe does: a step per line, as `VERB NAME key=value...`.
#pragma once

#include <legion.h>

#include <cstdlib>
#include <fstream>
#include <iostream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace probe {

using namespace Legion;

// Status 3 keeps a faulty script apart from the errors of Mapple, which exit with 1.
[[noreturn]] inline void fail(const std::string& message) {
  std::cerr << "probe: " << message << '\n';
  std::_Exit(3);
}

inline std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) {
    if (!part.empty()) parts.push_back(part);
  }
  return parts;
}

inline DomainPoint parse_point(const std::string& text) {
  DomainPoint point;
  point.dim = 0;
  for (const std::string& coordinate : split(text, ',')) {
    point.point_data[point.dim++] = std::stoll(coordinate);
  }
  return point;
}

// `0,0:3,3` is a rectangle with both corners included, and `+` joins several.
inline std::vector<Domain> parse_rectangles(const std::string& text) {
  std::vector<Domain> rectangles;
  for (const std::string& rectangle : split(text, '+')) {
    const std::vector<std::string> corners = split(rectangle, ':');
    rectangles.emplace_back(parse_point(corners.front()), parse_point(corners.back()));
  }
  return rectangles;
}

struct Step {
  int number;
  std::string verb;
  std::string name;
  std::multimap<std::string, std::string> options;

  bool has(const std::string& key) const { return options.count(key) > 0; }
  std::string text(const std::string& key, const std::string& otherwise = "") const {
    return has(key) ? options.find(key)->second : otherwise;
  }
  int integer(const std::string& key, int otherwise = 0) const {
    return has(key) ? std::stoi(text(key)) : otherwise;
  }
  std::vector<std::string> every(const std::string& key) const {
    std::vector<std::string> values;
    for (const auto& [name, value] : options) {
      if (name == key) values.push_back(value);
    }
    return values;
  }
  // The task whose body holds this step.
  std::string owner() const { return text("in", "main"); }
};

// Every rank reads the same script before Legion starts.
inline std::vector<Step> script;

inline void read_script(const std::string& path) {
  std::ifstream file(path);
  if (!file) fail("cannot read " + path);
  for (std::string line; std::getline(file, line);) {
    const std::vector<std::string> words = split(line, ' ');
    if (words.empty()) continue;
    Step step{static_cast<int>(script.size()), words[0], words.size() > 1 ? words[1] : "", {}};
    for (size_t index = 2; index < words.size(); ++index) {
      const size_t equals = words[index].find('=');
      step.options.emplace(words[index].substr(0, equals),
                           equals == std::string::npos ? "" : words[index].substr(equals + 1));
    }
    script.push_back(step);
  }
}

}  // namespace probe
