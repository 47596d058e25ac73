//! The file that the tuner starts from, taken apart far enough to edit it.

use mapple_core::rules::{Directive, Operation, Place, RegionSelector, Rule, TaskSelector};
use mapple_core::{Choice, Mapper, Span};

use super::statement::Statement;
use crate::profile::names;

pub struct Start {
    /// Otherwise the program starts with no file, and the text is empty.
    pub is_given: bool,
    pub text: String,
    pub statements: Vec<Written>,
    /// Those that no setting fixes.
    pub choices: Vec<Choice>,
}

pub struct Written {
    pub span: Span,
    pub statement: Statement,
    /// Such a rule never conflicts with another.
    pub is_conditional: bool,
}

impl Start {
    pub fn new(mapper: &Mapper, is_given: bool) -> Self {
        let policy = mapper.policy();
        let text = policy.source().text();
        // Statements newer than `Directive` are not among these, so the tuner leaves them as they are.
        let statements = policy.rules().chunk_by(|a, b| a.span() == b.span());
        let statements = statements.map(|rules| Written::new(&rules[0], text)).collect();
        let is_free = |choice: &&Choice| policy.settings().get(&choice.name).is_none();
        let choices = policy.choices().iter().filter(is_free).cloned().collect();
        Self { is_given, text: text.to_owned(), statements, choices }
    }

    /// Whether a rule for `*` would lose to one of these.
    pub fn is_specific_about(&self, directive: Directive) -> bool {
        let mut statements = self.statements.iter().map(|written| &written.statement);
        statements.any(|rule| {
            rule.directive == directive
                && rule.tasks.iter().any(|task| task != "*" && Operation::parse(task).is_none())
        })
    }
}

impl Written {
    fn new(rule: &Rule, text: &str) -> Self {
        let written = &rule.statement;
        let as_written = |span: &Span| text[span.range()].to_owned();
        let tasks = written.tasks.iter().map(|(selector, span)| match selector {
            // An operation or a source line stays as it is written.
            TaskSelector::Name(name)
                if !as_written(span).replace(&**name, "").contains('@')
                    && !as_written(span).starts_with('@') =>
            {
                names::selector(name).unwrap_or_else(|| as_written(span))
            }
            _ => as_written(span),
        });
        let regions = written.regions.iter().map(|(selector, span)| match selector {
            RegionSelector::Name(name) => names::selector(name).unwrap_or_else(|| as_written(span)),
            other => other.to_string(),
        });
        let last =
            written.regions.last().map(|last| last.1).or(written.tasks.last().map(|last| last.1));
        let mut answer = text[last.unwrap_or(written.span).end..written.span.end].trim_start();
        let place =
            [Directive::Region, Directive::Layout].contains(&written.directive).then(|| {
                answer = answer
                    .trim_start_matches(|letter: char| letter.is_alphabetic() || letter == '*')
                    .trim_start();
                match written.place {
                    Place::Kind(kind) => kind.to_string(),
                    Place::Memory(memory) => memory.to_string(),
                    Place::Anywhere => "*".to_owned(),
                }
            });
        let statement = Statement {
            regions: regions.collect(),
            place,
            ..Statement::new(written.directive, tasks.collect(), answer)
        };
        Self { span: written.span, statement, is_conditional: rule.condition().is_some() }
    }

    pub fn is_layout(&self) -> bool {
        self.statement.directive == Directive::Layout
    }
}

#[cfg(test)]
mod tests {
    use mapple_core::Policy;

    use super::*;

    #[test]
    fn selectors_keep_their_operators_and_source_lines() {
        let words = ["\"a::operator*\"", "\"a::b\"@x.py:3", "@x.py:3-9", "py@x.py:*", "\"a@b\""];
        let text = format!("Backpressure {} 2", words.join(", "));
        let policy = Policy::load("", text.as_bytes()).unwrap();
        assert_eq!(Written::new(&policy.rules()[0], &text).statement.tasks, words);
    }
}
