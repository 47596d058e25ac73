//! What some code may read of a task, so that answers can be shared where it reads little.

use crate::syntax::ast::{Attribute, ExpressionKind, Method, SuffixKind};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reads {
    pub point: bool,
    /// The launch's extents or origin.
    pub bounds: bool,
    pub parent: bool,
    pub machine: bool,
    pub tag: bool,
    pub depth: bool,
    /// The requirements whose colours it reads, as a bit set; the last bit stands for all later ones.
    pub colors: u64,
}

impl Reads {
    pub fn union(self, other: Self) -> Self {
        Self {
            point: self.point | other.point,
            bounds: self.bounds | other.bounds,
            parent: self.parent | other.parent,
            machine: self.machine | other.machine,
            tag: self.tag | other.tag,
            depth: self.depth | other.depth,
            colors: self.colors | other.colors,
        }
    }

    pub fn color(self, requirement: usize) -> bool {
        self.colors >> requirement.min(63) & 1 == 1
    }

    /// True also for some code that reads only its own point: whose attribute it is shows later.
    pub fn parent_point(self) -> bool {
        self.parent && (self.point || self.bounds)
    }

    pub fn note(&mut self, suffix: &SuffixKind) {
        match suffix {
            SuffixKind::Attribute(Attribute::Point | Attribute::AbsolutePoint) => self.point = true,
            SuffixKind::Attribute(Attribute::Extents | Attribute::Origin) => self.bounds = true,
            SuffixKind::Attribute(Attribute::Parent) => self.parent = true,
            SuffixKind::Attribute(Attribute::Machine) => self.machine = true,
            SuffixKind::Attribute(Attribute::Tag) => self.tag = true,
            SuffixKind::Attribute(Attribute::Depth) => self.depth = true,
            SuffixKind::Method(call) if call.method == Method::Color => {
                self.colors |= match call.arguments.first().map(|only| &only.value.kind) {
                    Some(&ExpressionKind::Int(requirement @ 0..64)) => 1 << requirement,
                    _ => u64::MAX,
                };
            }
            _ => {}
        }
    }
}
