//! Rewrites rules: drops what an earlier rule overrides, and adapts classic calling conventions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::edits::Edits;
use super::layout::{Item, Level, comments, on_one_line};
use super::returns::Sorts;
use crate::check::Mapping;
use crate::rules::{Action, Rule, RuleStatement};
use crate::syntax::ast::{File, FunctionId, Name};
use crate::{Policy, Span, limits};

/// `None` if the result is too long.
pub fn convert(
    policy: &Policy,
    file: &File,
    code: &str,
    edits: &mut Edits<'_>,
) -> Option<Vec<Item>> {
    let text = policy.source().text();
    let mut adapters = Adapters {
        policy,
        sorts: Sorts::new(&policy.module),
        taken: file.functions.iter().map(|function| function.name.text.clone()).collect(),
        names: FxHashMap::default(),
    };
    // The policy keeps only the first rule for each set of selectors.
    let mut in_force = policy.all_rules().chunk_by(|a, b| a.span() == b.span()).peekable();
    let (mut items, mut room) = (Vec::new(), limits::SOURCE_BYTES);
    for written in &file.rules {
        let (statement, span) = (&written.statement, written.statement.span);
        let rules = in_force.next_if(|rules| rules[0].span() == span).unwrap_or_default();
        let mut preface = String::new();
        let adapter = rules.first().and_then(|rule| adapters.name_for(rule, &mut preface));
        preface += &comments(&text[span.range()]);

        let keyword = written.options.keyword;
        let selectors_end = statement.regions.last().map_or_else(
            || statement.tasks[statement.tasks.len() - 1].1.end,
            |region| region.1.end,
        );
        let answer = adapter.map_or_else(
            || code[selectors_end..written.fields_end].to_owned(),
            |name| format!(" {name} "),
        ) + &edits.clauses(written)?;
        let line = |selectors: &str| on_one_line(&format!("{keyword} {selectors}{answer}"));
        let mut lines = Vec::new();
        if rules.len() == statement.tasks.len() * statement.regions.len().max(1) {
            lines.push(line(&code[statement.tasks[0].1.start..selectors_end]));
        } else {
            let scope = if rules.is_empty() { "" } else { " in part" };
            lines.push(format!(
                "# Decided{scope} by an earlier rule: {}",
                on_one_line(&code[span.range()])
            ));
            for selectors in selectors_in_force(statement, rules, code) {
                room = room.checked_sub(selectors.len() + answer.len())?;
                lines.push(line(&selectors));
            }
        }
        items.push(Item { span, level: Level::Rule, text: preface + &lines.join("\n") });
    }
    Some(items)
}

/// `TASKS REGIONS` for as few rules as keep the pairs in their order, on which globs depend.
fn selectors_in_force(statement: &RuleStatement, rules: &[Rule], code: &str) -> Vec<String> {
    let list = |spans: &mut dyn Iterator<Item = Span>| {
        spans.map(|span| &code[span.range()]).collect::<Vec<_>>().join(",")
    };
    let by_task: Vec<_> = rules.chunk_by(|a, b| a.task_span() == b.task_span()).collect();
    let same_regions =
        |a: &&[Rule], b: &&[Rule]| a.iter().map(Rule::region).eq(b.iter().map(Rule::region));
    let selectors = |group: &[&[Rule]]| {
        let tasks = list(&mut group.iter().map(|rules| rules[0].task_span()));
        if statement.regions.is_empty() {
            return tasks;
        }
        format!("{tasks} {}", list(&mut group[0].iter().map(Rule::region_span)))
    };
    by_task.chunk_by(same_regions).map(selectors).collect()
}

/// Functions of a `Task` that call a classic function with the absolute point, and its space.
struct Adapters<'a> {
    policy: &'a Policy,
    sorts: Sorts<'a>,
    taken: FxHashSet<String>,
    names: FxHashMap<(FunctionId, Option<usize>), String>,
}

impl Adapters<'_> {
    /// The adapter that a rule needs, if any. A new one is defined in `definitions`.
    fn name_for(&mut self, rule: &Rule, definitions: &mut String) -> Option<String> {
        let (mapping, Action::Map { function, space }) = (rule.details.mapping?, rule.action())
        else {
            return None;
        };
        if self.policy.module.function(mapping.function).tree.required == 1 {
            return None;
        }
        let key = (mapping.function, mapping.space);
        if !self.names.contains_key(&key) {
            let mut name = format!(
                "{}_{}",
                function.text,
                space.as_ref().map_or("absolute".into(), |space| format!("in_{}", space.text))
            );
            while !self.taken.insert(name.clone()) {
                name.push('_');
            }
            *definitions += &self.define(&name, mapping, function, space.as_ref());
            self.names.insert(key, name);
        }
        self.names.get(&key).cloned()
    }

    fn define(
        &mut self,
        name: &str,
        mapping: Mapping,
        function: &Name,
        space: Option<&Name>,
    ) -> String {
        let space = space.map(|space| space.text.as_str());
        let task = if space == Some("task") { "this" } else { "task" };
        let call = format!("{}({task}.ipoint + {task}.origin, {task}.ispace", function.text);
        let value = match space {
            None => format!("{call})"),
            Some(space) if self.sorts.returns_processor(mapping.function) => {
                format!("{call}, {space})")
            }
            // A lone index may be a tuple, or an integer where the space has one dimension.
            Some(space) => format!("{space}[{call}, {space})]"),
        };
        format!("def {name}(Task {task}):\n    return {value}\n\n")
    }
}
