// Keeps the profiling reports that only Mapple asked for from the program's mapper.
#pragma once

#include <unordered_map>

#include "../common/bridge.h"

namespace mapple {

class Reports {
 public:
  // Mapple has asked for the task's own report, and the program's mapper has not.
  void borrow(const Task& task, bool wants_copies) {
    const std::lock_guard lock(mutex_);
    borrowed_[task.get_unique_id()] = {wants_copies, 0};
  }

  // The report as the program's mapper would have had it, if at all.
  std::optional<Mapper::TaskProfilingInfo> as_asked(const Task& task,
                                                    Mapper::TaskProfilingInfo report) {
    const std::lock_guard lock(mutex_);
    const auto found = borrowed_.find(task.get_unique_id());
    if (found == borrowed_.end()) return report;
    const bool wants_copies = found->second.wants_copies;
    if (++found->second.seen >= report.total_reports) borrowed_.erase(found);
    // A mapper that asks about copies gets an empty task report if there are none.
    const bool is_wanted = wants_copies && (--report.total_reports == 0 || !report.task_response);
    return is_wanted ? std::optional(report) : std::nullopt;
  }

 private:
  struct Borrowed {
    bool wants_copies;
    unsigned seen;
  };

  std::mutex mutex_;
  std::unordered_map<UniqueID, Borrowed> borrowed_;
};

}  // namespace mapple
