//! The values that a term may take.

/// Both bounds are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn only(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn single_value(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn within(self, low: i64, high: i64) -> bool {
        low <= self.low && self.high <= high
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The greatest absolute value, or `i64::MAX` if that does not fit.
    pub fn magnitude(self) -> i64 {
        self.low.saturating_abs().max(self.high.saturating_abs())
    }

    /// The range of `condition ? yes : no`, for a condition that is 0 or 1.
    pub fn select(condition: Self, yes: Self, no: Self) -> Self {
        match condition.single_value() {
            Some(0) => no,
            Some(_) => yes,
            None => yes.hull(no),
        }
    }
}
