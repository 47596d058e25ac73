//! Cuts a box of points into rectangles that each have one owner.

use super::{Owner, Plan};
use crate::program::Order;

/// How many cells are evaluated at a time, which bounds the memory used.
const BAND_CELLS: usize = 1 << 16;

/// A rectangle of cells, by the row-major numbers of its two corners.
#[derive(Clone, Copy, PartialEq)]
struct Piece {
    first: usize,
    last: usize,
    owner: Owner,
}

impl Plan {
    /// Calls `visit(low, high, owner)` for disjoint rectangles that cover the box from `low` to
    /// `high`. Bounds are absolute and included. A block mapping gives one rectangle per processor,
    /// in time that follows their number and not the volume. In general, time and memory follow
    /// the runs in the box (see [`Self::run_starts`]), or its points where those are unknown.
    ///
    /// The error is the first point that has no owner; nothing is visited then.
    pub fn slices(
        &self,
        low: &[i64],
        high: &[i64],
        mut visit: impl FnMut(&[i64], &[i64], Owner),
    ) -> Result<(), Vec<i64>> {
        if low.iter().zip(high).any(|(low, high)| low > high) {
            return Ok(());
        }
        if let Some(outside) = [low, high].into_iter().find(|corner| !self.launch.contains(corner))
        {
            return Err(outside.to_vec());
        }
        let origin = self.launch.origin();
        // Each cell is a box within which no coordinate changes class.
        let starts: Vec<Vec<i64>> = (0..low.len())
            .map(|dimension| {
                self.cell_starts(
                    dimension,
                    low[dimension] - origin[dimension],
                    high[dimension] - origin[dimension],
                )
            })
            .collect();
        let pieces = self.pieces(&mut starts.iter().map(Vec::as_slice).collect::<Vec<_>>(), 0);

        let (mut first, mut last) = (low.to_vec(), high.to_vec());
        let corners = |piece: &Piece, first: &mut [i64], last: &mut [i64]| {
            let (mut from, mut to) = (piece.first, piece.last);
            for (dimension, starts) in starts.iter().enumerate().rev() {
                first[dimension] = origin[dimension] + starts[from % starts.len()];
                last[dimension] = starts
                    .get(to % starts.len() + 1)
                    .map_or(high[dimension], |next| origin[dimension] + next - 1);
                (from, to) = (from / starts.len(), to / starts.len());
            }
        };
        if let Some(faulty) = pieces.iter().find(|piece| piece.owner.is_fault()) {
            corners(faulty, &mut first, &mut last);
            return Err(first);
        }
        for piece in &pieces {
            corners(piece, &mut first, &mut last);
            visit(&first, &last, piece.owner);
        }
        Ok(())
    }

    fn cell_starts(&self, dimension: usize, low: i64, high: i64) -> Vec<i64> {
        match self.compiled().and_then(|compiled| compiled.axes.get(dimension)) {
            Some(axis) => [&[low], &axis.run_starts[axis.run(low) + 1..=axis.run(high)]].concat(),
            None => (low..=high).collect(),
        }
    }

    /// The cells after the first fault may be given as faults too.
    fn fill_until_fault(&self, starts: &[&[i64]], out: &mut [Owner]) {
        if let Some(compiled) = self.compiled() {
            return compiled.fill(starts, Order::LastFastest, out, |owner| owner);
        }
        out.fill(Owner::FAULT);
        let sound =
            self.one_by_one(starts, Order::LastFastest).take_while(|owner| !owner.is_fault());
        out.iter_mut().zip(sound).for_each(|(out, owner)| *out = owner);
    }

    /// The pieces of the cells in `starts`, where each dimension before `dimension` has one cell.
    fn pieces(&self, starts: &mut [&[i64]], dimension: usize) -> Vec<Piece> {
        let line = starts[dimension];
        let lengths: Vec<_> = starts[dimension + 1..].iter().map(|starts| starts.len()).collect();
        let layer_cells =
            lengths.iter().fold(1_usize, |cells, &length| cells.saturating_mul(length));
        let mut stack = Stack::new(layer_cells);
        let mut owners = Vec::new();
        for band in line.chunks((BAND_CELLS / layer_cells).max(1)) {
            starts[dimension] = band;
            if layer_cells > BAND_CELLS {
                stack.push(&self.pieces(starts, dimension + 1));
            } else {
                owners.resize(band.len() * layer_cells, Owner::FAULT);
                self.fill_until_fault(starts, &mut owners);
                stack.push_cells(&owners, &lengths);
            }
            // Pieces are in order of their first points, so the first fault is already here.
            if stack.has_fault {
                break;
            }
        }
        starts[dimension] = line;
        stack.pieces
    }
}

/// Stacks layers along one dimension, stretching a piece while the next layer repeats it.
struct Stack {
    layer_cells: usize,
    layers: usize,
    pieces: Vec<Piece>,
    has_fault: bool,
    /// The top layer's pieces, each with the index of the piece that it is a part of.
    top: Vec<(Piece, usize)>,
    below: Vec<(Piece, usize)>,
}

impl Stack {
    fn new(layer_cells: usize) -> Self {
        Self {
            layer_cells,
            layers: 0,
            pieces: Vec::new(),
            has_fault: false,
            top: Vec::new(),
            below: Vec::new(),
        }
    }

    /// Pushes whole layers whose dimensions have the given `lengths`.
    fn push_cells(&mut self, owners: &[Owner], lengths: &[usize]) {
        let Some((_, inner_lengths)) = lengths.split_first() else { return self.push_line(owners) };
        let mut inner = Self::new(inner_lengths.iter().product());
        for layer in owners.chunks_exact(self.layer_cells) {
            inner.push_cells(layer, inner_lengths);
            self.push(&inner.pieces);
            inner.layers = 0;
            inner.pieces.clear();
            inner.top.clear();
        }
    }

    fn push_line(&mut self, owners: &[Owner]) {
        for &owner in owners {
            match self.pieces.last_mut() {
                Some(piece) if piece.owner == owner => piece.last = self.layers,
                _ => self.pieces.push(Piece { first: self.layers, last: self.layers, owner }),
            }
            self.has_fault |= owner.is_fault();
            self.layers += 1;
        }
    }

    fn push(&mut self, layer: &[Piece]) {
        std::mem::swap(&mut self.top, &mut self.below);
        self.top.clear();
        let offset = self.layers * self.layer_cells;
        let mut below = self.below.iter().peekable();
        for &piece in layer {
            while below.next_if(|(under, _)| under.first < piece.first).is_some() {}
            let index = below
                .next_if(|(under, _)| *under == piece)
                .map_or(self.pieces.len(), |(_, index)| *index);
            match self.pieces.get_mut(index) {
                Some(stretched) => stretched.last = offset + piece.last,
                None => self.pieces.push(Piece {
                    first: offset + piece.first,
                    last: offset + piece.last,
                    ..piece
                }),
            }
            self.has_fault |= piece.owner.is_fault();
            self.top.push((piece, index));
        }
        self.layers += 1;
    }
}
