#include "arguments.h"

#include <legion.h>

#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <sstream>

namespace mapple {
namespace {

constexpr const char* default_arguments_variable = "LEGION_DEFAULT_ARGS";

std::string default_arguments() {
  const char* value = std::getenv(default_arguments_variable);
  return value != nullptr ? value : "";
}

std::vector<std::string> default_words() {
  std::vector<std::string> words;
  std::istringstream text(default_arguments());
  for (std::string word; text >> std::quoted(word);) words.push_back(word);
  return words;
}

// Even a trace that is not memoized records which fences its shards need, and those depend on the
// mapper. Legion takes the flag against tracing only at start-up, so this runs before main.
bool turn_off_tracing_for_swaps() {
  std::vector<std::string> words = default_words();
  std::ifstream command_line("/proc/self/cmdline");
  for (std::string word; std::getline(command_line, word, '\0');) words.push_back(word);
  for (const std::string& word : words) {
    if (word == "-mapple:reload" || word == "-mapple:watch") {
      const std::string value = default_arguments() + " -lg:no_tracing";
      return setenv(default_arguments_variable, value.c_str(), /*overwrite=*/1) == 0;
    }
  }
  return false;
}

[[maybe_unused]] const bool is_tracing_turned_off = turn_off_tracing_for_swaps();

}  // namespace

std::vector<std::string> legion_arguments() {
  std::vector<std::string> words = default_words();
  const Legion::InputArgs& input = Legion::Runtime::get_input_args();
  if (input.argc > 1) words.insert(words.end(), input.argv + 1, input.argv + input.argc);
  return words;
}

}  // namespace mapple
