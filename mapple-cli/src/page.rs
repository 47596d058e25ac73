//! The parts of a page that needs no script and no other file.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::commands::report::summary::{bytes, percent, share};
use crate::terminal;

/// The most rows and columns of a matrix.
pub const MOST_SIDE: usize = 16;

pub fn begin(out: &mut impl Write, title: &str) -> io::Result<()> {
    writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"/>")?;
    writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>")?;
    writeln!(out, "<title>{title}</title><style>\n{}</style></head>", include_str!("page.css"))?;
    write!(out, "<body><h1>{title}</h1>")
}

pub fn escape(text: &str) -> String {
    let text = terminal::printable(text).replace('&', "&amp;").replace('<', "&lt;");
    text.replace('>', "&gt;").replace('"', "&quot;")
}

pub fn label(text: &str) -> String {
    format!("<th scope=\"row\">{}</th>", escape(text))
}

pub fn number(text: impl ToString) -> String {
    format!("<td class=\"number\">{}</td>", escape(&text.to_string()))
}

pub fn words(lines: &[String]) -> String {
    format!("<td>{}</td>", lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("<br/>"))
}

pub fn bar(share: f64) -> String {
    let (width, text) = (100.0 * share, percent(share));
    format!("<td class=\"plot\"><div><i style=\"width:{width:.1}%\"></i></div>{text}</td>")
}

pub fn table(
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

/// Names a node, or on a large machine the run of nodes that it is in.
pub fn nodes_around(node: u32, nodes: u32) -> String {
    let width = nodes.div_ceil(MOST_SIDE as u32).max(1);
    let first = node / width * width;
    match width {
        1 => format!("node {first}"),
        _ => format!("nodes {first}–{}", first.saturating_add(width).min(nodes) - 1),
    }
}

/// A cell for each pair of sides, darker for more bytes.
pub fn matrix(
    out: &mut impl Write,
    sides: &[String],
    cells: &BTreeMap<(String, String), u64>,
) -> io::Result<()> {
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
