//! What the grid of owners does not show: priorities, shards, and a doubt about the rule.

use std::io::Write;

use mapple_core::decide::Outcome as Fate;
use mapple_core::rules::{Keyword, Rule};

use crate::commands::explain::answers::list_nodes;
use crate::failure::Outcome;
use crate::input::{Placed, Ruling};
use crate::terminal;

/// The text to follow the grid. It is gathered first, so that a fault leaves no half of a picture.
pub fn gather(Placed { ruling, doubtful_kind, .. }: &Placed) -> Outcome<Vec<u8>> {
    let mut text = Vec::new();
    if let Some(kind) = doubtful_kind {
        writeln!(text, "A task with no {kind} variant passes this rule over; see --variants.")?;
    }
    if let Some((rule, nodes)) = shards(ruling) {
        let (line, nodes) = (rule.line, list_nodes(nodes));
        writeln!(text, "Line {line} gives a replicable task a shard on {nodes}.")?;
    }
    if let Some(rule) = ruling.priority_function().filter(|_| ruling.placing.launch.volume() > 0) {
        ruling.require_priorities()?;
        write_priorities(&mut text, ruling, rule)?;
    }
    Ok(text)
}

/// The `ControlReplicate` rule that is followed, with its nodes.
pub fn shards(ruling: &Ruling) -> Option<(&Rule, &[u32])> {
    let verdict = ruling.verdicts.iter().find(|verdict| {
        verdict.rule.keyword() == Keyword::ControlReplicate
            && matches!(verdict.outcome, Fate::Followed)
    })?;
    Some((&verdict.rule, &ruling.schedule.replica_nodes))
}

/// The first rows and columns of the last two dimensions.
fn write_priorities(out: &mut impl Write, ruling: &Ruling, rule: &Rule) -> Outcome {
    const MOST: i64 = 16;
    let launch = &ruling.placing.launch;
    let shown = |dimension: usize| {
        let low = launch.origin()[dimension];
        low..low + launch.extents()[dimension].min(MOST)
    };
    let (across, down) = (launch.rank() - 1, launch.rank().checked_sub(2));
    let heading = shown(across).map(|column| column.to_string());
    let mut rows = vec![[String::new()].into_iter().chain(heading).collect::<Vec<_>>()];
    let mut point = launch.origin().to_vec();
    for row in down.map_or(0..1, shown) {
        let mut cells = vec![down.map_or(String::new(), |_| row.to_string())];
        down.inspect(|&down| point[down] = row);
        for column in shown(across) {
            point[across] = column;
            cells.push(ruling.priority(&point)?.to_string());
        }
        rows.push(cells);
    }
    let is_whole = ((rows.len() - 1) * (rows[0].len() - 1)) as u64 == launch.volume();
    let which = if is_whole { "" } else { " of the first points" };
    writeln!(out, "\nPriorities{which}, from line {}:\n", rule.line)?;
    Ok(terminal::write_table(out, &rows)?)
}
