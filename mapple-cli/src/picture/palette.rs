//! A hue for each node and a shade for each processor, all light enough for black text.

use anstyle::{Ansi256Color, RgbColor};
use mapple_core::Machine;

use super::Tile;

/// In degrees, ordered so that neighbours differ most.
const HUES: [f64; 8] = [210.0, 32.0, 135.0, 345.0, 265.0, 55.0, 180.0, 305.0];
const MOST_SHADES: i64 = 4;

pub fn colour(machine: &Machine, tile: &Tile) -> RgbColor {
    let (index, per_node) = (tile.first, machine.per_node(tile.kind));
    let hues = HUES.len() as i64;
    // With one node, the hues are free to tell its processors apart.
    let (hue, shade, shades) = match machine.nodes() {
        1 => (index, index / hues, (per_node + hues - 1) / hues),
        _ => (tile.node, index, per_node),
    };
    let darkness = match shades.min(MOST_SHADES) {
        1 => 0.35,
        shades => (shade % shades) as f64 / (shades - 1) as f64,
    };
    // Each round of the hues is shifted, so that a node differs from the one eight before it.
    let hue = HUES[(hue % hues) as usize] + (hue / hues % 3) as f64 * 120.0;
    from_hsl(hue, 0.72, 0.9 - 0.29 * darkness)
}

fn from_hsl(hue: f64, saturation: f64, lightness: f64) -> RgbColor {
    let reach = saturation * lightness.min(1.0 - lightness);
    let channel = |offset: f64| {
        let position = (offset + hue / 30.0) % 12.0;
        let slope = (position - 3.0).min(9.0 - position).clamp(-1.0, 1.0);
        ((lightness - reach * slope) * 255.0).round() as u8
    };
    RgbColor(channel(0.0), channel(8.0), channel(4.0))
}

/// The nearest in the 6x6x6 cube that nearly every terminal has.
pub fn for_terminal(RgbColor(red, green, blue): RgbColor) -> Ansi256Color {
    let level = |channel: u8| channel.saturating_sub(35) / 40;
    Ansi256Color(16 + 36 * level(red) + 6 * level(green) + level(blue))
}
