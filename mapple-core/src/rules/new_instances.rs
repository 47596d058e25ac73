//! The words of a `Layout` rule that say how large a new instance is, and how long it stays.

use std::fmt;

use super::layout::Constraint;
use crate::{Diagnostic, Span};

/// The default leaves all of it to `DefaultMapper`'s policies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct NewInstances {
    /// `AllFields`.
    pub has_all_fields: bool,
    /// `OwnBounds` or `RootBounds`.
    pub bounds: Option<Bounds>,
    /// `Collect==N`.
    pub collection: Option<CollectionPriority>,
}

/// The region that a new instance covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bounds {
    /// The one asked for.
    Own,
    /// The root of its tree.
    Root,
}

/// Legion's number: when it needs room, it frees the instances with the highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CollectionPriority(pub i32);

const NAMED: [(&str, i32); 3] = [
    ("never", i32::MIN),
    ("last", CollectionPriority::LAST.0),
    ("first", CollectionPriority::FIRST.0),
];

impl CollectionPriority {
    /// The one above it frees at once, which only `GarbageCollect` knows how to do safely.
    pub const FIRST: Self = Self(i32::MAX - 1);
    /// The one below it is never collected.
    pub const LAST: Self = Self(i32::MIN + 1);

    /// What follows `Collect==`.
    pub fn parse(word: &str) -> Option<Self> {
        let named = NAMED.iter().find(|it| it.0.eq_ignore_ascii_case(word)).map(|it| it.1);
        named.or_else(|| word.parse().ok().filter(|&it| it < i32::MAX)).map(Self)
    }
}

impl fmt::Display for CollectionPriority {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMED.iter().find(|it| it.1 == self.0) {
            Some((name, _)) => out.write_str(name),
            None => write!(out, "{}", self.0),
        }
    }
}

impl NewInstances {
    pub(crate) fn from_constraints(all: &[(Constraint, Span)]) -> Result<Self, Box<Diagnostic>> {
        let mut found = Self::default();
        for (at, &(constraint, span)) in all.iter().enumerate() {
            let clashes =
                |it: &(Constraint, _)| excludes(it.0, constraint) || excludes(constraint, it.0);
            if all[..at].iter().any(clashes) {
                let hint = "give an instance one set of fields, one of bounds and one priority";
                let message = "this contradicts an earlier constraint";
                return Err(Box::new(Diagnostic::error(span, message, hint)));
            }
            match constraint {
                Constraint::AllFields => found.has_all_fields = true,
                Constraint::Bounds(bounds) => found.bounds = Some(bounds),
                Constraint::Collect(priority) => found.collection = Some(priority),
                _ => {}
            }
        }
        Ok(found)
    }

    /// Whether it asks for more than the requirement does.
    pub fn is_larger(self) -> bool {
        self.has_all_fields || self.bounds == Some(Bounds::Root)
    }
}

fn excludes(one: Constraint, other: Constraint) -> bool {
    use Constraint::{AllFields, Collect, Compact, Exact, OwnFields};
    match (one, other) {
        (AllFields, OwnFields) | (Constraint::Bounds(Bounds::Root), Exact | Compact) => true,
        (Constraint::Bounds(_), Constraint::Bounds(_)) | (Collect(_), Collect(_)) => one != other,
        _ => false,
    }
}

/// The words as a rule would write them, each after a space.
impl fmt::Display for NewInstances {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.has_all_fields { " AllFields" } else { "" })?;
        out.write_str(match self.bounds {
            Some(Bounds::Own) => " OwnBounds",
            Some(Bounds::Root) => " RootBounds",
            None => "",
        })?;
        self.collection.map_or(Ok(()), |priority| write!(out, " Collect=={priority}"))
    }
}
