//! A report for the terminal.

use std::io::{self, Write};

use mapple_record::profile::Task;

use super::findings::{Finding, NO_FINDING};
use super::narrow;
use super::summary::{self, Summary, bytes, marked, percent, share, time};
use crate::terminal::{self, printable};

const MOST_ROWS: usize = 20;

pub fn write(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let profile = &summary.profile;
    writeln!(out, "{}", printable(&summary.headline()))?;
    summary.notes.iter().try_for_each(|note| writeln!(out, "{}", printable(note)))?;

    let total = summary.task_seconds();
    let row = |task: &Task| {
        let (each, share) = (task.seconds / task.count as f64, share(task.seconds, total));
        let copied =
            summary.of_copies(marked(bytes(task.copied_bytes), task.extrapolated_bytes > 0));
        [
            task.name.clone(),
            task.count.to_string(),
            marked(time(task.seconds), task.extrapolated > 0),
            percent(share),
            time(each),
            copied,
            summary::launches(task),
        ]
    };
    for (phase, tasks) in summary.phases() {
        let header =
            [&format!("Task{phase}"), "Count", "Time", "Share", "Each", "Copied in", "Launches"];
        table(out, header, tasks.into_iter().map(row).collect())?;
    }

    let sources = summary.sources().into_iter().map(|(task, source)| {
        let (took, share) = (
            marked(time(source.seconds), task.extrapolated > 0),
            percent(share(source.seconds, total)),
        );
        [source.provenance.clone(), task.name.clone(), source.count.to_string(), took, share]
    });
    table(out, ["Source line", "Task", "Count", "Time", "Share"], sources.collect())?;

    let mut loads: Vec<_> = profile.processors.iter().collect();
    if loads.len() > MOST_ROWS {
        loads.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    }
    let loads = loads.into_iter().map(|load| {
        let busy = percent(share(load.seconds, profile.seconds));
        [
            summary::processor(load),
            load.count.to_string(),
            marked(time(load.seconds), load.extrapolated > 0),
            busy,
        ]
    });
    table(out, ["Processor", "Tasks", "Time", "Busy"], loads.collect())?;

    let copies = profile.copies.iter().map(|copy| {
        let (from, to) = (summary::store(&copy.from), summary::store(&copy.to));
        let took = summary.of_copies(marked(time(copy.seconds), copy.is_extrapolated));
        [format!("{from} -> {to}"), copy.count.to_string(), bytes(copy.bytes), took]
    });
    table(out, ["Copies", "Count", "Bytes", "Time"], copies.collect())?;

    if !summary.idle_rules.is_empty() {
        writeln!(out, "\nRules that did nothing")?;
    }
    for rule in &summary.idle_rules {
        writeln!(out, "line {}: {}", rule.line, printable(&rule.text))?;
        writeln!(out, "  {}; {}", printable(&rule.message), printable(&rule.hint))?;
    }

    writeln!(out, "\nWhat to try")?;
    for Finding { what, remedy } in &summary.findings {
        writeln!(out, "{}\n  {}", printable(what), printable(remedy))?;
    }
    if summary.findings.is_empty() { writeln!(out, "{NO_FINDING}") } else { Ok(()) }
}

/// Of a long table, only the head and the tail: the largest and the smallest.
fn table<const N: usize>(
    out: &mut impl Write,
    header: [&str; N],
    mut rows: Vec<[String; N]>,
) -> io::Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    if rows.len() > MOST_ROWS {
        let mut gap = [const { String::new() }; N];
        gap[0] = format!("({} more)", rows.len() + 1 - MOST_ROWS);
        rows.splice(MOST_ROWS - 4..rows.len() - 3, [gap]);
    }
    rows.insert(0, header.map(String::from));
    let mut rows: Vec<Vec<_>> =
        rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    writeln!(out)?;
    let is_cut = narrow::fit(&mut rows, narrow::terminal_width());
    terminal::write_table(out, &rows)?;
    if is_cut { writeln!(out, "(--format html and json have the whole names)") } else { Ok(()) }
}
