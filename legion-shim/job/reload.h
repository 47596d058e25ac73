// mapple_reload, which runs in a task and not in a mapper.
#pragma once

#include <mappers/default_mapper.h>

#include <sstream>

#include "stamp.h"

namespace mapple {

// Marks the tunable that a reload asks for, which a program's own mapper would not expect.
constexpr MappingTagID reload_tag = Stamp::mark;

// Returns the error, or nothing.
inline std::string reload_mapper(Runtime* runtime, Context context, std::string_view path) {
  const Task& task = *runtime->get_current_task(context);
  const auto refuse = [&](const std::string& error, bool is_own = false) {
    if (is_own || task.get_shard_id() == 0)
      std::fputs((error + "mapple: the old mapper stays\n").c_str(), stderr);
    return error;
  };
  const Rank* rank = Rank::started;
  if (rank == nullptr || !rank->settings.reload)
    return refuse("mapple: error: mapple_reload needs a run with the flag -mapple:reload\n");
  const ffi::Loaded loaded = rank->job->swaps().load(bytes(path));
  const std::string error(loaded.error);
  uint64_t common = 0;
  if (task.get_total_shards() > 1 &&
      runtime->consensus_match(context, &loaded.version, &common, 1, sizeof common)
              .get_result<size_t>(/*silence_warnings=*/true) != 1) {
    std::ostringstream text;
    text << error << "mapple: error: the ranks read different mappers at a reload; rank "
         << rank->topology.node;
    if (error.empty()) text << " has contents " << std::hex << loaded.version;
    return refuse(text.str() + (error.empty() ? "\n" : " has the error above\n"), true);
  }
  if (!error.empty()) return refuse(error);
  // Tunables are answered in program order, so afterwards every earlier launch has its stamp.
  runtime->select_tunable_value(context, DefaultMapper::DEFAULT_TUNABLE_NODE_COUNT, 0, reload_tag)
      .get_void_result(/*silence_warnings=*/true);
  rank->job->swaps().reload(as_parent(*rank, task), loaded.version);
  return {};
}

}  // namespace mapple
