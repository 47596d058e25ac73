//! The bounding box of an index launch.

use std::fmt::Display;

use crate::limits;

/// A machine or launch that cannot exist.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ShapeError(pub(crate) String);

/// A box of points, which may be empty. A sparse launch is known by its bounding box.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Launch {
    origin: Vec<i64>,
    extents: Vec<i64>,
}

impl Launch {
    /// Fails on a negative extent, on ranks that differ or are out of range, and on overflow.
    pub fn new(origin: &[i64], extents: &[i64]) -> Result<Self, ShapeError> {
        // Both the last point and the one after it must have coordinates.
        let fits = |(low, extent): (&i64, &i64)| {
            low.checked_add(*extent).is_some_and(|end| end > i64::MIN)
        };
        let problem = if !(1..=limits::DIMENSIONS).contains(&extents.len()) {
            format!("a launch has 1 to {} dimensions, not {}", limits::DIMENSIONS, extents.len())
        } else if origin.len() != extents.len() {
            format!("the origin has {} dimensions and the launch {}", origin.len(), extents.len())
        } else if extents.iter().any(|&extent| extent < 0) {
            "a launch cannot have a negative extent".to_owned()
        } else if !origin.iter().zip(extents).all(fits) {
            "the launch's coordinates do not fit in 64 bits".to_owned()
        } else {
            return Ok(Self { origin: origin.to_vec(), extents: extents.to_vec() });
        };
        Err(ShapeError(problem))
    }

    /// A launch whose lower bound is zero.
    pub fn from_extents(extents: &[i64]) -> Result<Self, ShapeError> {
        Self::new(&vec![0; extents.len()], extents)
    }

    /// What a single task sees: point `(0,)` in space `(1,)`.
    pub fn single() -> Self {
        Self { origin: vec![0], extents: vec![1] }
    }

    /// The lower bound, which `task.ipoint` counts from.
    pub fn origin(&self) -> &[i64] {
        &self.origin
    }

    /// The number of points along each dimension: `task.ispace`.
    pub fn extents(&self) -> &[i64] {
        &self.extents
    }

    /// The number of dimensions, at least 1.
    pub fn rank(&self) -> usize {
        self.extents.len()
    }

    /// The last point; below the origin in a dimension whose extent is 0.
    pub fn upper(&self) -> Vec<i64> {
        self.origin.iter().zip(&self.extents).map(|(low, extent)| low + extent - 1).collect()
    }

    /// The number of points, or `u64::MAX` if there are more.
    pub fn volume(&self) -> u64 {
        self.extents.iter().fold(1, |volume, &extent| volume.saturating_mul(extent as u64))
    }

    /// `point` is absolute. One of another rank is outside.
    pub fn contains(&self, point: &[i64]) -> bool {
        let mut bounds = self.origin.iter().zip(&self.extents).zip(point);
        point.len() == self.rank()
            && bounds.all(|((low, extent), at)| (*low..low + extent).contains(at))
    }

    /// Every point in absolute coordinates, last dimension fastest.
    pub fn points(&self) -> impl Iterator<Item = Vec<i64>> + '_ {
        (0..self.volume()).map(|mut rest| {
            let mut point = self.origin.clone();
            for (coordinate, &extent) in point.iter_mut().zip(&self.extents).rev() {
                *coordinate += (rest % extent as u64) as i64;
                rest /= extent as u64;
            }
            point
        })
    }
}

/// What a function may read of one launch, besides its bounds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct LaunchInputs {
    /// `task.tag`.
    pub tag: u64,
    /// `task.color(i)` for each region requirement; `None` for a region with no colour.
    pub colors: Vec<Option<Vec<i64>>>,
    /// `task.depth`; `None` for a launch of the top-level task, which has 1.
    #[doc(hidden)]
    pub depth: Option<u32>,
    /// The parent's absolute point and its launch; `None` if it is a single task.
    #[doc(hidden)]
    pub parent_point: Option<(Vec<i64>, Launch)>,
}

impl LaunchInputs {
    /// Both at once, since the type cannot be built field by field.
    pub fn new(tag: u64, colors: Vec<Option<Vec<i64>>>) -> Self {
        Self { tag, colors, ..Self::default() }
    }
}

/// A tuple as the language writes it: `(1, 2)` or `(1,)`.
pub fn format_tuple<T: Display>(elements: &[T]) -> String {
    let parts: Vec<_> = elements.iter().map(T::to_string).collect();
    format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
}
