//! The integer operations of a program, on values and on ranges of values.
//!
//! Every operation is total: it saturates, and dividing by zero gives zero. What the language
//! calls an error is a separate test in the program, so a range holds even past a fault.

use num_integer::Integer;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    /// Rounds down.
    Divide,
    /// Takes the divisor's sign.
    Remainder,
    Min,
    Max,
    Less,
    Equal,
    AddOverflows,
    SubtractOverflows,
    MultiplyOverflows,
}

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

    /// The range of `condition ? yes : no`, for a condition that is 0 or 1.
    pub fn select(condition: Self, yes: Self, no: Self) -> Self {
        match condition.single_value() {
            Some(0) => no,
            Some(_) => yes,
            None => yes.hull(no),
        }
    }
}

impl Operation {
    #[inline]
    pub fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            Self::Add => a.saturating_add(b),
            Self::Subtract => a.saturating_sub(b),
            Self::Multiply => a.saturating_mul(b),
            Self::Divide if b == -1 => a.saturating_neg(),
            Self::Divide | Self::Remainder if b == 0 || b == -1 => 0,
            Self::Divide => Integer::div_floor(&a, &b),
            Self::Remainder => a.mod_floor(&b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => (a < b).into(),
            Self::Equal => (a == b).into(),
            Self::AddOverflows => a.checked_add(b).is_none().into(),
            Self::SubtractOverflows => a.checked_sub(b).is_none().into(),
            Self::MultiplyOverflows => a.checked_mul(b).is_none().into(),
        }
    }

    /// Holds every result for operands in `a` and `b`, and is exact for single values.
    pub fn range(self, a: Range, b: Range) -> Range {
        if let (Some(a), Some(b)) = (a.single_value(), b.single_value()) {
            return Range::only(self.apply(a, b));
        }
        let at_corners = |b: Range| {
            let corner = |a, b| Range::only(self.apply(a, b));
            corner(a.low, b.low)
                .hull(corner(a.low, b.high))
                .hull(corner(a.high, b.low))
                .hull(corner(a.high, b.high))
        };
        match self {
            Self::Divide if b.low <= 0 && 0 <= b.high => {
                // The extremes come from the divisors nearest zero.
                let nearest = Range::new(b.low.max(-1), b.high.min(1));
                at_corners(nearest).hull(Range::only(0))
            }
            Self::Remainder => remainder_range(a, b),
            Self::Equal => Range::new(0, (a.low <= b.high && b.low <= a.high).into()),
            Self::AddOverflows | Self::SubtractOverflows | Self::MultiplyOverflows => {
                Range::new(0, at_corners(b).high)
            }
            _ => at_corners(b),
        }
    }
}

fn remainder_range(a: Range, b: Range) -> Range {
    if let Some(divisor) = b.single_value().filter(|&divisor| divisor > 0)
        && a.low.div_euclid(divisor) == a.high.div_euclid(divisor)
    {
        return Range::new(a.low.rem_euclid(divisor), a.high.rem_euclid(divisor));
    }
    let high = b.high.max(1) - 1;
    Range::new(b.low.min(-1) + 1, if a.low >= 0 { high.min(a.high) } else { high })
}
