// The command line of an example. Its own options start with two dashes; Legion's have one.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace examples {

[[noreturn]] inline void fail(int status, const std::string& message) {
  std::fflush(stdout);
  std::fprintf(stderr, "error: %s\n", message.c_str());
  // Legion's threads may be running, so static destructors must not.
  std::_Exit(status);
}

inline std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text + separator);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

// Reads `12x18`. The result is empty unless each part is a whole number from 1 to 1,000,000.
inline std::vector<int> parse_extents(const std::string& text) {
  std::vector<int> extents;
  for (const std::string& part : split(text, 'x')) {
    int extent = 0;
    const char* end = part.data() + part.size();
    if (std::from_chars(part.data(), end, extent).ptr != end || extent < 1 || extent > 1'000'000)
      return {};
    extents.push_back(extent);
  }
  return extents;
}

struct Option {
  std::string name;
  // What the value looks like: `N`, `NxN`, `NxNxN`, a choice `a|b`, or a word for any text.
  std::string form;
  std::string fallback;
  std::string help;

  bool accepts(const std::string& value) const {
    if (form[0] == 'N') return parse_extents(value).size() == split(form, 'x').size();
    const std::vector<std::string> choices = split(form, '|');
    return choices.size() == 1 || std::count(choices.begin(), choices.end(), value) > 0;
  }
};

// The options of one run.
struct Options {
  std::map<std::string, std::string> values;

  const std::string& text(const std::string& name) const { return values.at(name); }
  std::vector<int> extents(const std::string& name) const { return parse_extents(text(name)); }
  int number(const std::string& name) const { return extents(name).at(0); }
};

inline std::string usage(const std::string& program, const std::vector<Option>& known) {
  std::string text = "usage: " + program + " [OPTIONS] [-mapple:file MAPPER] [LEGION FLAGS]\n";
  for (const Option& option : known) {
    text += "\n  --" + option.name + " " + option.form + "\n      " + option.help;
    if (!option.fallback.empty()) text += " (default " + option.fallback + ")";
  }
  return text;
}

// Each `--then MAPPER` starts another run, whose options begin as those of the run before it.
inline std::vector<Options> parse_runs(int argc, char** argv, const std::vector<Option>& known) {
  std::vector<Options> runs(1);
  for (const Option& option : known) runs[0].values[option.name] = option.fallback;
  for (int position = 1; position < argc; ++position) {
    const std::string word = argv[position];
    if (word.rfind("--", 0) != 0) continue;
    if (word == "--help") {
      std::puts(usage(argv[0], known).c_str());
      std::exit(0);
    }
    const auto option = std::find_if(known.begin(), known.end(),
                                     [&](const Option& each) { return "--" + each.name == word; });
    if (option == known.end()) fail(2, "unknown option " + word + "\n" + usage(argv[0], known));
    ++position;
    if (position == argc || !option->accepts(argv[position])) {
      fail(2, word + " takes " + option->form +
                  (option->form[0] == 'N' ? ", with N from 1 to 1000000" : ""));
    }
    if (option->name == "then") runs.push_back(runs.back());
    runs.back().values[option->name] = argv[position];
  }
  return runs;
}

}  // namespace examples
