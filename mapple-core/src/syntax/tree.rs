//! The expressions of the tree, and the names that they read and bind.
//!
//! Chains of operators and suffixes are flat, so the tree's depth follows the nesting of the text
//! and never its length.

use crate::machine::keywords;
use crate::{Kind, Span};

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
pub enum Target {
    Name(Name, Binding),
    /// `starred` is the part, if any, that takes what the others leave.
    Unpack {
        span: Span,
        parts: Vec<Target>,
        starred: Option<usize>,
    },
}

impl Target {
    pub fn each_name<'a>(&'a self, visit: &mut impl FnMut(&'a Name)) {
        match self {
            Self::Name(name, _) => visit(name),
            Self::Unpack { parts, .. } => parts.iter().for_each(|part| part.each_name(visit)),
        }
    }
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
    /// An index into the file's tables.
    Table(usize),
    /// The element, and clauses of which the first is a `for`.
    Comprehension(Box<Expression>, Vec<Generator>),
    Call(Box<FunctionCall>),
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
pub enum Generator {
    For(Target, Expression),
    If(Expression),
}

#[derive(Debug)]
pub struct FunctionCall {
    pub name: Name,
    pub callee: Callee,
    pub arguments: Vec<Argument>,
    pub keywords: Vec<(Name, Expression)>,
    pub nesting: usize,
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
        Product = "prod", Tuple = "tuple", List = "list", Int = "int", Bool = "bool",
        DivMod = "divmod", Power = "pow", SquareRoot = "isqrt", Gcd = "gcd", Any = "any",
        All = "all", Zip = "zip", Enumerate = "enumerate", Reversed = "reversed",
        Sorted = "sorted", Choice = "choice",
    }
}

keywords! {
    Arithmetic {
        Add = "+", Subtract = "-", Multiply = "*", Divide = "/", Remainder = "%", Power = "**",
        ShiftLeft = "<<", ShiftRight = ">>", And = "&", Or = "|", Xor = "^",
    }
}

keywords! {
    Comparison {
        Equal = "==", Unequal = "!=", Less = "<", AtMost = "<=", Greater = ">", AtLeast = ">=",
        In = "in", NotIn = "not in",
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
    Depth,
    /// These two are the parent's.
    Node,
    Index,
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
    BitLength,
    ByHost,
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
            Self::BitLength | Self::ByHost => &[],
        }
    }
}
