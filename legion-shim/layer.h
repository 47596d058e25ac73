// The rules laid over one mapper. MappleMapper and Overlay pass Legion's callbacks to its parts.
#pragma once

#include "instances/operation_mapping.h"
#include "instances/task_mapper.h"
#include "launches/placer.h"
#include "launches/slicer.h"
#include "scheduling/gate.h"

namespace mapple {

class Layer {
 public:
  Rank& rank = Rank::get();
  const Base base;
  Launches launches{rank, base};
  Placer placer{rank, base, launches};
  Slicer slicer{rank, base, launches};
  Gate gate{rank, base, launches};
  TaskMapper tasks{rank, base};

  // Set once a mapper of the program's is installed with nothing to lay over it.
  static inline std::atomic<bool> has_stood_aside = false;

  // The processors of the MappleMappers that the program has made, until `overlay` has seen them.
  static std::set<Processor>& uninstalled() {
    static std::set<Processor> processors;
    return processors;
  }

  // `processor` does not exist for a mapper that serves them all.
  Layer(const Base& base, Processor processor) : base(base), processor_(processor) { ++alive_; }
  Layer(const Layer&) = delete;

  // Legion deletes mappers when the job ends, or when the program replaces them.
  ~Layer() {
    const bool is_replaced = Internal::inside_registration_callback != 0 || Runtime::has_context();
    const Processor other =
        is_replaced ? std::exchange(last_replaced_, processor_) : Processor::NO_PROC;
    if (--alive_ > 0) return;
    if (is_replaced && rank.settings.is_wanted && !has_stood_aside && !is_used_ &&
        rank.topology.node == 0)
      complain(other);
    if (is_replaced && !is_used_) return;
    Watchdog::get().stop();
    if (rank.topology.node == 0 && rank.settings.is_wanted) rank.job->finish();
  }

  void select_task_options(MapperContext context, const Task& task, Mapper::TaskOptions& output) {
    is_used_.store(true, std::memory_order_relaxed);
    // Legion looks for a trace among this many launches.
    constexpr uint64_t window = 1000;
    if (has_lost_tracing_ && task.get_context_index() >= window && !has_said_so_.exchange(true))
      rank.job->report_lost_tracing();
    placer.select_options(context, task, output);
    if (rank.settings.has_region_rules) Pools::expect(base.runtime, context, task.task_id);
  }

  void slice_task(MapperContext context, const Task& task, const Mapper::SliceTaskInput& input,
                  Mapper::SliceTaskOutput& output) {
    slicer.slice(context, task, input, output);
    if (rank.settings.may_hold) gate.pace(context, task, input.domain);
  }

  // True if it has asked for the task's profiling report, and the base mapper had not.
  bool map_task(MapperContext context, const Task& task, const Mapper::MapTaskInput& input,
                Mapper::MapTaskOutput& output) {
    // The tasks of an epoch start only once all have mapped, and may arrive for each other.
    if (!task.regions.empty() && !task.must_epoch_task) await(context, task.wait_barriers);
    const auto launch = launches.placed(context, task);
    if (base.is_self) being_mapped_ = {&task, launch.get()};
    tasks.map(context, *launch, task, input, output);
    if (base.is_self) being_mapped_ = {};
    rank.send_notices(base.runtime, context);
    const bool borrows =
        launch->schedule.is_counted && !output.abort_mapping && output.task_prof_requests.empty();
    if (borrows)
      output.task_prof_requests.add_measurement<ProfilingMeasurements::OperationStatus>();
    return borrows;
  }

  // For DefaultMapper's policies, which map_task calls with a launch already at hand.
  template <typename Use>
  auto with_launch(MapperContext context, const Task& task, Use use) {
    return being_mapped_.first == &task ? use(*being_mapped_.second)
                                        : use(*launches.placed(context, task));
  }

  template <typename Op, typename Input, typename Output>
  void map_operation(MapperContext context, const Op& op, const Input& input, Output& output) {
    if constexpr (!std::is_same_v<Op, Partition>) await(context, op.wait_barriers);
    OperationMapping(rank, base, context, launches.launch(context, op), op).map(op, input, output);
  }

  void configure_context(MapperContext context, const Task& task,
                         Mapper::ContextConfigOutput& output) {
    is_used_.store(true, std::memory_order_relaxed);
    base.configure_context(context, task, output);
    // Legion stops offering a context's tasks once this many are mapped and waiting, and they may
    // all be waiting for one that is held.
    if (rank.settings.may_hold && output.min_tasks_to_schedule > 0)
      output.min_tasks_to_schedule = UINT_MAX;
    // Legion would record a trace again and again if a task in it may not be replayed, each time
    // more slowly.
    if (rank.settings.is_dynamic && std::exchange(output.auto_tracing_enabled, false))
      has_lost_tracing_ = true;
  }

  void memoize_operation(MapperContext context, const Mappable& op,
                         const Mapper::MemoizeInput& input, Mapper::MemoizeOutput& output) {
    if (rank.settings.may_swap && op.get_parent_task()->get_total_shards() > 1)
      stop("swapping mappers is unsafe in a replicated task's traces; add -lg:no_tracing");
    base.memoize_operation(context, op, input, output);
    output.memoize = output.memoize && placer.may_replay(context, op);
  }

 private:
  void await(MapperContext context, const std::vector<PhaseBarrier>& barriers) {
    for (const PhaseBarrier& barrier : barriers) {
      const Realm::Event go =
          base.may_wait() ? rank.barriers.hold(barrier) : Realm::Event::NO_EVENT;
      if (!go.exists()) continue;
      Watchdog::get().start();
      base.runtime->wait_on_mapper_event(context, as_mapper_event(go));
    }
  }

  // The new mapper of this processor is not in place yet, but that of `other` is.
  [[noreturn]] void complain(Processor other) const {
    const bool can_ask = other.exists() && other != processor_;
    const std::string name =
        can_ask
            ? std::string(", `") +
                  Runtime::get_runtime()->get_mapper(nullptr, 0, other)->get_mapper_name() + "`,"
            : "";
    stop("the mapper file was not used, because the program installed a mapper" + name +
         " that Mapple cannot reach. To lay the file over it, link with the flags of `pkg-config "
         "--libs "
         "mapple`, or pass it through mapple::overlay. To replace it, call mapple_register() after "
         "adding the program's own registration callbacks");
  }

  static inline std::atomic<int> alive_ = 0;
  static inline std::atomic<bool> is_used_ = false, has_lost_tracing_ = false, has_said_so_ = false;
  static inline Processor last_replaced_ = {};
  const Processor processor_;
  // A call that has not returned. Only a MappleMapper reads it, whose calls run one at a time.
  std::pair<const Task*, const Placed*> being_mapped_;
};

}  // namespace mapple
