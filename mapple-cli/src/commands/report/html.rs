//! A report as one page that needs no script and no other file.

use std::collections::BTreeMap;
use std::io::{self, Write};

use mapple_record::profile::{Profile, Store};

use super::summary::{self, Summary, bytes, marked, percent, share, time};
use crate::terminal;

/// Beyond this many memories, the map of copies shows whole nodes, and then groups of them.
const MOST_SIDE: usize = 16;
const MOST_COPIES: usize = 50;

const MOST_SOURCES: usize = 100;

fn escape(text: &str) -> String {
    let text = terminal::printable(text).replace('&', "&amp;").replace('<', "&lt;");
    text.replace('>', "&gt;").replace('"', "&quot;")
}

fn label(text: &str) -> String {
    format!("<th scope=\"row\">{}</th>", escape(text))
}

fn number(text: impl ToString) -> String {
    format!("<td class=\"number\">{}</td>", escape(&text.to_string()))
}

fn words(lines: &[String]) -> String {
    format!("<td>{}</td>", lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("<br/>"))
}

fn bar(share: f64) -> String {
    let (width, text) = (100.0 * share, percent(share));
    format!("<td class=\"plot\"><div><i style=\"width:{width:.1}%\"></i></div>{text}</td>")
}

fn table(
    out: &mut impl Write,
    header: &[&str],
    rows: impl Iterator<Item = String>,
) -> io::Result<()> {
    let head = |name: &&str| {
        let is_number = ["Count", "Time", "Each", "Copied in", "Tasks", "Bytes"].contains(name);
        format!("<th{}>{}</th>", if is_number { " class=\"number\"" } else { "" }, escape(name))
    };
    let header: String = header.iter().map(head).collect();
    writeln!(out, "<div class=\"scroll\"><table><thead><tr>{header}</tr></thead><tbody>")?;
    rows.into_iter().try_for_each(|row| writeln!(out, "<tr>{row}</tr>"))?;
    writeln!(out, "</tbody></table></div>")
}

pub fn write(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let profile = &summary.profile;
    writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"/>")?;
    writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>")?;
    writeln!(
        out,
        "<title>Mapple profile</title><style>\n{}</style></head>",
        include_str!("page.css")
    )?;
    writeln!(out, "<body><h1>Mapple profile</h1><p>{}</p>", escape(&summary.headline()))?;
    for note in &summary.notes {
        writeln!(out, "<p class=\"note\">{}</p>", escape(note))?;
    }

    writeln!(out, "<h2>Time by task</h2>")?;
    let total = summary.task_seconds();
    let tasks = summary.timed_tasks().map(|task| {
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
    table(out, &["Task", "Share of task time", "Count", "Time", "Each", "Copied in"], tasks)?;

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
    let width = (profile.machine.nodes() as u64).div_ceil(MOST_SIDE as u64);
    let side = |store: &Store| {
        let first = u64::from(store.node) / width * width;
        match width {
            _ if stores.len() <= MOST_SIDE => summary::store(store),
            1 => format!("node {first}"),
            _ => {
                format!("nodes {first}–{}", (first + width).min(profile.machine.nodes() as u64) - 1)
            }
        }
    };
    let mut sides: Vec<_> = stores.iter().map(|store| side(store)).collect();
    sides.dedup();
    let mut cells = BTreeMap::<_, u64>::new();
    for copy in &profile.copies {
        let cell = cells.entry((side(&copy.from), side(&copy.to))).or_default();
        *cell = cell.saturating_add(copy.bytes);
    }
    let most = cells.values().copied().max().unwrap_or(0);
    let cell = |from: &String, to: &String| match cells.get(&(from.clone(), to.clone())) {
        Some(&moved) => {
            let depth = 0.08 + 0.5 * share(moved as f64, most as f64);
            format!("<td style=\"background:rgba(47,129,247,{depth:.2})\">{}</td>", bytes(moved))
        }
        None => "<td></td>".to_owned(),
    };
    let rows = sides
        .iter()
        .map(|from| label(from) + &sides.iter().map(|to| cell(from, to)).collect::<String>());
    let header: Vec<_> =
        ["From ↓ to →"].into_iter().chain(sides.iter().map(String::as_str)).collect();
    writeln!(out, "<div class=\"map\">")?;
    table(out, &header, rows)?;
    writeln!(out, "</div>")
}
