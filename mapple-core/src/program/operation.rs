//! The integer operations of a program, on values and on ranges of values.
//!
//! Every operation is total: it saturates, and dividing by zero gives zero. What the language
//! calls an error is a separate test in the program, so a range holds even past a fault.

use num_integer::Integer;

use super::Range;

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
    And,
    Or,
    Xor,
    /// For this and the next four, a negative count or exponent is 0.
    ShiftLeft,
    ShiftRight,
    Power,
    ShiftLeftOverflows,
    PowerOverflows,
    Gcd,
    /// This and the next read only the first operand, in which a negative number is 0.
    SquareRoot,
    BitLength,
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
            // Shifts and masks arrive as these, and a division takes many times as long.
            Self::Divide if b > 0 && b & (b - 1) == 0 => a >> b.trailing_zeros(),
            Self::Remainder if b > 0 && b & (b - 1) == 0 => a & (b - 1),
            Self::Divide => Integer::div_floor(&a, &b),
            Self::Remainder => a.mod_floor(&b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => (a < b).into(),
            Self::Equal => (a == b).into(),
            Self::AddOverflows => a.checked_add(b).is_none().into(),
            Self::SubtractOverflows => a.checked_sub(b).is_none().into(),
            Self::MultiplyOverflows => a.checked_mul(b).is_none().into(),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => shifted(a, b).clamp(i64::MIN.into(), i64::MAX.into()) as i64,
            Self::ShiftRight => a >> b.clamp(0, 63),
            Self::Power => a.saturating_pow(exponent(b)),
            Self::ShiftLeftOverflows => i64::try_from(shifted(a, b)).is_err().into(),
            Self::PowerOverflows => a.checked_pow(exponent(b)).is_none().into(),
            Self::Gcd => a.unsigned_abs().gcd(&b.unsigned_abs()).try_into().unwrap_or(i64::MAX),
            Self::SquareRoot => a.max(0).isqrt(),
            Self::BitLength => (i64::BITS - a.max(0).leading_zeros()).into(),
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
            Self::And | Self::Or | Self::Xor => bitwise_range(self, a, b),
            Self::Gcd => Range::new(0, a.hull(b).magnitude()),
            Self::Power if a.low < 0 => {
                let most = self.apply(a.magnitude(), b.high);
                Range::new(-most - 1, most)
            }
            Self::PowerOverflows => Range::new(0, self.apply(a.magnitude(), b.high)),
            Self::AddOverflows
            | Self::SubtractOverflows
            | Self::MultiplyOverflows
            | Self::ShiftLeftOverflows => Range::new(0, at_corners(b).high),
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

fn bitwise_range(operation: Operation, a: Range, b: Range) -> Range {
    let both = a.hull(b);
    // Above these bits, every operand is all zeros or all ones.
    let bits = i64::BITS - both.high.max(!both.low).leading_zeros();
    let mask = ((1_u64 << bits) - 1) as i64;
    match (operation, a.low >= 0, b.low >= 0) {
        (Operation::And, true, true) => Range::new(0, a.high.min(b.high)),
        (Operation::And, true, _) => Range::new(0, a.high),
        (Operation::And, _, true) => Range::new(0, b.high),
        (_, true, true) => Range::new(0, mask.min(a.high.saturating_add(b.high))),
        _ => Range::new(!mask, mask),
    }
}

/// Exact, or else beyond 64 bits.
fn shifted(value: i64, count: i64) -> i128 {
    i128::from(value) << count.clamp(0, 64)
}

/// Past 64 only 0, 1 and -1 do not overflow, and for them only parity matters.
fn exponent(value: i64) -> u32 {
    value.clamp(0, 64 + (value & 1)) as u32
}
