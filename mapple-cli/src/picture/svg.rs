//! Draws a picture as SVG: thick lines part the nodes, and a key shows the machine.

use std::io::{self, Write};
use std::ops::Range;

use mapple_core::Target;

use super::canvas::{CELL_HEIGHT, CHARACTER, Canvas, LINE, MARGIN};
use super::{Layer, Picture, Room, Tile, palette, span};

pub const ROOM: Room = Room { layers: 16, rows: 64, columns: 64 };

/// Layers stand side by side up to this width.
const PAGE_WIDTH: usize = 900;
const GREY: &str = r##"fill="#57606a""##;

pub fn write(out: &mut impl Write, picture: &Picture<'_>, title: &str) -> io::Result<()> {
    let mut canvas = Canvas::default();
    canvas.line_of_text(MARGIN, MARGIN, title, r#"font-weight="bold""#);
    let grid_right = draw_layers(&mut canvas, picture);
    let grid_bottom = canvas.bottom;
    if grid_right < PAGE_WIDTH * 2 / 3 {
        draw_key(&mut canvas, picture, grid_right + 2 * MARGIN, MARGIN + 2 * LINE);
    } else {
        draw_key(&mut canvas, picture, MARGIN, grid_bottom + MARGIN);
    }
    canvas.bottom += MARGIN / 2;
    for caption in picture.captions() {
        canvas.line_of_text(MARGIN, canvas.bottom, &caption, GREY);
    }
    canvas.write(out, title)
}

/// Returns their right edge.
fn draw_layers(canvas: &mut Canvas, picture: &Picture<'_>) -> usize {
    let owners = picture.layers.iter().flat_map(|layer| layer.owners.iter().flatten());
    let texts = owners.map(|tile| picture.label(tile)).chain(picture.columns.iter().map(span));
    let cell = room_for(texts).max(CELL_HEIGHT + 6);
    let margin = room_for(picture.rows.iter().map(span));
    let columns = picture.columns.len();
    let per_line = if picture.rank == 1 { PAGE_WIDTH / cell } else { columns }.max(1);
    let (mut x, mut y, mut right) = (MARGIN, MARGIN + LINE + LINE / 2, 0);
    for layer in &picture.layers {
        for first in (0..columns).step_by(per_line) {
            let shown = first..columns.min(first + per_line);
            let width = (margin + shown.len() * cell).max(layer.title.len() * CHARACTER + margin);
            if x > MARGIN && (picture.rank == 1 || x + width > PAGE_WIDTH) {
                (x, y) = (MARGIN, canvas.bottom + LINE / 2);
            }
            draw_layer(canvas, picture, layer, shown, (x + margin, y), cell);
            right = right.max(x + width);
            x += width + MARGIN;
        }
    }
    right
}

fn draw_layer(
    canvas: &mut Canvas,
    picture: &Picture<'_>,
    layer: &Layer,
    shown: Range<usize>,
    (left, mut top): (usize, usize),
    cell: usize,
) {
    if !layer.title.is_empty() {
        canvas.line_of_text(left, top, &layer.title, GREY);
        top += LINE;
    }
    for (column, band) in picture.columns[shown.clone()].iter().enumerate() {
        canvas.text(left + column * cell + cell / 2, top + LINE / 2, &span(band), GREY);
    }
    top += LINE;
    let (width, height) = (shown.len() * cell, layer.owners.len() * CELL_HEIGHT);
    let mut borders = format!("M{left} {top}h{width}v{height}h-{width}z");
    for (row, owners) in layer.owners.iter().enumerate() {
        let (y, owners) = (top + row * CELL_HEIGHT, &owners[shown.clone()]);
        if let Some(band) = picture.rows.get(row) {
            let style = format!(r#"text-anchor="end" {GREY}"#);
            canvas.text(left - CHARACTER, y + CELL_HEIGHT / 2, &span(band), &style);
        }
        for (column, tile) in owners.iter().enumerate() {
            let x = left + column * cell;
            canvas.tile(
                (x, y),
                cell,
                Some(palette::colour(picture.machine, tile)),
                &picture.label(tile),
            );
            if column > 0 && owners[column - 1].node != tile.node {
                borders += &format!("M{x} {y}v{CELL_HEIGHT}");
            }
            if row > 0 && layer.owners[row - 1][shown.start + column].node != tile.node {
                borders += &format!("M{x} {y}h{cell}");
            }
        }
    }
    canvas.outline(&borders);
}

/// A row for each node and kind, with each processor's number of points. Left out when large.
fn draw_key(canvas: &mut Canvas, picture: &Picture<'_>, left: usize, mut top: usize) {
    const MOST_ROWS: i64 = 16;
    const MOST_COLUMNS: i64 = 16;
    let (machine, Some(census)) = (picture.machine, &picture.census) else { return };
    if machine.nodes() * census.kinds.iter().count() as i64 > MOST_ROWS
        || census.kinds.iter().any(|kind| machine.per_node(kind) > MOST_COLUMNS)
    {
        return;
    }
    let cell = room_for([census.most().to_string(), "idle".to_owned()].into_iter());
    let tiles = left + room_for([format!("node {}", machine.nodes() - 1)].into_iter());
    top -= LINE / 2;
    for kind in census.kinds.iter() {
        let per_node = machine.per_node(kind);
        canvas.line_of_text(tiles, top, &format!("points on each {kind}"), GREY);
        for index in 0..per_node as usize {
            canvas.text(
                tiles + index * cell + cell / 2,
                top + LINE + LINE / 2,
                &index.to_string(),
                GREY,
            );
        }
        top += 2 * LINE;
        for node in machine.nodes_with(kind) {
            canvas.line_of_text(
                left,
                top + (CELL_HEIGHT - LINE) / 2,
                &format!("node {node}"),
                GREY,
            );
            for index in 0..per_node {
                let load = census.loads.get(&(kind, node, index));
                let tile = Tile::from(Target { kind, node, processors: vec![index] });
                let colour = load.map(|_| palette::colour(machine, &tile));
                let label = load.map_or("idle".to_owned(), u128::to_string);
                canvas.tile((tiles + index as usize * cell, top), cell, colour, &label);
            }
            let width = per_node as usize * cell;
            canvas.outline(&format!("M{tiles} {top}h{width}v{CELL_HEIGHT}h-{width}z"));
            top += CELL_HEIGHT + CHARACTER;
        }
    }
}

fn room_for(texts: impl Iterator<Item = String>) -> usize {
    (texts.map(|text| text.len()).max().unwrap_or(0) + 1) * CHARACTER
}
