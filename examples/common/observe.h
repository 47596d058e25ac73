// What a task sees of its own mapping: checked against a prediction, traced, or drawn as a grid.
#pragma once

#include <fcntl.h>
#include <legion.h>
#include <unistd.h>

#include <fstream>
#include <set>

#include "options.h"
#include "placement.h"

namespace examples {

inline std::string join(const Legion::DomainPoint& point, const char* separator = ",") {
  std::string text;
  for (int axis = 0; axis < point.get_dim(); ++axis) {
    text += (axis > 0 ? separator : "") + std::to_string(point[axis]);
  }
  return text;
}

// Stops the program unless the output of `mapple map --format csv` in `path` puts `task` here.
inline void check_prediction(const std::string& path, const Legion::Task& task) {
  const std::string point = join(task.index_point), here = current_placement().csv();
  std::ifstream rows(path);
  if (!rows) fail(1, "cannot read " + path);
  std::string predicted = "nothing";
  for (std::string row; std::getline(rows, row);) {
    if (row.rfind(point + ",", 0) == 0) predicted = row.substr(point.size() + 1);
  }
  // The last column may hold a set of processors, such as 0|1|2.
  const size_t last_column = predicted.rfind(',') + 1;
  for (const std::string& member : split(predicted.substr(last_column), '|')) {
    if (predicted.substr(0, last_column) + member == here) return;
  }
  fail(1, std::string(task.get_task_name()) + " (" + point + ") ran on " + here + ", but " + path +
              " predicts " + predicted);
}

// The bytes from an entry of a matrix to the one below it and to the one on its right.
inline std::string strides_of(const Legion::PhysicalRegion& matrix) {
  std::vector<Legion::FieldID> fields;
  matrix.get_fields(fields);
  using Affine = Realm::AffineAccessor<double, 2, Legion::coord_t>;
  const Legion::UnsafeFieldAccessor<double, 2, Legion::coord_t, Affine> entries(matrix, fields[0]);
  return std::to_string(entries.accessor.strides[0]) + "," +
         std::to_string(entries.accessor.strides[1]);
}

inline std::string region_json(const Legion::PhysicalRegion& region, const Legion::Domain& domain) {
  std::set<Legion::Memory> memories;
  if (region.is_mapped()) region.get_memories(memories);
  const bool reduces = region.get_privilege() == LEGION_REDUCE;
  const bool is_matrix = domain.get_dim() == 2 && !domain.empty() && !memories.empty() && !reduces;
  std::ostringstream json;
  json << R"({"memory":")" << (memories.empty() ? "VIRTUAL" : memory_name(memories.begin()->kind()))
       << R"(","lo":[)" << join(domain.lo()) << R"(],"volume":)" << domain.get_volume()
       << R"(,"strides":[)" << (is_matrix ? strides_of(region) : "") << R"(],"reduces":)"
       << (reduces ? "true" : "false") << "}";
  return json.str();
}

// Appends one JSON line about `task` to `path`.
inline void trace(const std::string& path, int step, const Legion::Task& task,
                  const std::vector<Legion::PhysicalRegion>& regions, Legion::Runtime* runtime) {
  const Placement here = current_placement();
  std::ostringstream json;
  json << R"({"task":")" << task.get_task_name() << R"(","point":[)" << join(task.index_point)
       << R"(],"step":)" << step << R"(,"kind":")" << here.kind_name() << R"(","node":)"
       << here.node << R"(,"proc":)" << here.index << R"(,"regions":[)";
  for (size_t index = 0; index < regions.size(); ++index) {
    const Legion::IndexSpace space = task.regions[index].region.get_index_space();
    json << (index > 0 ? "," : "")
         << region_json(regions[index], runtime->get_index_space_domain(space));
  }
  const std::string line = json.str() + "]}\n";
  // One write to a file opened for appending keeps the lines of all ranks whole.
  const int file = open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT, 0666);
  if (file < 0 || write(file, line.data(), line.size()) < 0) fail(1, "cannot write " + path);
  close(file);
}

// Draws the placements that the points of a launch returned: a row per i0, a column per i1, and
// one grid per i2, side by side. A one-dimensional launch is a single row.
inline std::string draw_placements(const Legion::FutureMap& placements,
                                   const Legion::Domain& launch) {
  constexpr size_t most_points = 64;
  if (launch.get_volume() > most_points) return "";
  std::map<Legion::coord_t, std::map<Legion::coord_t, std::string>> rows;
  for (Legion::Domain::DomainPointIterator point(launch); point; ++point) {
    const auto place = placements.get_result<Placement>(*point, /*silence_warnings=*/true);
    const std::string cell =
        std::to_string(place.node) + ":" + place.kind_name() + std::to_string(place.index);
    rows[launch.get_dim() > 1 ? point.p[0] : 0][launch.get_dim() > 2 ? point.p[2] : 0] +=
        "  " + cell;
  }
  std::string text = "Where each point ran, as node:processor\n";
  for (const auto& [row, layers] : rows) {
    for (const auto& [layer, cells] : layers) text += (layer > 0 ? "  |" : "") + cells;
    text += "\n";
  }
  return text;
}

}  // namespace examples
