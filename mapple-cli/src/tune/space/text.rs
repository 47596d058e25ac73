//! Writes a candidate: the starting file, edited in place, and then the tuner's rules.

use std::collections::BTreeSet;
use std::ops::Range;

use mapple_core::rules::Directive;

use super::start::Written;
use super::statement::Statement;
use super::{Edit, Space};
use crate::terminal::printable;

/// Mapping functions, with the definitions of those that the prelude lacks.
pub const DISTRIBUTIONS: [(&str, &str); 8] = [
    ("block", ""),
    ("cyclic", ""),
    ("hierarchical_block", ""),
    ("block_cyclic", ""),
    ("hilbert", ""),
    (
        "first_dimension_blocks",
        "    m = task.machine.swap(0, 1).merge(0, 1)
    return m[task.ipoint[0] * m.volume / task.ispace[0]]",
    ),
    (
        "last_dimension_blocks",
        "    m = task.machine.swap(0, 1).merge(0, 1)
    return m[task.ipoint[-1] * m.volume / task.ispace[-1]]",
    ),
    (
        "first_node_blocks",
        "    grid = task.machine.slice(0, 0, 0).merge(0, 1).decompose(0, task.ispace)
    return grid[*(task.ipoint * grid.size / task.ispace)]",
    ),
];

/// Rules, and the knobs that they come from.
type Addition = (Vec<usize>, Vec<Statement>);

impl Space {
    /// `remark` gives the comment for a knob that is set.
    pub fn text(&self, picks: &[usize], remark: &dyn Fn(usize) -> Option<String>) -> String {
        let mut additions = self.additions(picks);
        let mut text = self.edited_start(picks, &additions);
        for later in 1..additions.len() {
            for rule in additions[later].1.clone() {
                for (_, earlier) in &mut additions[..later] {
                    *earlier = earlier.drain(..).flat_map(|old| old.without(&rule)).collect();
                }
            }
        }
        let in_place = self
            .changes(picks)
            .filter(|at| matches!(at.1.edit, Edit::Remove(_) | Edit::Choose(..)));
        additions.insert(0, (in_place.map(|at| at.0).collect(), Vec::new()));

        let is_placed = self.placed.is_some_and(|(knob, pick)| picks[knob] == pick);
        let mut paragraphs = Vec::from_iter(is_placed.then(|| self.placed_definitions.clone()));
        for (name, body) in DISTRIBUTIONS {
            let is_used = additions.iter().flat_map(|at| &at.1).any(|rule| rule.answer == name);
            if is_used && !body.is_empty() && !text.contains(&format!("def {name}(")) {
                paragraphs.push(format!("def {name}(Task task):\n{body}\n"));
            }
        }
        for (knobs, rules) in additions {
            let remarks = knobs
                .into_iter()
                .filter_map(remark)
                .map(|line| format!("# {}\n", printable(&line)));
            paragraphs.push(remarks.chain(rules.iter().map(|rule| format!("{rule}\n"))).collect());
        }
        for paragraph in paragraphs.iter().filter(|paragraph| !paragraph.is_empty()) {
            text = if text.is_empty() {
                paragraph.clone()
            } else {
                format!("{}\n\n{paragraph}", text.trim_end())
            };
        }
        text
    }

    fn additions(&self, picks: &[usize]) -> Vec<Addition> {
        let mut additions = Vec::new();
        let mut flips = Vec::new();
        for (knob, change) in self.changes(picks) {
            match change.edit {
                Edit::Add(ref rules) => additions.push((vec![knob], rules.clone())),
                Edit::Flip { scope, word } => flips.push((scope, word, knob)),
                Edit::Remove(_) | Edit::Choose(..) => {}
            }
        }
        for own in flips.chunk_by(|a, b| a.0 == b.0) {
            let scope = &self.layouts[own[0].0];
            let mut words: BTreeSet<_> = scope.words.iter().map(String::as_str).collect();
            for &(_, word, _) in flips.iter().filter(|flip| Some(flip.0) == scope.outer).chain(own)
            {
                if !words.remove(word) {
                    words.insert(word);
                }
            }
            let answer = if words.is_empty() {
                "SOA F_order".into()
            } else {
                Vec::from_iter(words).join(" ")
            };
            let rules =
                Statement::for_each_of(&scope.selection, Directive::Layout, Some("*"), &answer);
            additions.push((own.iter().map(|flip| flip.2).collect(), rules));
        }
        additions
    }

    fn edited_start(&self, picks: &[usize], additions: &[Addition]) -> String {
        let mut text = self.start.text.clone();
        let mut edits = Vec::new();
        let mut removed = Vec::new();
        for (_, change) in self.changes(picks) {
            match change.edit {
                Edit::Remove(index) => removed.push(index),
                Edit::Choose(span, ref call) => edits.push((span.range(), call.clone())),
                Edit::Add(_) | Edit::Flip { .. } => {}
            }
        }
        for (index, written) in self.start.statements.iter().enumerate() {
            let mut left =
                Vec::from_iter((!removed.contains(&index)).then(|| written.statement.clone()));
            for rule in additions.iter().flat_map(|at| &at.1).filter(|_| !written.is_conditional) {
                left = left.into_iter().flat_map(|old| old.without(rule)).collect();
            }
            if left.is_empty() {
                edits.push(strike(&text, written));
            } else if left != [written.statement.clone()] {
                let parts: Vec<_> = left.iter().map(Statement::to_string).collect();
                edits.push((written.span.range(), parts.join("\n")));
            }
        }
        edits.sort_by_key(|edit| std::cmp::Reverse(edit.0.start));
        edits.into_iter().for_each(|(range, new)| text.replace_range(range, &new));
        text
    }
}

/// A rule that ends its line becomes a comment, so that the remarks around it still make sense.
fn strike(text: &str, written: &Written) -> (Range<usize>, String) {
    let span = written.span;
    let rest = text[span.end..].trim_start_matches([' ', '\t']);
    match rest.strip_prefix(';') {
        Some(next) => {
            (span.start..text.len() - next.trim_start_matches([' ', '\t']).len(), String::new())
        }
        None => (span.range(), format!("# {}", text[span.range()].replace('\n', "\n# "))),
    }
}
