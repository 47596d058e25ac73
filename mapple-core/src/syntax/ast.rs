//! The one tree that both dialects lower to.

use rustc_hash::FxHashMap;

pub use super::tree::*;
use crate::Span;
use crate::machine::keywords;
use crate::rules::{Options, RuleStatement};

#[derive(Debug, Default)]
pub struct File {
    pub functions: Vec<Function>,
    /// The statements outside any function, in order.
    pub globals: Vec<Statement>,
    pub rules: Vec<WrittenRule>,
    /// The files that `table` names, each once.
    pub tables: Vec<Name>,
}

#[derive(Debug)]
pub struct WrittenRule {
    pub statement: RuleStatement,
    pub options: Options,
    /// Where the fields end and the clauses, if any, begin.
    pub fields_end: usize,
    /// After `on`.
    pub space: Option<Clause>,
    /// After `if`.
    pub condition: Option<Clause>,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    /// From `def` up to the `:` or `{`.
    pub header: Span,
    pub parameters: Vec<Parameter>,
    /// How many of them have no default; those come first.
    pub required: usize,
    pub positions: FxHashMap<String, usize>,
    /// How deeply their defaults nest.
    pub nesting: usize,
    pub body: Vec<Statement>,
    /// Part of it failed to parse, so further complaints about it would mislead.
    pub damaged: bool,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub declared: Option<Type>,
    pub default: Option<Expression>,
}

keywords! {
    Type {
        Task = "Task", Tuple = "Tuple", Point = "IPoint", Extents = "ISpace", Space = "MSpace",
        Int = "int", Bool = "bool",
    }
}

#[derive(Debug)]
pub struct Statement {
    pub span: Span,
    /// How deeply its expressions nest.
    pub nesting: usize,
    pub kind: StatementKind,
}

#[derive(Debug)]
pub enum StatementKind {
    /// `a = b = value` has two targets; `a += b` is `a = a + b`.
    Assign {
        targets: Vec<Target>,
        value: Expression,
    },
    Print(Format),
    Assert {
        condition: Expression,
        message: Option<Format>,
    },
    Return(Expression),
    /// An arm for the `if` and one for each `elif`.
    If {
        arms: Vec<(Expression, Vec<Statement>)>,
        otherwise: Vec<Statement>,
    },
    For {
        target: Target,
        source: Expression,
        body: Vec<Statement>,
    },
    /// Also a docstring.
    Pass,
    Break,
    Continue,
}

/// Text with values in it: one piece more than there are values.
#[derive(Debug)]
pub struct Format {
    pub pieces: Vec<String>,
    pub values: Vec<Expression>,
}

impl Statement {
    pub fn is_block(&self) -> bool {
        matches!(self.kind, StatementKind::If { .. } | StatementKind::For { .. })
    }

    /// Visits every name that it assigns, in its blocks too.
    pub fn each_assigned<'a>(&'a self, visit: &mut impl FnMut(&'a Name)) {
        match &self.kind {
            StatementKind::Assign { targets, .. } => {
                targets.iter().for_each(|target| target.each_name(visit))
            }
            StatementKind::If { arms, otherwise } => {
                let inner = arms.iter().flat_map(|arm| &arm.1).chain(otherwise);
                inner.for_each(|statement| statement.each_assigned(visit));
            }
            StatementKind::For { target, body, .. } => {
                target.each_name(visit);
                body.iter().for_each(|statement| statement.each_assigned(visit));
            }
            _ => {}
        }
    }

    /// Its parts, if it is `name = value`.
    pub fn plain_assignment(&self) -> Option<(&Name, Binding, &Expression)> {
        let StatementKind::Assign { targets, value } = &self.kind else { return None };
        if let [Target::Name(name, binding)] = &targets[..] {
            Some((name, *binding, value))
        } else {
            None
        }
    }
}

impl Function {
    pub fn parameter_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.parameters.iter().map(|parameter| parameter.name.text.as_str())
    }
}
