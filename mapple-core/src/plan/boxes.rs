//! The owners of a whole box of points at once.

use super::{Owner, Plan};
use crate::program::Order;

/// The coordinates of a long line are listed this many at a time.
const BAND_POINTS: usize = 1 << 14;

impl Plan {
    /// Fills `out` with the owner of every point, last dimension fastest.
    ///
    /// # Panics
    /// If its length is not the launch's volume.
    pub fn owners(&self, out: &mut [Owner]) {
        assert_eq!(out.len() as u64, self.launch.volume(), "one owner for each point");
        self.fill_box(
            self.launch.origin(),
            &self.launch.upper(),
            Order::LastFastest,
            out,
            |owner| owner,
        );
    }

    /// Fills `out` with `convert(owner)` for the box from `low` to `high`, in the order in which
    /// Legion visits points: first dimension fastest. Bounds are absolute and included.
    ///
    /// # Panics
    /// If the box reaches outside the launch, or `out` does not have its volume.
    pub fn owners_within<T: Copy>(
        &self,
        low: &[i64],
        high: &[i64],
        out: &mut [T],
        convert: impl Fn(Owner) -> T,
    ) {
        self.fill_box(low, high, Order::FirstFastest, out, convert);
    }

    fn fill_box<T: Copy>(
        &self,
        low: &[i64],
        high: &[i64],
        order: Order,
        out: &mut [T],
        convert: impl Fn(Owner) -> T,
    ) {
        if out.is_empty() {
            return;
        }
        assert!(self.launch.contains(low) && self.launch.contains(high), "a box of the launch");
        let unclassified = self.compiled().filter(|compiled| compiled.axes.is_empty());
        if let (Some(compiled), &[low], &[high]) = (unclassified, low, high) {
            assert_eq!(out.len() as i64, high - low + 1, "one owner for each point");
            for (band, out) in out.chunks_mut(BAND_POINTS).enumerate() {
                let first = low - self.launch.origin()[0] + (band * BAND_POINTS) as i64;
                let line = Vec::from_iter(first..first + out.len() as i64);
                compiled.fill(&[&line], order, out, &convert);
            }
            return;
        }
        let line = |((low, high), origin): ((&i64, &i64), &i64)| {
            Vec::from_iter(low - origin..high - origin + 1)
        };
        let lines: Vec<_> = low.iter().zip(high).zip(self.launch.origin()).map(line).collect();
        assert_eq!(out.len(), lines.iter().map(Vec::len).product(), "one owner for each point");
        let lines: Vec<_> = lines.iter().map(Vec::as_slice).collect();
        match self.compiled() {
            Some(compiled) => compiled.fill(&lines, order, out, convert),
            None => out
                .iter_mut()
                .zip(self.one_by_one(&lines, order))
                .for_each(|(out, owner)| *out = convert(owner)),
        }
    }

    /// The owner of every combination of `coordinates`, which count from the lower bound.
    pub(super) fn one_by_one(
        &self,
        coordinates: &[&[i64]],
        order: Order,
    ) -> impl Iterator<Item = Owner> {
        let mut point = self.launch.origin().to_vec();
        (0..coordinates.iter().map(|line| line.len()).product()).map(move |mut rest: usize| {
            for dimension in order.dimensions(coordinates.len()) {
                let line = coordinates[dimension];
                point[dimension] = self.launch.origin()[dimension] + line[rest % line.len()];
                rest /= line.len();
            }
            self.compute_owner(&point)
        })
    }
}
