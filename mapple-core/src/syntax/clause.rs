//! The `on SPACE` and `if CONDITION` that may end a rule.

use super::Parser;
use super::ast::{Clause, WrittenRule};
use super::expression::next;
use super::grammar::{Pair, Rule};
use crate::Span;
use crate::rules::{Keyword, Takes};

impl<'a> Parser<'a> {
    /// `rest` is what follows the keyword.
    pub(super) fn rule(&mut self, keyword: Keyword, span: Span, rest: Span) -> Option<WrittenRule> {
        let opener = self.clause_opener(keyword, rest);
        let fields_end = opener.map_or(rest.end, |word| word.start);
        let (statement, options) = self.fields(keyword, span, Span::new(rest.start, fields_end))?;
        let (mut space, mut condition) = (None, None);
        if let Some(word) = opener {
            let clauses = Span::new(word.end, rest.end);
            if &self.code[word.range()] == "if" {
                let mut pairs = self.run(Rule::value, clauses)?;
                condition = Some(self.clause(next(&mut pairs)));
            } else {
                let mut pairs = self.run(Rule::on_clause, clauses)?;
                space = Some(self.clause(next(&mut pairs)));
                condition = pairs.nth(1).map(|pair| self.clause(pair));
            }
        }
        Some(WrittenRule { statement, options, fields_end, space, condition })
    }

    /// Among the selectors, `if` and `on` are names like any other.
    fn clause_opener(&mut self, keyword: Keyword, rest: Span) -> Option<Span> {
        let selectors = 1 + usize::from(keyword.takes_regions());
        let opens =
            |word: &str| word == "if" || (word == "on" && keyword.form().takes == Takes::Space);
        let mut fields = self.attempt(Rule::leading_fields, rest)?.skip(selectors);
        fields.find(|field| opens(field.as_str().trim_end())).map(|field| self.span(&field))
    }

    fn clause(&mut self, pair: Pair<'a>) -> Clause {
        self.deepest = 0;
        let (span, value) = (self.span(&pair), self.expression(pair));
        Clause { span, nesting: self.deepest, value }
    }
}
