//! Reads a column or a row of integers, as a partitioner, a script or a spreadsheet saves one.

use super::cells::{cells, content, integer, is_words, whole_number};
use super::{Entries, Table};
use crate::{as_saved, limits};

/// What is wrong with a table's file.
pub struct Flaw {
    /// Counted from 1.
    pub line: usize,
    pub message: String,
    pub hint: &'static str,
}

type Parsed<T> = Result<T, (String, &'static str)>;

const ONLY_NUMBERS: &str =
    "save one column or one row of whole numbers, and start any other line with `#`";
const ONE_COLUMN: &str = "keep only the column of owners, in the order of the points; with pandas, \
    that is `to_csv(path, index=False, header=False)`";

/// `room` is how many entries it may have.
pub fn parse(bytes: &[u8], room: usize) -> Result<Table, Flaw> {
    let text = as_saved(bytes);
    let mut reader = Reader { entries: Entries::new(), room, rows: 0, spellings: [false; 2] };
    let mut line = 0;
    let read = lines(&text).try_for_each(|text| {
        line += 1;
        reader.line(text)
    });
    match read {
        Ok(()) if reader.rows > 0 => Ok(Table::new(reader.entries)),
        Ok(()) => {
            let message = "the file ends without an integer".to_owned();
            Err(Flaw { line: line.max(1), message, hint: ONLY_NUMBERS })
        }
        Err((message, hint)) => labelled(&text, room).ok_or(Flaw { line, message, hint }),
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines =
        text.split_inclusive(|&it| it == b'\n').map(|it| it.strip_suffix(b"\n").unwrap_or(it));
    lines.flat_map(|it| it.strip_suffix(b"\r").unwrap_or(it).split(|&it| it == b'\r'))
}

/// Each entry after its position, where the first line shows that: a data frame's header, whose first
/// cell is empty, or Scotch's count. The positions start at 0 or 1, and each is there once.
fn labelled(text: &[u8], room: usize) -> Option<Table> {
    let is_header = |line: &[u8]| matches!(Vec::from_iter(cells(line))[..], [b"", _]);
    let lines = lines(text).map(content).filter(|it| !it.is_empty());
    let mut lines = lines.skip_while(|it| is_words(it) && !is_header(it));
    let first = lines.next()?;
    let pair = |line| {
        let mut numbers = cells(line).map(whole_number);
        Some((numbers.next()??, numbers.next()??)).filter(|_| numbers.next().is_none())
    };
    let mut pairs: Vec<_> = lines.take(room + 1).map(pair).collect::<Option<_>>()?;
    pairs.sort_unstable();
    let is_whole = (pairs.first()?.0.clamp(0, 1)..).zip(&pairs).all(|(place, it)| it.0 == place);
    let is_shown = is_header(first) || integer(first.trim_ascii()) == Some(pairs.len() as i64);
    (is_whole && is_shown && pairs.len() <= room)
        .then(|| Table::of(&Vec::from_iter(pairs.iter().map(|it| it.1))))
}

struct Reader {
    entries: Entries,
    room: usize,
    /// The lines so far that held integers.
    rows: usize,
    /// Whether there was a number like `7`, and one like `7.000`.
    spellings: [bool; 2],
}

impl Reader {
    fn line(&mut self, line: &[u8]) -> Parsed<()> {
        match (integer(line), || content(line)) {
            (Some(only), _) => self.push(only, Some(0))?,
            (_, line) if line().is_empty() || (self.rows == 0 && is_words(line())) => return Ok(()),
            (_, line) => cells(line()).try_for_each(|cell| self.cell(cell))?,
        }
        self.rows += 1;
        if self.rows > 1 && self.entries.len() > self.rows {
            return Err((
                "the file has both several rows and several columns".to_owned(),
                ONE_COLUMN,
            ));
        }
        Ok(())
    }

    fn cell(&mut self, cell: &[u8]) -> Parsed<()> {
        const MOST_SHOWN: usize = 40;
        if let Some(value) = integer(cell) {
            return self.push(value, Some(0));
        } else if let Some(value) = whole_number(cell) {
            let may_be_thousands =
                value != 0 && (cell.ends_with(b".000") || cell.ends_with(b",000"));
            return self.push(value, may_be_thousands.then_some(1));
        }
        let shown = String::from_utf8_lossy(&cell[..cell.len().min(MOST_SHOWN)]);
        Err(match shown.replace(char::is_control, "\u{fffd}") {
            shown if shown.is_empty() => ("a cell is empty".to_owned(), ONE_COLUMN),
            shown => (format!("`{shown}` is not a 64-bit integer"), ONLY_NUMBERS),
        })
    }

    #[inline]
    fn push(&mut self, value: i64, spelling: Option<usize>) -> Parsed<()> {
        spelling.into_iter().for_each(|it| self.spellings[it] = true);
        if self.spellings == [true; 2] {
            let message = "a number that ends in `.000` or `,000` may be in thousands here";
            return Err((message.to_owned(), "save the numbers with no separator of thousands"));
        } else if self.entries.len() == self.room {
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
