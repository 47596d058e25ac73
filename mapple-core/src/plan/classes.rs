//! Which runs of a dimension a plan cannot tell apart.

use super::Plan;

impl Plan {
    /// A number for each of [`Self::run_starts`]. Points that differ only by lying in runs with the
    /// same number have the same owner.
    pub fn run_classes(&self, dimension: usize) -> Option<Vec<usize>> {
        let axis = self.compiled()?.axes.get(dimension)?;
        Some(axis.run_starts.iter().map(|&start| axis.class(start)).collect())
    }
}
