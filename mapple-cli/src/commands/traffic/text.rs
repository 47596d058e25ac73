//! Predictions side by side, as rows of text.

use std::io::{self, Write};

use mapple_analysis::traffic::{Bytes, Part, Traffic};
use mapple_core::Machine;

use super::{Prediction, remarks};
use crate::commands::report::summary::{bytes, time};
use crate::terminal::{self, printable};

const MOST_PARTS: usize = 8;

/// The first is the heading.
pub type Rows = Vec<Vec<String>>;

fn row(
    label: &str,
    all: &[Prediction<'_>],
    cell: impl Fn(&Prediction<'_>) -> String,
) -> Vec<String> {
    [printable(label)].into_iter().chain(all.iter().map(cell)).collect()
}

pub fn totals(machine: &Machine, all: &[Prediction<'_>]) -> Rows {
    let busiest = |it: &Traffic| {
        let load = it.processors.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds));
        load.map_or("-".to_owned(), |it| format!("{} in {} tasks", time(it.seconds), it.count))
    };
    let mut rows = vec![
        row(&format!("On {machine}"), all, |it| it.file.clone()),
        row("Between nodes", all, |it| bytes(it.traffic.total.nodes)),
        row("Between memories of a node", all, |it| bytes(it.traffic.total.memories)),
        row("Busiest processor", all, |it| busiest(&it.traffic)),
        row("Imbalance of index launches", all, |it| format!("{:.2}", it.traffic.imbalance)),
        row("Idle processors", all, |it| it.traffic.idle_processors.to_string()),
    ];
    if (2..machine.nodes()).contains(&machine.hosts()) {
        rows.insert(2, row("  of that, between hosts", all, |it| bytes(it.traffic.total.hosts)));
    }
    rows
}

/// The totals, and then their largest parts.
pub fn tables(machine: &Machine, all: &[Prediction<'_>]) -> Vec<Rows> {
    type Of<From, To> = (&'static str, fn(&From) -> &To);
    let levels: [Of<Bytes, u64>; 2] =
        [("Between nodes", |it| &it.nodes), ("Between memories", |it| &it.memories)];
    let sorts: [Of<Traffic, Vec<Part>>; 2] =
        [("task", |it| &it.tasks), ("region", |it| &it.regions)];
    let mut tables = vec![totals(machine, all)];
    for ((level, size), (sort, parts)) in
        levels.into_iter().flat_map(|level| sorts.map(|sort| (level, sort)))
    {
        let mut largest = Vec::from_iter(
            all.iter().flat_map(|it| parts(&it.traffic)).filter(|it| *size(&it.bytes) > 0),
        );
        largest.sort_by_key(|it| std::cmp::Reverse(size(&it.bytes)));
        let mut seen = std::collections::BTreeSet::new();
        largest.retain(|it| seen.insert(&it.name));
        let mut rows = vec![row(&format!("{level}, by {sort}"), all, |it| it.file.clone())];
        rows.extend(largest.iter().take(MOST_PARTS).map(|Part { name, .. }| {
            row(name, all, |it| {
                let own = parts(&it.traffic).iter().find(|it| it.name == *name);
                bytes(own.map_or(0, |it| *size(&it.bytes)))
            })
        }));
        if largest.len() > MOST_PARTS {
            rows.push(row(&format!("({} more)", largest.len() - MOST_PARTS), all, |_| {
                String::new()
            }));
        }
        tables.extend((rows.len() > 1).then_some(rows));
    }
    tables
}

pub fn write(out: &mut impl Write, machine: &Machine, all: &[Prediction<'_>]) -> io::Result<()> {
    for rows in tables(machine, all) {
        terminal::write_table(out, &rows)?;
        writeln!(out)?;
    }
    remarks(all).iter().try_for_each(|it| writeln!(out, "{}", printable(it)))
}
