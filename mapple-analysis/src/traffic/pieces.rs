//! Cuts a region tree into pieces that no index space divides, so that its sets are lists of numbers.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use mapple_record::profile::flow::Space;
use rustc_hash::FxHashMap;

/// A cut is chosen from this many rectangles.
const SAMPLE: usize = 9;

pub struct Pieces {
    /// Of each piece.
    pub volumes: Vec<u64>,
    /// The pieces of each space in turn, and where each space's begin.
    members: Vec<u32>,
    starts: Vec<usize>,
}

impl Pieces {
    /// A space with other dimensions than the first is taken as empty. `None` if the spaces have more
    /// than `most` pieces among them.
    pub fn of(spaces: &[&Space], most: usize) -> Option<Self> {
        let rank = spaces.first().map_or(1, |it| it.2);
        let mut cutter = Cutter { rank, most, ..Cutter::default() };
        let mut cell = [vec![i64::MAX; rank], vec![i64::MIN; rank]].concat();
        for (number, space) in (0..).zip(spaces).filter(|it| it.1.2 == rank) {
            // Sums of these must not collide, so a quicker hash will not do.
            let mark = BuildHasherDefault::<DefaultHasher>::new().hash_one(number);
            let rectangles = space.3.chunks_exact(2 * rank);
            for corners in rectangles.filter(|it| (0..rank).all(|at| it[at] <= it[rank + at])) {
                cutter.open.push(cutter.spaces.len() as u32);
                cutter.spaces.push((number, mark));
                cutter.corners.extend(corners);
                for at in 0..rank {
                    cell[at] = cell[at].min(corners[at]);
                    cell[rank + at] = cell[rank + at].max(corners[rank + at]);
                }
            }
        }
        cutter.cut(&mut cell, 0, 0)?;

        let mut starts = vec![0; spaces.len() + 2];
        cutter.members.iter().for_each(|it| starts[it.0 as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut members = vec![0; cutter.members.len()];
        for (space, piece) in cutter.members {
            let next = &mut starts[space as usize + 1];
            members[*next] = piece;
            *next += 1;
        }
        Some(Self { volumes: cutter.volumes, members, starts })
    }

    /// `space` is its place among those given.
    pub fn within(&self, space: u32) -> &[u32] {
        &self.members[self.starts[space as usize]..self.starts[space as usize + 1]]
    }
}

#[derive(Default)]
struct Cutter {
    rank: usize,
    most: usize,
    /// For each rectangle: its two corners, and its space with that one's mark.
    corners: Vec<i64>,
    spaces: Vec<(u32, u64)>,
    /// Stacks of the rectangles that may cross the cell at hand, and of the spaces that cover it.
    open: Vec<u32>,
    covering: Vec<u32>,
    /// By the sum of the marks of the spaces that hold it.
    pieces: FxHashMap<u64, u32>,
    volumes: Vec<u64>,
    members: Vec<(u32, u32)>,
}

impl Cutter {
    fn rectangle(&self, number: u32) -> (&[i64], &[i64]) {
        self.corners[2 * self.rank * number as usize..][..2 * self.rank].split_at(self.rank)
    }

    /// The rectangles to look at are those of `open` from `first` on.
    fn cut(&mut self, cell: &mut [i64], first: usize, mut marks: u64) -> Option<()> {
        let (rank, end, covered) = (self.rank, self.open.len(), self.covering.len());
        for at in first..end {
            let number = self.open[at];
            let (low, high) = self.rectangle(number);
            if (0..rank).any(|at| low[at] > cell[rank + at] || high[at] < cell[at]) {
                continue;
            } else if (0..rank).all(|at| low[at] <= cell[at] && high[at] >= cell[rank + at]) {
                let (space, mark) = self.spaces[number as usize];
                self.covering.push(space);
                marks = marks.wrapping_add(mark);
            } else {
                self.open.push(number);
            }
        }
        if let Some((axis, upper_start)) = self.middle_edge(cell, end) {
            let high = std::mem::replace(&mut cell[rank + axis], upper_start - 1);
            self.cut(cell, end, marks)?;
            cell[rank + axis] = high;
            let low = std::mem::replace(&mut cell[axis], upper_start);
            self.cut(cell, end, marks)?;
            cell[axis] = low;
        } else if !self.covering.is_empty() {
            let piece = *self.pieces.entry(marks).or_insert(self.volumes.len() as u32);
            if piece as usize == self.volumes.len() {
                self.volumes.push(0);
                self.members.extend(self.covering.iter().map(|&space| (space, piece)));
            }
            let sides = (0..rank).map(|at| cell[rank + at].abs_diff(cell[at]).saturating_add(1));
            let volume = &mut self.volumes[piece as usize];
            *volume = volume.saturating_add(sides.fold(1, u64::saturating_mul));
        }
        self.open.truncate(end);
        self.covering.truncate(covered);
        (self.members.len() <= self.most).then_some(())
    }

    /// Along the axis that has the most edges inside the cell, the median one.
    fn middle_edge(&self, cell: &[i64], first: usize) -> Option<(usize, i64)> {
        let crossing = &self.open[first..];
        let sample = crossing.iter().step_by(crossing.len().div_ceil(SAMPLE).max(1));
        let along = |axis: usize| {
            let (mut edges, mut count) = ([0; 2 * SAMPLE], 0);
            for (low, high) in sample.clone().map(|&it| self.rectangle(it)) {
                let lower = (low[axis] > cell[axis]).then_some(low[axis]);
                let upper = (high[axis] < cell[self.rank + axis]).then(|| high[axis] + 1);
                for edge in lower.into_iter().chain(upper) {
                    edges[count] = edge;
                    count += 1;
                }
            }
            let edges = &mut edges[..count];
            edges.sort_unstable();
            Some((edges.chunk_by(i64::eq).count(), axis, *edges.get(count / 2)?))
        };
        (0..self.rank).filter_map(along).max().map(|it| (it.1, it.2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_spaces_share_as_many_points_as_their_common_pieces_hold() {
        let mut random = fastrand::Rng::with_seed(0);
        for rank in [1, 2, 3].repeat(40) {
            // Slabs of the first axis keep a space's rectangles apart, as Realm's are.
            let mut space = || {
                let mut corners = Vec::new();
                for slab in 0..random.i64(0..3) {
                    let mut corner = || Vec::from_iter((0..rank).map(|_| random.i64(0..6)));
                    let (mut low, mut high) = (corner(), corner());
                    (low[0], high[0]) = (low[0] + 6 * slab, high[0] + 6 * slab);
                    corners.extend(low.into_iter().chain(high));
                }
                Space(0, 0, rank, corners)
            };
            let spaces = Vec::from_iter((0..30).map(|_| space()));
            let pieces = Pieces::of(&Vec::from_iter(&spaces), usize::MAX).unwrap();
            for (one, other) in (0..30).flat_map(|one| (0..=one).map(move |other| (one, other))) {
                let [ones, others] = [one, other].map(|it| spaces[it as usize].3.chunks(2 * rank));
                let overlap = |(a, b): (&[i64], &[i64])| {
                    let side = |at: usize| a[rank + at].min(b[rank + at]) - a[at].max(b[at]) + 1;
                    (0..rank).map(|at| side(at).max(0) as u64).product::<u64>()
                };
                let pairs = ones.flat_map(|a| others.clone().map(move |b| (a, b)));
                let common =
                    pieces.within(one).iter().filter(|it| pieces.within(other).contains(it));
                let found: u64 = common.map(|&it| pieces.volumes[it as usize]).sum();
                assert_eq!(found, pairs.map(overlap).sum::<u64>());
            }
        }
    }
}
