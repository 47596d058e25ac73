//! The one tree that both dialects lower to.
//!
//! Chains of operators and suffixes are flat, so the tree's depth follows the nesting of the text
//! and never its length.

use crate::machine::keywords;
use crate::rules::{Options, RuleStatement};
use crate::{Kind, Span};

#[derive(Debug, Default)]
pub struct File {
    pub functions: Vec<Function>,
    /// Global assignments and prints, in order.
    pub globals: Vec<Statement>,
    pub rules: Vec<WrittenRule>,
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

/// An expression in a rule.
#[derive(Debug)]
pub struct Clause {
    pub span: Span,
    pub nesting: usize,
    pub value: Expression,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub body: Vec<Statement>,
    /// Part of it failed to parse, so further complaints about it would mislead.
    pub damaged: bool,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub declared: Option<Type>,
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
    Assign {
        name: Name,
        slot: usize,
        value: Expression,
    },
    /// `pieces` is the format split at each `{}`.
    Print {
        pieces: Vec<String>,
        values: Vec<Expression>,
    },
    Return(Expression),
}

#[derive(Debug)]
pub struct Expression {
    pub span: Span,
    pub kind: ExpressionKind,
}

#[derive(Debug)]
pub enum ExpressionKind {
    /// Stands in for text that was reported; a file that holds one is never evaluated.
    Invalid,
    Int(i64),
    Bool(bool),
    Variable(String, Binding),
    Machine(Kind),
    Tuple(Vec<Argument>),
    Comprehension {
        element: Box<Expression>,
        name: Name,
        slot: usize,
        source: Box<Expression>,
    },
    Call {
        name: Name,
        callee: Callee,
        arguments: Vec<Argument>,
        nesting: usize,
    },
    Negate(Box<Expression>),
    Not(Box<Expression>),
    Arithmetic(Box<Expression>, Vec<(Arithmetic, Expression)>),
    Comparison(Box<Expression>, Vec<(Comparison, Expression)>),
    Logic(Box<Expression>, Vec<(Logic, Expression)>),
    /// The condition, then the value if it holds and the value if it does not.
    Conditional(Box<[Expression; 3]>),
    Suffixed(Box<Expression>, Vec<Suffix>),
}

#[derive(Debug)]
pub struct Argument {
    /// Written `*value`.
    pub unpack: bool,
    pub value: Expression,
}

#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Unresolved,
    Local(usize),
    Global(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Unresolved,
    Builtin(Builtin),
    Function(FunctionId),
}

/// An index into the prelude's functions followed by the file's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub usize);

keywords! {
    Builtin {
        Len = "len", Range = "range", Min = "min", Max = "max", Abs = "abs", Sum = "sum",
        Product = "prod", Tuple = "tuple",
    }
}

keywords! {
    Arithmetic { Add = "+", Subtract = "-", Multiply = "*", Divide = "/", Remainder = "%" }
}

keywords! {
    Comparison {
        Equal = "==", Unequal = "!=", Less = "<", AtMost = "<=", Greater = ">", AtLeast = ">=",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    And,
    Or,
}

#[derive(Debug)]
pub struct Suffix {
    pub span: Span,
    pub kind: SuffixKind,
}

#[derive(Debug)]
pub enum SuffixKind {
    Attribute(Attribute),
    Method(Box<MethodCall>),
    /// `None` is the index `*`.
    Index(Vec<Option<Argument>>),
    /// Start, stop and step.
    Slice(Box<[Option<Expression>; 3]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attribute {
    Size,
    Len,
    Volume,
    Point,
    /// A classic file's `ipoint`.
    AbsolutePoint,
    Extents,
    Origin,
    Machine,
    Parent,
    Tag,
}

#[derive(Debug)]
pub struct MethodCall {
    pub method: Method,
    pub arguments: Vec<Argument>,
    pub halo: Option<Expression>,
    pub transpose: Option<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Split,
    Merge,
    /// A classic file's `merge`, in which the second dimension varies fastest.
    ClassicMerge,
    Swap,
    Reverse,
    Slice,
    Decompose,
    BalanceSplit,
    GreedySplit,
    Processor,
    Color,
}

impl Method {
    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Split => &["dimension", "factor"],
            Self::Merge | Self::ClassicMerge | Self::Swap => &["dimension", "other_dimension"],
            Self::Reverse => &["dimension"],
            Self::Slice => &["dimension", "first", "last"],
            Self::Decompose | Self::GreedySplit => &["dimension", "extents"],
            Self::BalanceSplit => &["dimension", "parts"],
            Self::Processor => &["space"],
            Self::Color => &["requirement"],
        }
    }
}

impl Function {
    pub fn parameter_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.parameters.iter().map(|parameter| parameter.name.text.as_str())
    }
}
