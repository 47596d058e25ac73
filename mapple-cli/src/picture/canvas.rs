//! The few SVG elements that a picture is made of.

use std::io::{self, Write};

use anstyle::RgbColor;

use crate::terminal;

pub const MARGIN: usize = 20;
pub const LINE: usize = 20;
pub const CELL_HEIGHT: usize = 34;
/// At least the width of a digit in the 13-pixel font, which the viewer chooses.
pub const CHARACTER: usize = 8;

fn escape(text: &str) -> String {
    terminal::printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Elements, and how far they reach.
#[derive(Default)]
pub struct Canvas {
    elements: String,
    right: usize,
    pub bottom: usize,
}

impl Canvas {
    /// Centred on `y`, without `dominant-baseline`, which some viewers ignore.
    pub fn text(&mut self, x: usize, y: usize, text: &str, style: &str) {
        let (baseline, gap) = (y + 5, if style.is_empty() { "" } else { " " });
        self.elements +=
            &format!("<text x=\"{x}\" y=\"{baseline}\"{gap}{style}>{}</text>\n", escape(text));
    }

    pub fn line_of_text(&mut self, left: usize, top: usize, text: &str, style: &str) {
        self.text(left, top + LINE / 2, text, &format!(r#"text-anchor="start" {style}"#));
        self.reach(left + terminal::printable(text).len() * (CHARACTER - 1), top + LINE);
    }

    pub fn tile(
        &mut self,
        (x, y): (usize, usize),
        width: usize,
        fill: Option<RgbColor>,
        label: &str,
    ) {
        let RgbColor(red, green, blue) = fill.unwrap_or(RgbColor(255, 255, 255));
        self.elements += &format!(
            r##"<rect x="{x}" y="{y}" width="{width}" height="{CELL_HEIGHT}" fill="#{red:02x}{green:02x}{blue:02x}" stroke="white"/>"##
        );
        self.text(x + width / 2, y + CELL_HEIGHT / 2, label, "");
        self.reach(x + width, y + CELL_HEIGHT);
    }

    pub fn outline(&mut self, path: &str) {
        self.elements += &format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"#24292f\" stroke-width=\"2\" stroke-linecap=\"square\"/>\n"
        );
    }

    pub fn write(&self, out: &mut impl Write, title: &str) -> io::Result<()> {
        let (width, height) = (self.right + MARGIN, self.bottom + MARGIN / 2);
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="13" text-anchor="middle" role="img">"#
        )?;
        writeln!(out, "<title>{}</title>", escape(title))?;
        writeln!(out, r#"<rect width="{width}" height="{height}" rx="6" fill="white"/>"#)?;
        writeln!(out, "{}</svg>", self.elements)
    }

    fn reach(&mut self, right: usize, bottom: usize) {
        (self.right, self.bottom) = (self.right.max(right), self.bottom.max(bottom));
    }
}
