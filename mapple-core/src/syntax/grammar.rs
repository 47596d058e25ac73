//! Runs pest on one statement, and says in users' words why it failed.

use pest::Parser as _;
use pest::error::{Error, ErrorVariant, InputLocation};
use pest::iterators::Pairs;

use super::ast::Name;
use super::{Dialect, Parser, leading_word};
use crate::{Diagnostic, Span};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;

impl<'a> Parser<'a> {
    /// Parses `span` as `rule`; a failure is reported.
    pub(super) fn run(&mut self, rule: Rule, span: Span) -> Option<Pairs<'a, Rule>> {
        self.base = span.start;
        let failure = match Grammar::parse(rule, &self.code[span.range()]) {
            Ok(pairs) => return Some(pairs),
            Err(failure) => failure,
        };
        let diagnostic = self.explain(rule, span, &failure);
        self.diagnostics.push(diagnostic);
        None
    }

    /// Parses the start of `span` as `rule`, if it can; a failure is no error.
    pub(super) fn attempt(&mut self, rule: Rule, span: Span) -> Option<Pairs<'a, Rule>> {
        self.base = span.start;
        Grammar::parse(rule, &self.code[span.range()]).ok()
    }

    pub(super) fn span(&self, pair: &Pair<'_>) -> Span {
        let start = self.base + pair.as_span().start();
        Span::new(start, start + pair.as_str().trim_end().len())
    }

    pub(super) fn name(&self, pair: &Pair<'_>) -> Name {
        Name { text: pair.as_str().to_owned(), span: self.span(pair) }
    }

    fn explain(&self, rule: Rule, statement: Span, failure: &Error<Rule>) -> Diagnostic {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = failure.location;
        let start = statement.start + offset;
        let (before, rest) = (&self.code[statement.start..start], &self.code[start..statement.end]);
        let token = match leading_word(rest) {
            "" => &rest[..rest.chars().next().map_or(0, char::len_utf8)],
            word => word,
        };
        let expected = match &failure.variant {
            ErrorVariant::ParsingError { .. } if rule == Rule::fields => "a name".to_owned(),
            ErrorVariant::ParsingError { positives, .. } => describe(positives),
            ErrorVariant::CustomError { message } => message.clone(),
        };
        let found =
            if token.is_empty() { "the end of the statement".into() } else { format!("`{token}`") };
        let starts_line = before.trim_end_matches([' ', '\t']).ends_with('\n');
        let hint = if self.dialect == Dialect::Classic && starts_line {
            "in a classic file every statement ends with `;`: is one missing on the line before?"
        } else {
            hint(rule, before, token)
        };
        let message = format!("expected {expected}, found {found}");
        Diagnostic::error(Span::new(start, start + token.len()), message, hint)
    }
}

/// Advice for a statement that stops making sense at `token`.
fn hint(rule: Rule, before: &str, token: &str) -> &'static str {
    let last_word = before.trim_end().rsplit([' ', '(', '[', ',']).next().unwrap_or_default();
    match (rule, token) {
        (Rule::header, "*") => "name every parameter; pass any number of values as one tuple",
        (Rule::header, _) => {
            "a function starts like `def f(point, space):` or `def f(task: Task):`"
        }
        (Rule::fields, "") => {
            "a rule stays on one line: remove the last comma, or add the name after it"
        }
        (Rule::fields, "/") if before.ends_with(' ') => "comments start with `#`",
        (Rule::fields, "(") if !before.ends_with(' ') => {
            "a rule names a function without calling it; to pass arguments, call it from your own"
        }
        (Rule::fields, _) => {
            "a rule is words with spaces or commas between them; quote a name such as \"gemm<float>\""
        }
        (Rule::print, _) => {
            "write it like `print(\"{} of {}\", point, space)` or `print(f\"at {point}\")`"
        }
        (Rule::assertion, ")" | "\"" | "'") => {
            "write it like `assert n > 0, \"message\"`, with no parentheses"
        }
        (Rule::for_header, _) if !before.contains(" in ") => "write it like `for i in range(n):`",
        _ if last_word == "lambda" => "define the function with `def`, and call it by name",
        (_, "is") => "compare with `==`; for \"no value\", use a number such as -1",
        (_, "=") if before.ends_with(':') => "assign on a line of its own",
        (_, "=") => "compare with `==`; an assignment is a statement of its own",
        (_, "{") => "there are no dictionaries or sets; index a tuple, or test `x in (1, 2)`",
        (_, "\"" | "'") => "values are numbers and tuples; write kinds bare, as in `Machine(GPU)`",
        (_, "\\") => "a `\\` that continues a statement must end its line",
        (_, ".") => "numbers are integers; write `x / 2` for half",
        (_, ",") => "put parentheses around a tuple: `(a, b)`",
        (_, "") if before.contains('?') || before.contains(" if ") => {
            "a conditional needs both sides: `a if c else b`, or `c ? a : b`"
        }
        (_, "") => "finish the expression; to continue on the next line, put it in parentheses",
        _ => "check for a missing operator, comma or bracket before this",
    }
}

fn describe(expected: &[Rule]) -> String {
    let wants_value = expected.iter().any(|rule| {
        matches!(
            rule,
            Rule::bare_tuple
                | Rule::expression
                | Rule::operation
                | Rule::prefix
                | Rule::index
                | Rule::integer
        )
    });
    let mut words = Vec::new();
    for rule in expected {
        let word = match rule {
            _ if wants_value => "a value",
            Rule::annotation => "a type",
            Rule::name | Rule::targets | Rule::parameter | Rule::word | Rule::field => "a name",
            Rule::infix => "an operator",
            Rule::comma => "`,`",
            Rule::colon => "`:`",
            Rule::parameters => "`(`",
            Rule::close => "`)`",
            Rule::close_square => "`]`",
            Rule::else_word => "`else`",
            Rule::in_word => "`in`",
            Rule::EOI => "the end of the statement",
            _ => continue,
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    match words.split_last() {
        None => "`(`".to_owned(),
        Some((only, [])) => (*only).to_owned(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
