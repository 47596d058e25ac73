//! The answer of a `Layout` rule.

use std::fmt;

use super::new_instances::{Bounds, CollectionPriority};
use crate::syntax::ast::Comparison;
use crate::{Diagnostic, Span};

/// The default is `SOA F_order` with no other demand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    /// `AOS`: the fields of an element lie together.
    pub array_of_structs: bool,
    /// `C_order`: the last dimension varies fastest.
    pub c_order: bool,
    /// In bytes; a power of two.
    pub alignment: Option<u32>,
    /// `Exact`: the instance covers just the region, not one that encloses it.
    pub exact: bool,
    /// `Compact`: the instance leaves out a sparse region's holes.
    pub compact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Constraint {
    ArrayOfStructs(bool),
    COrder(bool),
    Align(Comparison, u32),
    Exact,
    Compact,
    OwnFields,
    Private,
    AllFields,
    Bounds(Bounds),
    Collect(CollectionPriority),
}

impl Constraint {
    pub const NAMES: &[&str] = &[
        "SOA",
        "AOS",
        "C_order",
        "F_order",
        "Exact",
        "Compact",
        "OwnFields",
        "Private",
        "AllFields",
        "OwnBounds",
        "RootBounds",
        "Align==N",
        "Collect==N",
    ];

    /// Every constraint but `Align` and `Collect`.
    pub fn parse(word: &str) -> Option<Self> {
        let values = [
            Self::ArrayOfStructs(false),
            Self::ArrayOfStructs(true),
            Self::COrder(true),
            Self::COrder(false),
            Self::Exact,
            Self::Compact,
            Self::OwnFields,
            Self::Private,
            Self::AllFields,
            Self::Bounds(Bounds::Own),
            Self::Bounds(Bounds::Root),
        ];
        Self::NAMES
            .iter()
            .zip(values)
            .find(|(name, _)| name.eq_ignore_ascii_case(word))
            .map(|found| found.1)
    }
}

impl Layout {
    pub(crate) fn from_constraints(
        constraints: &[(Constraint, Span)],
        rule: Span,
    ) -> Result<Self, Box<Diagnostic>> {
        let mut layout = Self::default();
        let (mut fields, mut order) = (None, None);
        let mut alignments = Vec::new();
        for &(constraint, span) in constraints {
            let contradicts = match constraint {
                Constraint::ArrayOfStructs(value) => fields.replace(value) == Some(!value),
                Constraint::COrder(value) => order.replace(value) == Some(!value),
                Constraint::Align(relation, bytes) => {
                    alignments.push((relation, bytes));
                    false
                }
                _ => false,
            };
            if contradicts {
                let hint = "keep one of SOA and AOS, and one of C_order and F_order";
                return Err(Box::new(Diagnostic::error(
                    span,
                    "this contradicts an earlier constraint",
                    hint,
                )));
            }
            layout.exact |= constraint == Constraint::Exact;
            layout.compact |= constraint == Constraint::Compact;
        }
        layout.array_of_structs = fields.unwrap_or_default();
        layout.c_order = order.unwrap_or_default();
        if !alignments.is_empty() {
            let hint = "alignments are powers of two up to 1048576, as in `Align==64`";
            let impossible = || Diagnostic::error(rule, "no alignment meets this rule", hint);
            layout.alignment = Some(choose_alignment(&alignments).ok_or_else(impossible)?);
        }
        Ok(layout)
    }
}

/// The power of two that meets every bound and is nearest to the first one.
fn choose_alignment(bounds: &[(Comparison, u32)]) -> Option<u32> {
    let meets = |bytes: u32, (relation, bound): (Comparison, u32)| match relation {
        Comparison::Equal => bytes == bound,
        Comparison::Unequal => bytes != bound,
        Comparison::Less => bytes < bound,
        Comparison::AtMost => bytes <= bound,
        Comparison::Greater => bytes > bound,
        Comparison::AtLeast => bytes >= bound,
        Comparison::In | Comparison::NotIn => false,
    };
    (0..=20)
        .map(|exponent| 1 << exponent)
        .filter(|&bytes| bounds.iter().all(|&bound| meets(bytes, bound)))
        .min_by_key(|bytes| bytes.abs_diff(bounds[0].1))
}

/// The constraints as a rule would write them.
impl fmt::Display for Layout {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.array_of_structs { "AOS" } else { "SOA" })?;
        out.write_str(if self.c_order { " C_order" } else { " F_order" })?;
        if let Some(bytes) = self.alignment {
            write!(out, " Align=={bytes}")?;
        }
        out.write_str(if self.exact { " Exact" } else { "" })?;
        out.write_str(if self.compact { " Compact" } else { "" })
    }
}
