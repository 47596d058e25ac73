// A program's text: a step on each line, as `verb name key=value ...`, above its indented children.
#pragma once

#include <legion.h>

#include <deque>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace soak {

using namespace Legion;

struct Step {
  // The step's place in `script`, by which a task on any rank finds its body.
  size_t number = 0;
  std::string verb, name;
  std::map<std::string, std::string> options;
  std::vector<const Step*> children;

  bool has(const std::string& key) const { return options.count(key) > 0; }

  std::string text(const std::string& key) const { return has(key) ? options.at(key) : ""; }

  std::vector<std::string> words(const std::string& key) const {
    std::vector<std::string> found;
    std::istringstream list(text(key));
    for (std::string word; std::getline(list, word, ',');) found.push_back(word);
    return found;
  }

  std::vector<coord_t> integers(const std::string& key) const {
    std::vector<coord_t> found;
    for (const std::string& word : words(key)) found.push_back(std::stoll(word));
    return found;
  }

  coord_t integer(const std::string& key) const { return has(key) ? integers(key).front() : 0; }

  DomainPoint point(const std::string& key) const {
    const std::vector<coord_t> at = integers(key);
    return at.size() == 1 ? DomainPoint(at[0]) : DomainPoint(Point<2>(at[0], at[1]));
  }

  // The points of an index operation, or the colours of a partition.
  Domain domain() const {
    DomainPoint last = point("shape"), first = last;
    for (int axis = 0; axis < last.get_dim(); ++axis) {
      last[axis] -= 1;
      first[axis] = axis == 0 ? integer("first") : 0;
    }
    return Domain(first, last);
  }

  std::vector<const Step*> uses() const {
    std::vector<const Step*> found;
    for (const Step* child : children) {
      if (child->verb == "use") found.push_back(child);
    }
    return found;
  }
};

inline std::deque<Step> script;

inline void read_script(const char* path) {
  std::ifstream file(path);
  std::vector<Step*> ancestors;
  for (std::string line; std::getline(file, line);) {
    const size_t indent = line.find_first_not_of(' ');
    if (indent == std::string::npos) continue;
    Step& step = script.emplace_back();
    step.number = script.size() - 1;
    std::istringstream words(line);
    words >> step.verb;
    for (std::string word; words >> word;) {
      const size_t equals = word.find('=');
      if (equals == std::string::npos) {
        step.name = word;
      } else {
        step.options[word.substr(0, equals)] = word.substr(equals + 1);
      }
    }
    ancestors.resize(indent / 2);
    if (!ancestors.empty()) ancestors.back()->children.push_back(&step);
    ancestors.push_back(&step);
  }
}

inline const Step& find_step(const std::string& verb, const std::string& name = "") {
  for (const Step& step : script) {
    if (step.verb == verb && step.name == name) return step;
  }
  throw std::invalid_argument("the program has no `" + verb + " " + name + "`");
}

}  // namespace soak
