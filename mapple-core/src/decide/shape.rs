//! What is left of a `Layout` rule beside a variant's demands.

use super::{Base, Demands, LaunchFacts, Privilege, RequirementFacts, Role, Storage};
use crate::rules::{Action, Layout, Rule};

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
    let Some((rule, &Action::Layout(mut layout))) = rule.map(|rule| (rule, rule.action())) else {
        return (Shape::default(), None);
    };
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
    let is_strided = layout.array_of_structs || (layout.c_order && facts.dimensions > 1);
    let is_unguarded = is_strided && facts.dimensions > launch.guarded_dimensions;
    if is_unguarded {
        (layout.array_of_structs, layout.c_order, conflict) =
            (false, false, Some(COPIES_UNGUARDED));
    }
    let order = 2 * u8::from(layout.array_of_structs) + u8::from(layout.c_order);
    let sets_order = demands.forbidden_orders >> order & 1 == 0;
    if !sets_order {
        (layout.array_of_structs, layout.c_order, conflict) = (false, false, Some(VARIANT_WINS));
    }
    if demands.most_alignment.is_some_and(|most| layout.alignment > Some(most)) {
        (layout.alignment, conflict) = (demands.most_alignment, Some(VARIANT_WINS));
    }
    let changes_strides = layout.array_of_structs
        || (layout.c_order && facts.dimensions > 1)
        || (layout.compact && demands.storage.is_none());
    let shape = Shape {
        sets_order: sets_order && !is_unguarded,
        sets_storage: demands.storage.is_none(),
        layout,
        has_own_fields: rule.own_fields(),
        is_private: rule.is_private() && facts.privilege == Privilege::Reduce,
        // What the program's mapper takes for usual is not known.
        is_sealed: changes_strides || launch.base == Base::Program,
    };
    (shape, conflict)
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
