// A task that runs inside its parent, on the parent's instances.

#include "apply/callbacks.h"
#include "facts/requirement.h"

namespace mapple {

void select_task_variant(const RuleCall& call, const Task& task,
                         const Mapper::SelectVariantInput& input,
                         Mapper::SelectVariantOutput& output) {
  call.base.select_task_variant(call.context, task, input, output);
  bool is_misfit = false;
  for (unsigned index = 0; index < task.regions.size(); ++index) {
    Instances instances = input.chosen_instances[index];
    const bool is_ruled = std::any_of(instances.begin(), instances.end(), [&](const auto& it) {
      return facts_of(call, it, /*with_layout=*/true).is_marked;
    });
    std::set<FieldID> missing;
    if (is_ruled)
      call.runtime->filter_instances(call.context, task, index, output.chosen_variant, instances,
                                     missing);
    is_misfit |= !missing.empty();
  }
  // What a leaf task inlines, Legion counts as launched by that task's parent.
  const Task* caller = Runtime::has_context() ? Runtime::get_context_task(Runtime::get_context())
                                              : task.get_parent_task();
  call.launches.state->report_inlined(call.launches.key_for(call, task), bytes(name_of(*caller)),
                                      input.processor.id, is_misfit);
  call.send_notices();
}

}  // namespace mapple
