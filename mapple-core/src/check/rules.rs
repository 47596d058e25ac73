//! Resolves the names in a rule, and refuses what cannot apply to an operation.

use super::{Checked, Module, Reads, mapping, operations, resolve};
use crate::rules::{Action, Details, Keyword, RuleStatement, Takes};
use crate::syntax::ast::{Clause, Name, WrittenRule};
use crate::{Diagnostic, Dialect, limits, suggest};

impl Module {
    pub fn check_rule(
        &self,
        rule: WrittenRule,
        dialect: Dialect,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> (RuleStatement, Details) {
        let WrittenRule { statement, options, space, condition, .. } = rule;
        for (operation, (_, span)) in options.operations.iter().zip(&statement.tasks) {
            let objection = operation
                .and_then(|operation| operations::objection(operation, &statement, &options));
            diagnostics
                .extend(objection.map(|(message, hint)| Diagnostic::error(*span, message, hint)));
        }
        let suggests = diagnostics.len() < limits::DIAGNOSTICS;
        let keyword = options.keyword;
        let answer = self.number(keyword, &statement, suggests).and_then(|number| match number {
            Some(_) => Ok((number, None)),
            None => Ok((None, mapping::check(self, keyword, &statement, dialect, suggests)?)),
        });
        let (number, mapping) =
            answer.map_err(|error| diagnostics.push(*error)).unwrap_or_default();
        let space = space.map(|space| resolve::clause(self, space, None, diagnostics));
        let condition = condition.map(|condition| self.condition(condition, diagnostics));
        let function = mapping.map(|mapping| self.function(mapping.function));
        let reads = function.map_or_else(Reads::default, |Checked { tree, summary }| Reads {
            point: if tree.required > 1 { summary.reads_first_slot } else { summary.reads.point },
            ..summary.reads
        });
        let reads = condition.as_ref().map_or(reads, |clause| reads.union(clause.summary.reads));
        (statement, Details { options, mapping, number, space, condition, reads })
    }

    /// The slot of the global that a rule gives for its number.
    fn number(
        &self,
        keyword: Keyword,
        rule: &RuleStatement,
        suggests: bool,
    ) -> Result<Option<usize>, Box<Diagnostic>> {
        let (Takes::Number(noun, _), Action::Map { function: name, .. }) =
            (&keyword.form().takes, &rule.action)
        else {
            return Ok(None);
        };
        let takes_function = keyword == Keyword::Priority;
        let is_function = self.function_ids.contains_key(&name.text);
        let Name { text, span } = name;
        let (message, hint) = match (self.global_slots.get(text), is_function, takes_function) {
            (Some(_), true, true) => {
                (format!("`{text}` is both a global and a function"), "rename one".to_owned())
            }
            (Some(&slot), ..) => return Ok(Some(slot)),
            (None, true, true) => return Ok(None),
            (None, true, false) => (
                format!("`{text}` is a function, and a {noun} is one number"),
                format!(
                    "assign the number to a global, as in `depth = {text}(...)`, and name that"
                ),
            ),
            (None, false, _) => {
                let functions = self.functions.iter().filter(|_| takes_function);
                let known =
                    self.global_names().chain(functions.map(|own| own.tree.name.text.as_str()));
                let otherwise =
                    format!("write a number, or assign one at the top level, as in `{text} = 2`");
                let hint = suggest::hint(text, known.take_while(|_| suggests), &otherwise);
                let wanted = if takes_function { "global or function" } else { "global" };
                (format!("unknown {wanted} `{text}`"), hint)
            }
        };
        Err(Box::new(Diagnostic::error(*span, message, hint)))
    }

    fn condition(&self, clause: Clause, diagnostics: &mut Vec<Diagnostic>) -> Checked<Clause> {
        let condition = resolve::clause(self, clause, Some("task"), diagnostics);
        if (Reads { tag: false, depth: false, ..condition.summary.reads }) != Reads::default() {
            let message =
                "a rule's condition can read nothing of the task but `task.tag` and `task.depth`";
            let hint = "decide by the point or the launch inside a function; count processors with `Machine(KIND)`";
            diagnostics.push(Diagnostic::error(condition.tree.span, message, hint));
        }
        condition
    }
}
