//! Which coordinates of a dimension a plan cannot tell apart.

use super::{Owner, Plan};

impl Plan {
    /// A number for each of [`Self::run_starts`]. Points that differ only by lying in runs with the
    /// same number have the same owner.
    pub fn run_classes(&self, dimension: usize) -> Option<Vec<usize>> {
        let axis = self.compiled()?.axes.get(dimension)?;
        Some(axis.run_starts.iter().map(|&start| axis.class(start)).collect())
    }

    /// How many numbers [`Self::tabulate`] would give, if it can.
    pub fn table_size(&self) -> Option<usize> {
        let compiled = self.compiled()?;
        let lengths = compiled.axes.iter().map(|axis| Some(axis.classes.len()).filter(|&n| n > 0));
        Some(compiled.cells? + lengths.sum::<Option<usize>>()?)
    }

    /// For each dimension an offset for every coordinate, and a table in which the sum of a point's
    /// offsets finds `convert(owner)`. It is small for any block or cyclic mapping.
    pub fn tabulate<T>(&self, convert: impl Fn(Owner) -> T) -> Option<(Vec<Vec<u32>>, Vec<T>)> {
        let compiled = self.table_size().and(self.compiled())?;
        let table = compiled.table()?;
        let mut stride = table.len();
        let offsets = compiled.axes.iter().map(|axis| {
            stride /= axis.representatives.len();
            axis.classes.iter().map(|&class| class * stride as u32).collect()
        });
        Some((offsets.collect(), table.iter().map(|&code| convert(Owner(code.into()))).collect()))
    }
}
