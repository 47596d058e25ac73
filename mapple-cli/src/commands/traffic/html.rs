//! Predictions as one page, with the bytes from each node to each.

use std::collections::BTreeMap;
use std::io::{self, Write};

use mapple_core::Machine;

use super::{Prediction, remarks, text};
use crate::page::{self, escape, label, number};

pub fn write(out: &mut impl Write, machine: &Machine, all: &[Prediction<'_>]) -> io::Result<()> {
    page::begin(out, "Mapple traffic")?;
    for remark in remarks(all) {
        writeln!(out, "<p class=\"note\">{}</p>", escape(&remark))?;
    }
    for rows in text::tables(machine, all) {
        let row = |cells: &Vec<String>| {
            label(&cells[0]) + &cells[1..].iter().map(number).collect::<String>()
        };
        writeln!(out, "<div class=\"figures\">")?;
        page::table(
            out,
            &Vec::from_iter(rows[0].iter().map(String::as_str)),
            rows[1..].iter().map(row),
        )?;
        writeln!(out, "</div>")?;
    }
    let nodes = machine.nodes() as u32;
    let mut sides = Vec::from_iter((0..nodes).map(|it| page::nodes_around(it, nodes)));
    sides.dedup();
    for Prediction { file, traffic, .. } in all {
        writeln!(out, "<h2>From node to node under {}</h2>", escape(file))?;
        let mut cells = BTreeMap::<_, u64>::new();
        for pair in &traffic.pairs {
            let from = page::nodes_around(pair.from, nodes);
            let others = || sides.iter().filter(|it| **it != from).cloned().collect();
            let ends: Vec<_> =
                pair.to.map_or_else(others, |to| vec![page::nodes_around(to, nodes)]);
            for to in &ends {
                let cell = cells.entry((from.clone(), to.clone())).or_default();
                *cell = cell.saturating_add(pair.bytes / ends.len() as u64);
            }
        }
        page::matrix(out, &sides, &cells)?;
    }
    writeln!(out, "</body></html>")
}
