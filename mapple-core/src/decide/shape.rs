//! What is left of a `Layout` rule beside a variant's demands.

use super::{Base, BaseInstance, Demands, LaunchFacts, Privilege, RequirementFacts, Role, Storage};
use crate::rules::{Action, Layout, NewInstances, Rule};

/// How to lay out one instance. What it leaves open follows the variant, and then the base mapper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// Whether `layout` gives the order of the fields and dimensions.
    pub sets_order: bool,
    /// Whether `layout` says if the instance is compact.
    pub sets_storage: bool,
    /// The part of the rule that is followed.
    pub layout: Layout,
    /// Whether it holds only the fields that were asked for.
    pub has_own_fields: bool,
    /// Whether no other task reduces into it.
    pub is_private: bool,
    /// Whether tasks with no `Layout` rule must be kept from it, as they may count on other strides.
    pub is_sealed: bool,
    /// The rule has neither `SOA` nor `AOS`, so that stays as the program's mapper has it.
    #[doc(hidden)]
    pub keeps_interleaving: bool,
    /// Likewise for `C_order` and `F_order`.
    #[doc(hidden)]
    pub keeps_dimension_order: bool,
    #[doc(hidden)]
    pub new_instances: NewInstances,
}

impl Shape {
    /// Whether the base mapper's instances have it already.
    pub(super) fn changes_nothing(&self, facts: &RequirementFacts) -> bool {
        let wanted = self.layout;
        let is_met_by = |it: &BaseInstance| {
            let has_interleaving = self.keeps_interleaving
                || (wanted.array_of_structs == it.layout.array_of_structs && !it.is_irregular);
            let has_dimension_order = self.keeps_dimension_order
                || facts.dimensions == 1
                || (wanted.c_order == it.layout.c_order && !it.is_irregular);
            (!self.sets_order || (has_interleaving && has_dimension_order))
                && wanted.alignment <= it.layout.alignment
                && (!wanted.exact || it.layout.exact)
                && (!wanted.compact || it.layout.compact)
                && !(self.has_own_fields && it.has_other_fields)
        };
        let unknown =
            BaseInstance { is_irregular: true, has_other_fields: true, ..Default::default() };
        let known = &facts.base_instances;
        known.iter().chain(known.is_empty().then_some(&unknown)).all(is_met_by)
    }

    /// Whether a variant with these demands could not use it.
    pub(super) fn breaks(&self, demands: Demands) -> bool {
        (self.sets_order && forbids(demands, self.layout.array_of_structs, self.layout.c_order))
            || (self.layout.compact && demands.storage == Some(Storage::Affine))
    }
}

fn forbids(demands: Demands, array_of_structs: bool, c_order: bool) -> bool {
    demands.forbidden_orders >> (2 * u8::from(array_of_structs) + u8::from(c_order)) & 1 != 0
}

/// Why a part of a rule is not followed: what to say of the region, and a hint.
pub(super) type Conflict = (&'static str, &'static str);

const VARIANT_WINS: Conflict = (
    "has a variant whose own constraints on REGION win over this layout",
    "change the rule to agree with the variant (Regent: -flayout-constraints 0 drops its constraints)",
);
const OUTPUT_IS_PLAIN: Conflict = (
    "makes REGION as an output region, which Legion keeps as `SOA` and never `Compact`",
    "select only the task's other regions in this rule",
);
const NEEDS_AFFINE: Conflict = (
    "cannot use a `Compact` instance of REGION",
    "partitions, gathers and scatters need affine instances; leave `Compact` out",
);
pub(super) const COMPACT_AOS_TOO_LARGE: Conflict = (
    "gets `SOA` for REGION, since Legion makes a compact `AOS` instance larger with each rectangle, \
     and there is no room for that",
    "leave `AOS` or `Compact` out",
);
pub(super) const COMPACT_TOO_LARGE: Conflict = (
    "is not `Compact` for REGION, since Legion makes a compact `AOS` instance larger with each \
     rectangle, and there is no room for that",
    "add `SOA`, or leave `Compact` out",
);
const SIZED_BY_PROGRAM: Conflict = (
    "gets the fields, bounds and collection priority of REGION from the program's mapper",
    "`AllFields`, `OwnBounds`, `RootBounds` and `Collect` act over DefaultMapper; add `--base removed`",
);
const SIZED_BY_LEGION: Conflict = (
    "makes REGION as an output region, whose size and life Legion decides",
    "select only the task's other regions in this rule",
);
const SIZED_BY_SHARERS: Conflict = (
    "has one instance of REGION with the tasks that run beside it, whose size and life follow them all",
    "select only the task's other regions in this rule",
);
pub(super) const NO_LARGER: Conflict = (
    "gets a smaller instance of REGION than this layout asks for",
    "there is no room, `GarbageCollect` frees it, or its variant lists its fields",
);
pub(super) const NO_SECOND_INSTANCE: Conflict = (
    "keeps the layout of REGION that the program's mapper chose, as no second instance fits",
    "that mapper makes its own first; give Legion more memory",
);
pub(super) const COLLECTED_AT_ONCE: Conflict = (
    "has its instance of REGION freed by `GarbageCollect`, whatever `Collect` says",
    "keep one of the two for this region",
);
const BASE_IS_IRREGULAR: Conflict = (
    "gets a form of REGION from the program's mapper that cannot be `Compact`",
    "leave `Compact` out",
);
const MAY_NEED_AFFINE: Conflict = (
    "is not `Compact` for REGION, which has holes, unless the rule names the task",
    "an affine accessor aborts on such an instance; to insist, give the task a rule of its own",
);
const COPIES_UNGUARDED: Conflict = (
    "keeps its usual order for REGION, since Realm corrupts large copies between orders, and Mapple \
     cannot reach them here",
    "link with the flags of `pkg-config --libs mapple`; with a static Legion they cover 3 dimensions",
);

pub(super) fn fit(
    rule: Option<&Rule>,
    demands: Demands,
    facts: &RequirementFacts,
    launch: &LaunchFacts,
) -> (Shape, Option<Conflict>) {
    // The program's mapper must not come across a layout that is not its own.
    let is_foreign = launch.base == Base::Program && !facts.has_models;
    let Some((rule, &Action::Layout(mut layout))) = rule.map(|rule| (rule, rule.action())) else {
        return (Shape { is_sealed: is_foreign, ..Shape::default() }, None);
    };
    let base = facts.base_instances.first();
    let mut conflict = None;
    if facts.role == Role::Output && (layout.array_of_structs || layout.compact) {
        (layout.array_of_structs, layout.compact, conflict) = (false, false, Some(OUTPUT_IS_PLAIN));
    }
    if matches!(facts.role, Role::Partition | Role::Indirect) && layout.compact {
        (layout.compact, conflict) = (false, Some(NEEDS_AFFINE));
    }
    if layout.compact && demands.storage == Some(Storage::Affine) {
        (layout.compact, conflict) = (false, Some(VARIANT_WINS));
    }
    if layout.compact && base.is_some_and(|it| it.is_irregular && !it.layout.compact) {
        (layout.compact, conflict) = (false, Some(BASE_IS_IRREGULAR));
    }
    let may_need_affine = facts.has_holes
        && launch.operation.is_none()
        && demands.storage.is_none()
        && !base.is_some_and(|it| it.layout.compact);
    if layout.compact && may_need_affine && !rule.names_task() {
        (layout.compact, conflict) = (false, Some(MAY_NEED_AFFINE));
    }
    let (sets_order, against_order) = fit_order(rule, &mut layout, demands, facts, launch);
    conflict = against_order.or(conflict);
    if demands.most_alignment.is_some_and(|most| layout.alignment > Some(most)) {
        (layout.alignment, conflict) = (demands.most_alignment, Some(VARIANT_WINS));
    }
    let changes_strides = layout.array_of_structs
        || (layout.c_order && facts.dimensions > 1)
        || (layout.compact && demands.storage.is_none());
    let options = &rule.details.options;
    let mut new_instances = options.new_instances;
    let against_size = match facts.role {
        _ if launch.base == Base::Program => Some(SIZED_BY_PROGRAM),
        Role::Output => Some(SIZED_BY_LEGION),
        Role::Shared => Some(SIZED_BY_SHARERS),
        _ => None,
    };
    if facts.privilege == Privilege::Reduce {
        let collection = new_instances.collection.filter(|_| !rule.is_private());
        new_instances = NewInstances { collection, ..NewInstances::default() };
    }
    if against_size.is_some() && std::mem::take(&mut new_instances) != NewInstances::default() {
        conflict = conflict.or(against_size);
    }
    let shape = Shape {
        sets_order,
        sets_storage: demands.storage.is_none(),
        layout,
        has_own_fields: rule.own_fields(),
        is_private: rule.is_private() && facts.privilege == Privilege::Reduce,
        is_sealed: changes_strides
            || launch.base == Base::Program
            || base.is_some_and(|it| !it.is_like_default()),
        keeps_interleaving: base.is_some() && !options.says_interleaving,
        keeps_dimension_order: base.is_some() && !options.says_dimension_order,
        new_instances,
    };
    (shape, conflict)
}

/// Completes the order in `layout` from the base mapper's. False if that stands whole.
fn fit_order(
    rule: &Rule,
    layout: &mut Layout,
    demands: Demands,
    facts: &RequirementFacts,
    launch: &LaunchFacts,
) -> (bool, Option<Conflict>) {
    let (options, base) = (&rule.details.options, facts.base_instances.first());
    let unruled = base.map_or((false, false), |it| (it.layout.array_of_structs, it.layout.c_order));
    let said = (
        options.says_interleaving.then_some(layout.array_of_structs),
        options.says_dimension_order.then_some(layout.c_order),
    );
    let wanted = (said.0.unwrap_or(unruled.0), said.1.unwrap_or(unruled.1));
    let is_strided = wanted != unruled && (wanted.0 || (wanted.1 && facts.dimensions > 1));
    let outcome = if said == (None, None) {
        (base.is_none() && !forbids(demands, false, false), None)
    } else if is_strided && facts.dimensions > launch.guarded_dimensions {
        (false, Some(COPIES_UNGUARDED))
    } else if forbids(demands, wanted.0, wanted.1) {
        let orders = [(false, false), (false, true), (true, false), (true, true)];
        let mut allowed = orders.iter().filter(|it| !forbids(demands, it.0, it.1)).peekable();
        let agrees = allowed.peek().is_some()
            && allowed.all(|it| said.0.unwrap_or(it.0) == it.0 && said.1.unwrap_or(it.1) == it.1);
        (false, (!agrees).then_some(VARIANT_WINS))
    } else {
        (true, None)
    };
    (layout.array_of_structs, layout.c_order) = if outcome.0 { wanted } else { unruled };
    outcome
}

/// The alignment of a field of `size` bytes, for which a rule asks `wanted` and a variant accepts
/// `least..=most`. It never falls below what Legion would give the field, unless the variant insists.
pub fn field_alignment(wanted: u64, size: u64, least: u64, most: u64) -> u64 {
    const LARGEST_NATURAL: u64 = 128;
    let natural = (size & size.wrapping_neg()).min(LARGEST_NATURAL);
    let bytes = wanted.max(natural).max(least).max(1);
    if least == most {
        most
    } else {
        bytes.next_power_of_two().min(1 << most.max(1).ilog2()).max(least)
    }
}
