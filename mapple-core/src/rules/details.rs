//! What a rule says beyond its [`RuleStatement`](super::RuleStatement).

use super::site::Site;
use super::{Keyword, NewInstances, Operation, Rule};
use crate::Span;
use crate::check::{Checked, Mapping, Reads};
use crate::syntax::tree::Clause;

/// Those that need no name resolved.
#[derive(Debug)]
pub struct Options {
    pub keyword: Keyword,
    /// One for each task selector.
    pub operations: Vec<Option<Operation>>,
    /// Likewise.
    pub sites: Vec<Option<Site>>,
    pub own_fields: bool,
    pub is_private: bool,
    pub is_off: bool,
    pub new_instances: NewInstances,
    /// It has `SOA` or `AOS`.
    pub says_interleaving: bool,
    /// It has `C_order` or `F_order`.
    pub says_dimension_order: bool,
}

#[derive(Debug)]
pub(crate) struct Details {
    pub options: Options,
    /// How it calls its mapping or priority function.
    pub mapping: Option<Mapping>,
    /// The slot of the global that gives its number.
    pub number: Option<usize>,
    pub space: Option<Checked<Clause>>,
    pub condition: Option<Checked<Clause>>,
    /// Of its function and its condition together.
    pub reads: Reads,
}

impl Rule {
    /// Use this rather than `statement.directive`, which is only a filler in a newer statement's rule.
    /// No documented function gives out such a rule.
    #[doc(hidden)]
    pub fn keyword(&self) -> Keyword {
        self.details.options.keyword
    }

    /// Whether `statement.directive` is its keyword, so that the documented functions may show it.
    pub(crate) fn has_directive(&self) -> bool {
        self.keyword().directive().is_some()
    }

    /// The operation that it selects in place of a task. [`Self::task`] is then the operation's name.
    pub fn operation(&self) -> Option<Operation> {
        self.details.options.operations[self.task]
    }

    /// The text after `if`.
    pub fn condition(&self) -> Option<Span> {
        self.details.condition.as_ref().map(|condition| condition.tree.span)
    }

    /// The text after the `on` of a `ControlReplicate` rule.
    pub fn replica_space(&self) -> Option<Span> {
        self.details.space.as_ref().map(|space| space.tree.span)
    }

    /// Whether its condition or its function reads `task.tag`.
    pub fn reads_tag(&self) -> bool {
        self.details.reads.tag
    }

    /// Likewise for `task.depth`.
    #[doc(hidden)]
    pub fn reads_depth(&self) -> bool {
        self.details.reads.depth
    }

    /// Whether its function reads the point. One that does not pins a launch on purpose.
    pub fn reads_point(&self) -> bool {
        self.details.reads.point
    }

    /// Whether it is a `Priority` rule whose number comes from a function.
    pub fn has_priority_function(&self) -> bool {
        self.keyword() == Keyword::Priority && self.details.mapping.is_some()
    }

    /// Whether it is a `Layout` rule with `OwnFields`.
    pub fn own_fields(&self) -> bool {
        self.details.options.own_fields
    }

    /// Whether it is a `Layout` rule with `Private`.
    pub fn is_private(&self) -> bool {
        self.details.options.is_private
    }

    /// Whether it is a `LoadBalance` rule with `off`.
    #[doc(hidden)]
    pub fn is_off(&self) -> bool {
        self.details.options.is_off
    }

    /// What a `Layout` rule says of the size and life of the instances that it makes.
    #[doc(hidden)]
    pub fn new_instances(&self) -> NewInstances {
        self.details.options.new_instances
    }
}
