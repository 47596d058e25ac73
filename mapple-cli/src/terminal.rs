//! Text for people: colour, messages on stderr, tables and progress.

use std::io::{self, Write};
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use anstyle::AnsiColor;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use mapple_core::Report;

fn stderr_has_colour() -> bool {
    AutoStream::choice(&io::stderr()) != ColorChoice::Never
}

/// Users' text with anything that could steer a terminal, or break XML, written as an escape.
pub fn printable(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => {
                escaped.extend(character.escape_unicode());
            }
            _ if character.is_control() => escaped.extend(character.escape_default()),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// In a command that a user may paste.
pub fn shell_word(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || "_./%+-".contains(it));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A closed stderr is no reason to stop, and there is nowhere to say so.
fn write_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// One line on stderr.
pub fn tell(line: &str) {
    write_stderr(&(printable(line) + "\n"));
}

pub fn error(message: &str) {
    let style = AnsiColor::Red.on_default().bold();
    let label =
        if stderr_has_colour() { format!("{style}error:{style:#}") } else { "error:".into() };
    write_stderr(&format!("{label} {}\n", printable(message)));
}

pub fn report(report: &Report) {
    write_stderr(&report.render(stderr_has_colour()));
}

/// `1 node`, `2 nodes`.
pub fn count(number: impl TryInto<u128>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(0);
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first column is set left and the others right.
pub fn write_table(out: &mut impl Write, rows: &[Vec<String>]) -> io::Result<()> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..rows[0].len()).filter_map(width).collect();
    for row in rows {
        write!(out, "{:1$}", row[0], widths[0])?;
        row.iter()
            .zip(&widths)
            .skip(1)
            .try_for_each(|(cell, width)| write!(out, "  {cell:>width$}"))?;
        writeln!(out)?;
    }
    Ok(())
}

/// A bar on a terminal's stderr for a job of equal parts. It appears after a second and is erased
/// when dropped.
pub struct Progress {
    bar: ProgressBar,
    parts_done: u64,
    is_waiting: bool,
}

impl Progress {
    const STEPS_PER_PART: u64 = 1 << 16;

    pub fn new(activity: &'static str, parts: u64) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%");
        let steps = parts * Self::STEPS_PER_PART;
        let bar = ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden())
            .with_style(style.expect("the template is valid"))
            .with_message(activity)
            .with_finish(ProgressFinish::AndClear);
        Self { bar, parts_done: 0, is_waiting: true }
    }

    /// For work whose own output shows that it is alive.
    pub fn hidden() -> Self {
        Self { bar: ProgressBar::hidden(), parts_done: 0, is_waiting: false }
    }

    /// Cheap enough to call for every item of a part.
    #[inline]
    pub fn within_part(&mut self, done: u64, total: u64) {
        if done % 256 == 255 {
            self.show((done as f64 / total as f64 * Self::STEPS_PER_PART as f64) as u64);
        }
    }

    pub fn finish_part(&mut self) {
        self.parts_done += 1;
        self.show(0);
    }

    fn show(&mut self, steps: u64) {
        if self.is_waiting && self.bar.elapsed() > Duration::from_secs(1) {
            self.is_waiting = false;
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.set_position(self.parts_done * Self::STEPS_PER_PART + steps);
    }
}
