// The steps that are not tasks: fills, copies and inline mappings.
#pragma once

#include "scope.h"

namespace probe {

// With `as=LABEL`, an index fill or copy reports each point from the node whose shard owns it.
class Witness : public ProjectionFunctor {
 public:
  static constexpr ProjectionID id = 1;

  using ProjectionFunctor::project;
  LogicalRegion project(const Mappable* operation, unsigned, LogicalPartition pieces,
                        const DomainPoint& point) override {
    report(Record()
               .add_text("label", std::string(operation->get_provenance_string()))
               .add("point", json_point(point))
               .add("node", Processor::get_executing_processor().address_space()));
    return runtime->get_logical_subregion_by_color(pieces, point);
  }
  unsigned get_depth() const override { return 0; }
};

// fill DATA value=N [over=POINTS] [tag=N]
inline void fill(const Scope& scope, const Step& step) {
  const RegionRequirement target = scope.requirement(step.name + ":write");
  const Cell value = step.integer("value");
  const UntypedBuffer bytes(&value, sizeof value);
  if (step.has("over")) {
    IndexFillLauncher launcher(scope.space(step.text("over")), target.partition, target.parent,
                               bytes, step.has("as") ? Witness::id : 0);
    launcher.fields = target.privilege_fields;
    launcher.tag = step.integer("tag");
    launcher.provenance = step.text("as");
    scope.runtime->fill_fields(scope.context, launcher);
  } else {
    FillLauncher launcher(target.region, target.parent, bytes);
    launcher.fields = target.privilege_fields;
    scope.runtime->fill_fields(scope.context, launcher);
  }
}

// copy DATA to=DATA [over=POINTS] [tag=N] [adds] [gather=POINTERS] [scatter=POINTERS]
inline void copy(const Scope& scope, const Step& step) {
  const auto issue = [&](auto launcher) {
    const char* use = step.has("adds") ? ":reduce" : step.has("scatter") ? ":update" : ":write";
    RegionRequirement source = scope.requirement(step.name + ":read");
    if (step.has("as")) source.projection = Witness::id;
    launcher.add_copy_requirements(source, scope.requirement(step.text("to") + use));
    if (step.has("gather"))
      launcher.add_src_indirect_field(scope.requirement(step.text("gather") + ":read:0"));
    if (step.has("scatter"))
      launcher.add_dst_indirect_field(scope.requirement(step.text("scatter") + ":read:0"));
    launcher.tag = step.integer("tag");
    launcher.provenance = step.text("as");
    scope.runtime->issue_copy_operation(scope.context, launcher);
  };
  if (step.has("over")) {
    issue(IndexCopyLauncher(scope.space(step.text("over"))));
  } else {
    issue(CopyLauncher());
  }
}

// pointers REGION: in field 0 of a region of one dimension, each cell gets its own coordinate.
inline void make_pointers(const Scope& scope, const Step& step) {
  const RegionRequirement requirement = scope.requirement(step.name + ":write:0");
  PhysicalRegion region = scope.runtime->map_region(scope.context, InlineLauncher(requirement));
  region.wait_until_valid(/*silence_warnings=*/true);
  const Rect<1> bounds = region;
  const Cells<1> cells(region, 0, bounds, true);
  for (PointInRectIterator<1> point(bounds); point(); point++) *cells.ptr(*point) = (*point)[0];
  scope.runtime->unmap_region(scope.context, region);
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
