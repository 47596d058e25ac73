// The probe's findings: JSON lines that all ranks append to one file.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <iomanip>

#include "script.h"

namespace probe {

template <typename Items>
std::string json_list(const Items& items) {
  std::ostringstream text;
  const char* separator = "";
  for (const auto& item : items) {
    text << separator << item;
    separator = ",";
  }
  return "[" + text.str() + "]";
}

inline std::string json_point(const DomainPoint& point) {
  return json_list(std::vector<coord_t>(point.point_data, point.point_data + point.dim));
}

class Record {
 public:
  // `value` prints as JSON already.
  template <typename Value>
  Record& add(const char* key, const Value& value) {
    members_ << (members_.tellp() > 0 ? ",\"" : "\"") << key << "\":" << value;
    return *this;
  }
  Record& add_text(const char* key, const std::string& text) {
    std::ostringstream quoted;
    quoted << std::quoted(text);
    return add(key, quoted.str());
  }
  std::string json() const { return "{" + members_.str() + "}"; }

 private:
  std::ostringstream members_;
};

inline int report_file = -1;

inline void open_report(const std::string& path) {
  report_file = open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT, 0666);
  if (report_file < 0) fail("cannot write " + path);
}

// One write to a file opened for appending keeps the lines of all ranks whole.
inline void report(const Record& record) {
  const std::string line = record.json() + "\n";
  if (write(report_file, line.data(), line.size()) < 0) fail("cannot write the report");
}

}  // namespace probe
