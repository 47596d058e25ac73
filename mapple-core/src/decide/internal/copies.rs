//! Cuts a copy into pieces that Realm carries out correctly.
//!
//! Realm lists a copy's addresses in a ring of 1,000 words, an entry for each rectangle of each
//! field. It checks that there is room for two words a dimension, but writes two more where the
//! elements of a field are not adjacent along the first dimension that it walks. Once the ring is
//! full, such an entry overwrites one that is still to be read, or runs off the end.

use std::ops::Range;

const RING_WORDS: u64 = 1000;

/// Between ranks, Realm describes a copy in one message of 8 kB, with 40 bytes for each field.
pub const MOST_REMOTE_FIELDS: usize = 128;

/// How many entries never fill the ring.
pub fn most_entries(dimensions: usize) -> u64 {
    (RING_WORDS - 1) / (2 * (dimensions as u64 + 1))
}

/// Some fields of a copy, within a box.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    pub fields: Range<usize>,
    /// The lower corner and then the upper.
    pub corners: Vec<i64>,
}

/// One of the disjoint rectangles of a copy.
#[derive(Clone, Debug)]
pub struct Rectangle {
    pub corners: Vec<i64>,
    /// It crosses the rectangles of a compact instance, so Realm may list each of its points.
    pub is_split: bool,
}

impl Rectangle {
    fn entries(&self) -> u64 {
        let (low, high) = self.corners.split_at(self.corners.len() / 2);
        let sides = low.iter().zip(high).map(|(low, high)| high.abs_diff(*low).saturating_add(1));
        if self.is_split { sides.fold(1, u64::saturating_mul) } else { 1 }
    }
}

/// Disjoint pieces that cover every field of every rectangle. None if the copy is safe as it is.
pub fn pieces(rectangles: Vec<Rectangle>, fields: usize, is_remote: bool) -> Vec<Piece> {
    let Some(first) = rectangles.first() else { return Vec::new() };
    let most = most_entries(first.corners.len() / 2);
    let most_fields = if is_remote { MOST_REMOTE_FIELDS } else { usize::MAX };
    if entries(&rectangles).saturating_mul(fields as u64) <= most && fields <= most_fields {
        return Vec::new();
    }
    let (mut pending, mut pieces) = (vec![rectangles], Vec::new());
    while let Some(part) = pending.pop() {
        let corners = bounds(&part);
        match most_fields.min((most / entries(&part)) as usize) {
            0 => pending.extend(halves(part, &corners)),
            together => pieces.extend((0..fields).step_by(together).map(|first| Piece {
                fields: first..fields.min(first + together),
                corners: corners.clone(),
            })),
        }
    }
    pieces
}

fn entries(rectangles: &[Rectangle]) -> u64 {
    rectangles.iter().map(Rectangle::entries).fold(0, u64::saturating_add)
}

fn bounds(rectangles: &[Rectangle]) -> Vec<i64> {
    let mut bounds = rectangles[0].corners.clone();
    let rank = bounds.len() / 2;
    for corners in rectangles.iter().map(|it| &it.corners) {
        for axis in 0..rank {
            bounds[axis] = bounds[axis].min(corners[axis]);
            bounds[rank + axis] = bounds[rank + axis].max(corners[rank + axis]);
        }
    }
    bounds
}

/// Cuts across the dimension in which the rectangles start in the most places, so that few are cut
/// themselves. The bounds are tight, so neither half is empty.
fn halves(rectangles: Vec<Rectangle>, bounds: &[i64]) -> [Vec<Rectangle>; 2] {
    let rank = bounds.len() / 2;
    let starts = |axis: usize| {
        let mut starts: Vec<_> = rectangles.iter().map(|it| it.corners[axis]).collect();
        starts.sort_unstable();
        starts.dedup();
        starts
    };
    let side = |axis: usize| bounds[rank + axis].abs_diff(bounds[axis]);
    let axes = (0..rank).map(|axis| (axis, starts(axis)));
    let (axis, starts) =
        axes.max_by_key(|(axis, starts)| (starts.len(), side(*axis))).expect("it has a dimension");
    let upper_start = match starts.len() {
        1 => bounds[axis].saturating_add_unsigned(side(axis) / 2 + 1),
        count => starts[count / 2],
    };
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    for rectangle in rectangles {
        if rectangle.corners[axis] < upper_start {
            let mut part = rectangle.clone();
            part.corners[rank + axis] = part.corners[rank + axis].min(upper_start - 1);
            lower.push(part);
        }
        if rectangle.corners[rank + axis] >= upper_start {
            let mut part = rectangle;
            part.corners[axis] = part.corners[axis].max(upper_start);
            upper.push(part);
        }
    }
    [upper, lower]
}
