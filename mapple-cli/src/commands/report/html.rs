//! A report as one page that needs no script and no other file.

use std::collections::BTreeMap;
use std::io::{self, Write};

use mapple_record::profile::{Profile, Store};

use super::findings::{Finding, NO_FINDING};
use super::summary::{self, Summary, bytes, marked, share, time};
use crate::page::{self, MOST_SIDE, bar, escape, label, number, table, words};

const MOST_COPIES: usize = 50;
const MOST_SOURCES: usize = 100;

pub fn write(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let profile = &summary.profile;
    page::begin(out, "Mapple profile")?;
    writeln!(out, "<p>{}</p>", escape(&summary.headline()))?;
    for note in &summary.notes {
        writeln!(out, "<p class=\"note\">{}</p>", escape(note))?;
    }

    let total = summary.task_seconds();
    for (phase, tasks) in summary.phases() {
        writeln!(out, "<h2>Time by task{phase}</h2>")?;
        let rows = tasks.into_iter().map(|task| {
            let each = time(task.seconds / task.count as f64);
            let copied =
                summary.of_copies(marked(bytes(task.copied_bytes), task.extrapolated_bytes > 0));
            let figures = [
                task.count.to_string(),
                marked(time(task.seconds), task.extrapolated > 0),
                each,
                copied,
            ];
            label(&task.name) + &bar(share(task.seconds, total)) + &figures.map(number).concat()
        });
        table(out, &["Task", "Share of task time", "Count", "Time", "Each", "Copied in"], rows)?;
    }

    let sources = summary.sources();
    if !sources.is_empty() {
        writeln!(out, "<h2>Time by source line</h2>")?;
        let rows = sources.iter().take(MOST_SOURCES).map(|(task, source)| {
            let figures =
                [source.count.to_string(), marked(time(source.seconds), task.extrapolated > 0)]
                    .map(number)
                    .concat();
            let share = bar(share(source.seconds, total));
            label(&source.provenance) + &label(&task.name) + &share + &figures
        });
        table(out, &["Source line", "Task", "Share of task time", "Count", "Time"], rows)?;
    }

    writeln!(out, "<h2>Load by processor</h2>")?;
    let loads = profile.processors.iter().map(|load| {
        let busy = bar(share(load.seconds, profile.seconds));
        label(&summary::processor(load))
            + &busy
            + &number(load.count)
            + &number(marked(time(load.seconds), load.extrapolated > 0))
    });
    table(out, &["Processor (node:index)", "Busy", "Tasks", "Time"], loads)?;

    write_copies(out, summary)?;

    if profile.mapper.is_some() {
        writeln!(out, "<h2>Rules that did nothing</h2>")?;
        let rules = summary.idle_rules.iter().map(|rule| {
            let why = words(&[rule.message.clone(), rule.hint.clone()]);
            label(&rule.line.to_string())
                + &format!("<td><code>{}</code></td>", escape(&rule.text))
                + &why
        });
        match summary.idle_rules.len() {
            0 => writeln!(out, "<p>None was found.</p>")?,
            _ => table(out, &["Line", "Rule", "Why"], rules)?,
        }
    }

    writeln!(out, "<h2>Names for rules</h2>")?;
    let names = profile.tasks.iter().map(|task| {
        let (variants, launches) = (summary::variants(task), summary::launches(task));
        label(&task.name)
            + &words(&[variants])
            + &words(&[launches])
            + &words(&summary::regions(task))
    });
    table(out, &["Task", "Variants", "Launches", "Regions"], names)?;
    writeln!(out, "<h2>What to try</h2>")?;
    for Finding { what, remedy } in &summary.findings {
        writeln!(out, "<p>{}<br/>{}</p>", escape(what), escape(remedy))?;
    }
    if summary.findings.is_empty() {
        writeln!(out, "<p>{NO_FINDING}</p>")?;
    }
    writeln!(out, "</body></html>")
}

fn write_copies(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let profile = &summary.profile;
    writeln!(out, "<h2>Bytes copied</h2>")?;
    if profile.copies.is_empty() {
        let what = if profile.indirect_bytes > 0 { "else " } else { "" };
        return writeln!(out, "<p>Nothing {what}was copied.</p>");
    }
    write_map(out, profile)?;
    let total = profile.copies.iter().map(|copy| copy.bytes as f64).sum();
    let copies = profile.copies.iter().take(MOST_COPIES).map(|copy| {
        let pair = format!("{} → {}", summary::store(&copy.from), summary::store(&copy.to));
        let took = summary.of_copies(marked(time(copy.seconds), copy.is_extrapolated));
        let figures = [copy.count.to_string(), bytes(copy.bytes), took];
        label(&pair) + &bar(share(copy.bytes as f64, total)) + &figures.map(number).concat()
    });
    table(out, &["Largest pairs", "Share of bytes", "Count", "Bytes", "Time"], copies)
}

/// A cell for each pair of memories, darker for more bytes.
fn write_map(out: &mut impl Write, profile: &Profile) -> io::Result<()> {
    let mut stores: Vec<_> =
        profile.copies.iter().flat_map(|copy| [&copy.from, &copy.to]).collect();
    stores.sort();
    stores.dedup();
    let side = |store: &Store| match stores.len() {
        ..=MOST_SIDE => summary::store(store),
        _ => page::nodes_around(store.node, profile.machine.nodes() as u32),
    };
    let mut sides: Vec<_> = stores.iter().map(|store| side(store)).collect();
    sides.dedup();
    let mut cells = BTreeMap::<_, u64>::new();
    for copy in &profile.copies {
        let cell = cells.entry((side(&copy.from), side(&copy.to))).or_default();
        *cell = cell.saturating_add(copy.bytes);
    }
    page::matrix(out, &sides, &cells)
}
