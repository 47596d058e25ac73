// The steps that are not tasks: fills, copies and inline mappings.
#pragma once

#include "scope.h"

namespace probe {

// fill DATA value=N [over=POINTS]
inline void fill(const Scope& scope, const Step& step) {
  const RegionRequirement target = scope.requirement(step.name + ":write");
  const Cell value = step.integer("value");
  const UntypedBuffer bytes(&value, sizeof value);
  if (step.has("over")) {
    IndexFillLauncher launcher(scope.space(step.text("over")), target.partition, target.parent,
                               bytes);
    launcher.fields = target.privilege_fields;
    scope.runtime->fill_fields(scope.context, launcher);
  } else {
    FillLauncher launcher(target.region, target.parent, bytes);
    launcher.fields = target.privilege_fields;
    scope.runtime->fill_fields(scope.context, launcher);
  }
}

// copy DATA to=DATA [over=POINTS]
inline void copy(const Scope& scope, const Step& step) {
  const auto issue = [&](auto launcher) {
    launcher.add_copy_requirements(scope.requirement(step.name + ":read"),
                                   scope.requirement(step.text("to") + ":write"));
    scope.runtime->issue_copy_operation(scope.context, launcher);
  };
  if (step.has("over")) {
    issue(IndexCopyLauncher(scope.space(step.text("over"))));
  } else {
    issue(CopyLauncher());
  }
}

// inline LABEL use=REQUIREMENT
inline void map_inline(const Scope& scope, const Step& step) {
  const RegionRequirement requirement = scope.requirement(step.text("use"));
  PhysicalRegion region = scope.runtime->map_region(scope.context, InlineLauncher(requirement));
  region.wait_until_valid(/*silence_warnings=*/true);
  report(Record()
             .add_text("label", step.name)
             .add("regions", "[" + visit_region(region, requirement, scope.runtime) + "]"));
  scope.runtime->unmap_region(scope.context, region);
}

}  // namespace probe
