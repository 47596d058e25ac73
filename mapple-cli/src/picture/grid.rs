//! Draws a picture in the terminal.

use std::io::{self, Write};
use std::ops::Range;

use anstream::{AutoStream, ColorChoice};
use anstyle::{Ansi256Color, Style};
use mapple_core::Machine;

use super::{Band, Layer, Picture, Room, palette, span};
use crate::terminal;

const BLACK: Ansi256Color = Ansi256Color(16);

/// Fixed when the output is not a terminal, so that it is the same everywhere.
fn width() -> usize {
    console::Term::stdout().size_checked().map_or(100, |(_, columns)| columns.into())
}

pub fn room(machine: &Machine) -> Room {
    const MARGIN: usize = 4;
    let per_node = machine.kinds().iter().map(|kind| machine.per_node(kind)).max().unwrap_or(1);
    let cell = format!(" {}:{} ", machine.nodes() - 1, per_node - 1).len();
    Room { layers: 8, rows: 32, columns: (width().saturating_sub(MARGIN) / cell).clamp(4, 64) }
}

pub fn write(out: &mut impl Write, picture: &Picture<'_>, title: &str) -> io::Result<()> {
    writeln!(out, "{}\n", terminal::printable(title))?;
    let labels = picture.layers.iter().flat_map(|layer| layer.owners.iter().flatten());
    let headings = picture.columns.iter().flat_map(|band| [band.start().to_string(), end(band)]);
    let grid = Grid {
        picture,
        cell: widest(labels.map(|tile| picture.label(tile)).chain(headings)),
        margin: widest(picture.rows.iter().map(span)),
        has_colour: AutoStream::choice(&io::stdout()) != ColorChoice::Never,
    };
    let per_line = (width().saturating_sub(grid.margin + 1) / (grid.cell + 2)).max(1);
    for layer in &picture.layers {
        if !layer.title.is_empty() {
            writeln!(out, "{}", layer.title)?;
        }
        for first in (0..picture.columns.len()).step_by(per_line) {
            grid.write_columns(out, layer, first..picture.columns.len().min(first + per_line))?;
        }
    }
    picture.captions().iter().try_for_each(|caption| writeln!(out, "{caption}"))
}

fn widest(texts: impl Iterator<Item = String>) -> usize {
    texts.map(|text| text.len()).max().unwrap_or(0)
}

/// The second line of a column's heading.
fn end(band: &Band) -> String {
    if band.start() == band.end() { String::new() } else { format!("..{}", band.end()) }
}

struct Grid<'a> {
    picture: &'a Picture<'a>,
    cell: usize,
    margin: usize,
    has_colour: bool,
}

impl Grid<'_> {
    fn write_columns(
        &self,
        out: &mut impl Write,
        layer: &Layer,
        shown: Range<usize>,
    ) -> io::Result<()> {
        let Self { picture, cell, margin, .. } = *self;
        let columns = &picture.columns[shown.clone()];
        let starts = columns.iter().map(|band| format!(" {:>cell$} ", band.start()));
        let ends = columns.iter().map(|band| format!(" {:>cell$} ", end(band)));
        for heading in [starts.collect::<String>(), ends.collect()] {
            if !heading.trim().is_empty() {
                writeln!(out, "{:margin$} {}", "", heading.trim_end())?;
            }
        }
        for (row, owners) in layer.owners.iter().enumerate() {
            let mut line =
                format!("{:>margin$} ", picture.rows.get(row).map(span).unwrap_or_default());
            for tile in &owners[shown.clone()] {
                let background = palette::for_terminal(palette::colour(picture.machine, tile));
                let style = if self.has_colour { BLACK.on(background) } else { Style::new() };
                line += &format!("{style} {:>cell$} {style:#}", picture.label(tile));
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        writeln!(out)
    }
}
