// What a launch tells its tasks, and their mapper.
#pragma once

#include "script.h"

namespace probe {

struct Arguments {
  int step;
  int round;
  DomainPoint parent_point;
  PhaseBarrier barrier;
};

inline Arguments arguments_of(const Task& task) {
  return task.get_depth() == 0 ? Arguments{} : *static_cast<const Arguments*>(task.args);
}

inline const Step& step_of(const Task& task) {
  static const Step top_level{};
  return task.get_depth() == 0 ? top_level : script.at(arguments_of(task).step);
}

inline std::string label_of(const Task& task) {
  return step_of(task).text("as", task.get_task_name());
}

}  // namespace probe
