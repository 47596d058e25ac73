//! Respells the expressions whose meaning differs between the dialects.

use std::collections::BTreeMap;
use std::ops::Range;

use super::layout::{breaks_outside_brackets, on_one_line};
use crate::limits;
use crate::syntax::ast::{
    Argument, Attribute, Expression, ExpressionKind, Function, Generator, Method, Statement,
    StatementKind, Suffix, SuffixKind, WrittenRule,
};

pub struct Edits<'a> {
    text: &'a str,
    /// The text with its comments blanked.
    code: &'a str,
    /// By where they start and then in the order made: where each ends, and its new text.
    edits: BTreeMap<(usize, usize), (usize, String)>,
    /// Each level of nesting can double the text that is repeated.
    bytes_added: usize,
}

/// Every method gives `None` once the result is too long.
impl<'a> Edits<'a> {
    pub fn new(text: &'a str, code: &'a str) -> Self {
        Self { text, code, edits: BTreeMap::new(), bytes_added: 0 }
    }

    /// The statement's new text, with its comments and line breaks.
    pub fn statement(&mut self, statement: &Statement) -> Option<String> {
        match &statement.kind {
            // The value of `a += b` starts where the statement does.
            StatementKind::Assign { value, .. } if value.span.start == statement.span.start => {
                self.expression(value)?
            }
            StatementKind::Assign { value, .. } | StatementKind::Return(value) => {
                let (start, end) = (value.span.start, statement.span.end);
                let needs_brackets = breaks_outside_brackets(&self.code[start..end]);
                if needs_brackets {
                    self.replace(start..start, "(".to_owned())?;
                }
                match &value.kind {
                    ExpressionKind::Suffixed(base, suffixes) => {
                        self.suffixed(base, suffixes, true)?
                    }
                    _ => self.expression(value)?,
                }
                if needs_brackets {
                    self.replace(end..end, ")".to_owned())?;
                }
            }
            StatementKind::Print(format) => self.all(&format.values)?,
            StatementKind::Assert { condition, message } => self.all(
                [condition].into_iter().chain(message.iter().flat_map(|format| &format.values)),
            )?,
            // A classic file has no blocks.
            _ => {}
        }
        Some(self.apply(self.text, statement.span.range(), 0))
    }

    /// Likewise, from `def` up to the `{`.
    pub fn header(&mut self, function: &Function) -> Option<String> {
        self.all(function.parameters.iter().flat_map(|parameter| &parameter.default))?;
        Some(self.apply(self.text, function.header.range(), 0))
    }

    /// The new text of a rule's `on` and `if`, without comments.
    pub fn clauses(&mut self, rule: &WrittenRule) -> Option<String> {
        self.all(rule.space.iter().chain(&rule.condition).map(|clause| &clause.value))?;
        Some(self.apply(self.code, rule.fields_end..rule.statement.span.end, 0))
    }

    fn replace(&mut self, range: Range<usize>, text: String) -> Option<()> {
        self.bytes_added += text.len();
        self.edits.insert((range.start, self.edits.len()), (range.end, text));
        (self.bytes_added <= limits::SOURCE_BYTES).then_some(())
    }

    /// A part of `source` with the edits from number `first` on.
    fn apply(&self, source: &str, range: Range<usize>, first: usize) -> String {
        let (mut result, mut copied) = (String::new(), range.start);
        for (&(start, number), (end, text)) in
            self.edits.range((range.start, 0)..(range.end + 1, 0))
        {
            if number >= first {
                result += &source[copied..start];
                result += text;
                copied = *end;
            }
        }
        result + &source[copied..range.end]
    }

    fn all<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expression>) -> Option<()> {
        expressions.into_iter().try_for_each(|expression| self.expression(expression))
    }

    fn arguments<'e>(&mut self, arguments: impl IntoIterator<Item = &'e Argument>) -> Option<()> {
        self.all(arguments.into_iter().map(|argument| &argument.value))
    }

    fn chain<Operator>(
        &mut self,
        first: &Expression,
        rest: &[(Operator, Expression)],
    ) -> Option<()> {
        self.all([first].into_iter().chain(rest.iter().map(|(_, operand)| operand)))
    }

    fn expression(&mut self, expression: &Expression) -> Option<()> {
        match &expression.kind {
            ExpressionKind::Invalid
            | ExpressionKind::Int(_)
            | ExpressionKind::Bool(_)
            | ExpressionKind::Variable(..)
            | ExpressionKind::Table(_)
            | ExpressionKind::Machine(_) => Some(()),
            ExpressionKind::Tuple(arguments) => self.arguments(arguments),
            ExpressionKind::Call(call) => {
                self.arguments(&call.arguments)?;
                self.all(call.keywords.iter().map(|(_, value)| value))
            }
            ExpressionKind::Comprehension(element, generators) => {
                let clauses = generators
                    .iter()
                    .map(|(Generator::For(_, value) | Generator::If(value))| value);
                self.all([&**element].into_iter().chain(clauses))
            }
            ExpressionKind::Negate(operand) | ExpressionKind::Not(operand) => {
                self.expression(operand)
            }
            ExpressionKind::Arithmetic(first, rest) => self.chain(first, rest),
            ExpressionKind::Comparison(first, rest) => self.chain(first, rest),
            ExpressionKind::Logic(first, rest) => self.chain(first, rest),
            ExpressionKind::Conditional(parts) => self.all(&**parts),
            ExpressionKind::Suffixed(base, suffixes) => self.suffixed(base, suffixes, false),
        }
    }

    /// `stands_alone` says that no operator could bind to the value.
    fn suffixed(
        &mut self,
        base: &Expression,
        suffixes: &[Suffix],
        stands_alone: bool,
    ) -> Option<()> {
        let first_edit = self.edits.len();
        self.expression(base)?;
        for (place, Suffix { span, kind }) in suffixes.iter().enumerate() {
            let written = self.code[span.range()].trim_end();
            let (start, end) = (span.start, span.start + written.len());
            match kind {
                SuffixKind::Attribute(Attribute::AbsolutePoint) => {
                    let task =
                        on_one_line(&self.apply(self.code, base.span.start..start, first_edit));
                    let is_whole = stands_alone && place + 1 == suffixes.len();
                    let (open, close) = if is_whole { ("", "") } else { ("(", ")") };
                    self.replace(base.span.start..base.span.start, open.to_owned())?;
                    self.replace(end..end, format!(" + {task}.origin{close}"))?;
                }
                SuffixKind::Attribute(_) => {}
                SuffixKind::Method(call) => {
                    let first_edit = self.edits.len();
                    self.arguments(&call.arguments)?;
                    self.all(call.halo.iter().chain(&call.transpose))?;
                    let open = written.find('(').expect("a method has arguments");
                    if call.method == Method::ClassicMerge {
                        let arguments =
                            on_one_line(&self.apply(self.code, start + open..end, first_edit));
                        self.replace(start..start, format!(".swap{arguments}"))?;
                    } else if let Some(at) = written[..open].find(OLD_DECOMPOSE) {
                        self.replace(
                            start + at..start + at + OLD_DECOMPOSE.len(),
                            "decompose".to_owned(),
                        )?;
                    }
                }
                SuffixKind::Index(indices) => self.arguments(indices.iter().flatten())?,
                SuffixKind::Slice(bounds) => self.all(bounds.iter().flatten())?,
            }
        }
        Some(())
    }
}

const OLD_DECOMPOSE: &str = "auto_split";
