//! Lists of integers that a mapper reads from files, each entry in as few bytes as the widest needs.

mod cells;
mod load;
mod parse;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

pub use load::TableFile;
pub(crate) use load::load_tables;

use crate::program::Range;

#[derive(PartialEq, Eq, Hash)]
enum Entries {
    Bytes(Vec<u8>),
    Shorts(Vec<i16>),
    Words(Vec<i32>),
    Longs(Vec<i64>),
}

/// Runs the same code on the entries, whatever their width.
macro_rules! with_entries {
    ($entries:expr, $list:ident => $code:expr) => {
        match $entries {
            Entries::Bytes($list) => $code,
            Entries::Shorts($list) => $code,
            Entries::Words($list) => $code,
            Entries::Longs($list) => $code,
        }
    };
}

fn widened<Narrow: Copy + Into<Wide>, Wide>(list: &[Narrow]) -> Vec<Wide> {
    list.iter().map(|&entry| entry.into()).collect()
}

fn push_if_it_fits<T: TryFrom<i64>>(list: &mut Vec<T>, value: i64) -> bool {
    T::try_from(value).map(|entry| list.push(entry)).is_ok()
}

fn long(entry: impl Into<i64>) -> i64 {
    entry.into()
}

fn extremes<T: Copy + Ord + Into<i64>>(list: &[T]) -> Range {
    let end = |entry: Option<T>| entry.map_or(0, long);
    Range::new(end(list.iter().copied().min()), end(list.iter().copied().max()))
}

impl Entries {
    fn new() -> Self {
        Self::Bytes(Vec::new())
    }

    #[inline]
    fn push(&mut self, value: i64) {
        while !with_entries!(self, list => push_if_it_fits(list, value)) {
            *self = match self {
                Self::Bytes(list) => Self::Shorts(widened(list)),
                Self::Shorts(list) => Self::Words(widened(list)),
                _ => Self::Longs(with_entries!(&*self, list => widened(list))),
            };
        }
    }

    fn len(&self) -> usize {
        with_entries!(self, list => list.len())
    }
}

/// Never empty.
#[derive(PartialEq, Eq)]
pub struct Table {
    /// Equal for equal entries in every process of one build.
    pub fingerprint: u64,
    /// From the least entry to the greatest.
    pub range: Range,
    entries: Entries,
}

impl Table {
    pub fn of(values: &[i64]) -> Self {
        let mut entries = Entries::new();
        values.iter().for_each(|&value| entries.push(value));
        Self::new(entries)
    }

    fn new(mut entries: Entries) -> Self {
        with_entries!(&mut entries, list => list.shrink_to_fit());
        let fingerprint = BuildHasherDefault::<DefaultHasher>::new().hash_one(&entries);
        Self { fingerprint, range: with_entries!(&entries, list => extremes(list)), entries }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        with_entries!(&self.entries, list => size_of_val(&list[..]))
    }

    #[inline]
    pub fn get(&self, position: i64) -> i64 {
        with_entries!(&self.entries, list => long(list[position as usize]))
    }

    /// Of the first entry with this value.
    pub fn position(&self, value: i64) -> Option<i64> {
        with_entries!(&self.entries, list => list.iter().position(|&it| long(it) == value).map(|at| at as i64))
    }

    /// [`Self::get`] for a row of positions.
    pub fn gather<T: Copy + Into<i64>>(
        &self,
        positions: &[T],
        out: &mut [T],
        narrow: impl Fn(i64) -> T,
    ) {
        let cells = out.iter_mut().zip(positions);
        with_entries!(&self.entries, list => cells.for_each(|(out, &at)| *out = narrow(long(list[long(at) as usize]))));
    }

    /// Holds the entries at `positions`, and is exact where they are few.
    pub fn range_over(&self, positions: Range) -> Range {
        const MOST_SCANNED: u64 = 64;
        let is_inside = positions.within(0, self.len() as i64 - 1);
        if !is_inside || positions.high.abs_diff(positions.low) >= MOST_SCANNED {
            return self.range;
        }
        with_entries!(&self.entries, list => extremes(&list[positions.low as usize..=positions.high as usize]))
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Table({} entries)", self.len())
    }
}
