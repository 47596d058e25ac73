//! The values of the language. Any integer in them may depend on the point.

use std::fmt;
use std::sync::Arc;

use crate::diagnostic::counted;
use crate::program::{Builder, Term};
use crate::space::Space;
use crate::syntax::ast::Type;
use crate::table::Table;
use crate::{Kind, KindSet, Target, format_tuple};

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Int(Term),
    Bool(Term),
    Tuple(Arc<[Term]>),
    /// A tuple in which some item is not an integer.
    Nested(Arc<Nested>),
    Table(Arc<Table>),
    Space(Arc<Space>),
    Processors(Choice),
    Task,
    Parent,
}

#[derive(Debug)]
pub(crate) struct Nested {
    pub items: Vec<Value>,
    /// See [`Value::weight`].
    pub weight: usize,
    /// How many tuples lie inside one another, this one included.
    pub depth: usize,
}

/// A processor, or the first member of a set of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    /// An index into the evaluator's [`Shape`]s.
    pub shape: Term,
    pub node: Term,
    pub processor: Term,
    /// The kinds that it may be.
    pub kinds: KindSet,
}

impl Choice {
    pub fn select(builder: &mut Builder, condition: Term, yes: Self, no: Self) -> Self {
        Self {
            shape: builder.select(condition, yes.shape, no.shape),
            node: builder.select(condition, yes.node, no.node),
            processor: builder.select(condition, yes.processor, no.processor),
            kinds: yes.kinds.union(no.kinds),
        }
    }
}

/// How to get from a [`Choice`]'s processor to all that were chosen.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Single(Kind),
    /// `whole` is the bit set of the dimensions indexed with `*`.
    Set {
        space: Arc<Space>,
        whole: u64,
    },
}

impl Shape {
    pub fn target(&self, node: i64, processor: i64) -> Option<Target> {
        let (space, whole) = match self {
            Self::Single(kind) => {
                return Some(Target { kind: *kind, node, processors: vec![processor] });
            }
            Self::Set { space, whole } => (space, *whole),
        };
        let first: Vec<Term> = space.locate(node, processor)?.into_iter().map(Term::from).collect();
        let member =
            |index| space.carry_back(&mut Builder::default(), index, |_, _, _| {}).1.known();
        let mut processors: Vec<_> =
            space.spread(&first, whole).into_iter().map(member).collect::<Option<_>>()?;
        processors.sort_unstable();
        Some(Target { kind: space.kind, node, processors })
    }
}

impl Value {
    pub fn tuple(elements: &[i64]) -> Self {
        Self::Tuple(elements.iter().map(|&element| element.into()).collect())
    }

    /// How many values it is made of, which is what copying or showing it costs.
    pub fn weight(&self) -> usize {
        match self {
            Self::Tuple(elements) => 1 + elements.len(),
            Self::Nested(nested) => nested.weight,
            _ => 1,
        }
    }

    /// Whether the two are one value, as far as that can be seen at a glance.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Tuple(a), Self::Tuple(b)) => Arc::ptr_eq(a, b),
            (Self::Nested(a), Self::Nested(b)) => Arc::ptr_eq(a, b),
            (Self::Table(a), Self::Table(b)) => Arc::ptr_eq(a, b),
            (Self::Space(a), Self::Space(b)) => Arc::ptr_eq(a, b),
            (Self::Int(a), Self::Int(b)) | (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Task, Self::Task) | (Self::Parent, Self::Parent) => true,
            _ => false,
        }
    }

    pub fn has_type(&self, declared: Type) -> bool {
        matches!(
            (self, declared),
            (Self::Int(_), Type::Int)
                | (Self::Bool(_), Type::Bool)
                | (Self::Tuple(_), Type::Tuple | Type::Point | Type::Extents)
                | (Self::Nested(_) | Self::Table(_), Type::Tuple)
                | (Self::Space(_), Type::Space)
                | (Self::Task, Type::Task)
        )
    }

    /// `condition ? self : other` as one value, where the two are alike enough for that.
    pub fn select(&self, builder: &mut Builder, condition: Term, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            _ if self.is(other) => self.clone(),
            (Self::Nested(yes), Self::Nested(no)) if yes.items.len() == no.items.len() => {
                let pairs = yes.items.iter().zip(&no.items);
                let items = pairs
                    .map(|(yes, no)| yes.select(builder, condition, no))
                    .collect::<Option<_>>()?;
                Self::Nested(Arc::new(Nested { items, ..**yes }))
            }
            (Self::Int(yes), Self::Int(no)) => Self::Int(builder.select(condition, *yes, *no)),
            (Self::Bool(yes), Self::Bool(no)) => Self::Bool(builder.select(condition, *yes, *no)),
            (Self::Tuple(yes), Self::Tuple(no)) if yes.len() == no.len() => Self::Tuple(
                yes.iter()
                    .zip(no.iter())
                    .map(|(&yes, &no)| builder.select(condition, yes, no))
                    .collect(),
            ),
            (Self::Processors(yes), Self::Processors(no)) => {
                Self::Processors(Choice::select(builder, condition, *yes, *no))
            }
            _ => return None,
        })
    }

    /// The value with its type, for messages.
    pub fn describe(&self) -> String {
        const MOST_SHOWN: usize = 16;
        match self {
            Self::Int(_) => format!("the integer {self}"),
            Self::Tuple(elements) if elements.len() > MOST_SHOWN => {
                format!("a tuple of {} elements", elements.len())
            }
            Self::Nested(nested) if nested.weight > MOST_SHOWN => {
                "a tuple that holds more than integers".to_owned()
            }
            Self::Tuple(_) | Self::Nested(_) => format!("the tuple {self}"),
            Self::Space(_) => format!("the {self}"),
            Self::Processors(_) => "a processor".to_owned(),
            Self::Bool(_) | Self::Table(_) | Self::Task | Self::Parent => self.to_string(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(term) => term.fmt(out),
            Self::Bool(term) => out.write_str(if *term == Term::FALSE { "False" } else { "True" }),
            Self::Tuple(elements) => out.write_str(&format_tuple(elements)),
            Self::Nested(nested) => out.write_str(&format_tuple(&nested.items)),
            Self::Table(table) => {
                write!(out, "a table of {}", counted(table.len(), "entry", "entries"))
            }
            Self::Space(space) => space.fmt(out),
            Self::Processors(choice) => {
                write!(out, "{} {} on node {}", choice.kinds, choice.processor, choice.node)
            }
            Self::Task => out.write_str("the task"),
            Self::Parent => out.write_str("the task's parent"),
        }
    }
}
