//! Reads a column or a row of integers, as a partitioner or a spreadsheet saves one.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use super::{Entries, Table};
use crate::limits;

/// What is wrong with a table's file.
pub struct Flaw {
    /// Counted from 1.
    pub line: usize,
    pub message: String,
    pub hint: &'static str,
}

type Parsed<T> = Result<T, (String, &'static str)>;

const ONE_LINE_OF_CELLS: &str =
    "save one column or one row of integers, under at most one header line";

/// `room` is how many entries it may have.
pub fn parse(bytes: &[u8], room: usize) -> Result<Table, Flaw> {
    let text = decode(bytes);
    let mut reader = Reader { entries: Entries::new(), room, rows: 0, has_header: false };
    let (mut rest, mut line) = (&text[..], 0);
    while !rest.is_empty() {
        line += 1;
        let length =
            rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len());
        reader.line(&rest[..length]).map_err(|(message, hint)| Flaw { line, message, hint })?;
        let line_end = if rest[length..].starts_with(b"\r\n") { 2 } else { 1 };
        rest = rest.get(length + line_end..).unwrap_or_default();
    }
    if reader.rows == 0 {
        let message = "the file ends without an integer".to_owned();
        return Err(Flaw { line: line.max(1), message, hint: ONE_LINE_OF_CELLS });
    }
    Ok(Table::new(reader.entries))
}

fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    match Encoding::for_bom(bytes) {
        None => bytes.into(),
        Some((encoding, mark)) if encoding == UTF_8 => bytes[mark..].into(),
        Some((encoding, _)) => encoding.decode(bytes).0.into_owned().into_bytes().into(),
    }
}

struct Reader {
    entries: Entries,
    room: usize,
    /// The lines so far that held integers.
    rows: usize,
    has_header: bool,
}

impl Reader {
    fn line(&mut self, line: &[u8]) -> Parsed<()> {
        let before = self.entries.len();
        match integer(line) {
            Some(only) => self.push(only)?,
            None => self.cells(line)?,
        }
        if self.entries.len() == before {
            return Ok(());
        }
        self.rows += 1;
        if self.rows > 1 && self.entries.len() > self.rows {
            return Err((
                "the file has both several rows and several columns".to_owned(),
                ONE_LINE_OF_CELLS,
            ));
        }
        Ok(())
    }

    fn cells(&mut self, line: &[u8]) -> Parsed<()> {
        // A spreadsheet pads its rows with empty cells.
        let is_content = |byte: &u8| !b",;\x1a".contains(byte) && !byte.is_ascii_whitespace();
        let Some(last) = line.iter().rposition(is_content) else { return Ok(()) };
        let line = &line[..=last];
        // With semicolons between the cells, a comma is a decimal point.
        let separator = [b';', b','].into_iter().find(|separator| line.contains(separator));
        let cells = || line.split(|&byte| separator.map_or(byte == b'\t', |wanted| byte == wanted));
        if self.rows == 0 && !self.has_header && !cells().any(looks_numeric) {
            self.has_header = true;
            return Ok(());
        }
        if separator.is_some() {
            return cells().try_for_each(|cell| self.cell(cell));
        }
        let words = line.split(u8::is_ascii_whitespace);
        words.filter(|word| !word.is_empty()).try_for_each(|word| self.cell(word))
    }

    fn cell(&mut self, cell: &[u8]) -> Parsed<()> {
        const MOST_SHOWN: usize = 40;
        let cell = unquoted(cell);
        let Some(value) = integer(cell) else {
            let shown = String::from_utf8_lossy(&cell[..cell.len().min(MOST_SHOWN)]);
            let message = match shown.replace(char::is_control, "\u{fffd}") {
                shown if shown.is_empty() => "a cell is empty".to_owned(),
                shown => format!("`{shown}` is not a 64-bit integer"),
            };
            return Err((message, ONE_LINE_OF_CELLS));
        };
        self.push(value)
    }

    #[inline]
    fn push(&mut self, value: i64) -> Parsed<()> {
        if self.entries.len() == self.room {
            let message = format!("the tables pass the limit of {} entries", limits::TABLE_ENTRIES);
            return Err((
                message,
                "give an entry for each piece of the data, not for each element",
            ));
        }
        self.entries.push(value);
        Ok(())
    }
}

fn unquoted(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        cell => cell,
    }
}

/// A mistyped number must not be dropped as a header.
fn looks_numeric(cell: &[u8]) -> bool {
    unquoted(cell).iter().find(|byte| !b"+-.".contains(byte)).is_some_and(u8::is_ascii_digit)
}

#[inline]
fn integer(cell: &[u8]) -> Option<i64> {
    let (sign, digits) = match cell {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    digits.first()?;
    digits.iter().try_fold(0_i64, |value, digit| {
        let digit = digit.is_ascii_digit().then(|| i64::from(digit - b'0'))?;
        value.checked_mul(10)?.checked_add(sign * digit)
    })
}
