//! One operation over a row of values, in loops that the compiler vectorises.

use super::{Operation, Range};

pub trait Lane: Copy + Default + PartialEq + Into<i64> {
    /// `value` is known to fit.
    fn narrow(value: i64) -> Self;

    /// `ranges` hold the values of `a` and of `b`.
    fn apply(
        operation: Operation,
        out: &mut [Self],
        a: Operand<Self>,
        b: Operand<Self>,
        ranges: [Range; 2],
    );
}

#[derive(Clone, Copy)]
pub enum Operand<'a, T> {
    Row(&'a [T]),
    /// The same all along the row.
    Scalar(T),
}

#[inline]
fn zip_with<T: Copy>(out: &mut [T], a: Operand<T>, b: Operand<T>, combine: impl Fn(T, T) -> T) {
    use Operand::{Row, Scalar};
    let cells = out.iter_mut();
    match (a, b) {
        (Row(a), Row(b)) => cells.zip(a).zip(b).for_each(|((out, &a), &b)| *out = combine(a, b)),
        (Row(a), Scalar(b)) => cells.zip(a).for_each(|(out, &a)| *out = combine(a, b)),
        (Scalar(a), Row(b)) => cells.zip(b).for_each(|(out, &b)| *out = combine(a, b)),
        (Scalar(a), Scalar(b)) => out.fill(combine(a, b)),
    }
}

impl Lane for i64 {
    fn narrow(value: i64) -> Self {
        value
    }

    fn apply(
        operation: Operation,
        out: &mut [Self],
        a: Operand<Self>,
        b: Operand<Self>,
        [_, second]: [Range; 2],
    ) {
        let constant = second.single_value().filter(|value| *value > 0 && value.count_ones() == 1);
        match (operation, constant.map(i64::ilog2)) {
            (Operation::Divide, Some(shift)) => zip_with(out, a, b, |a, _| a >> shift),
            (Operation::Remainder, Some(_)) => zip_with(out, a, b, |a, b| a & (b - 1)),
            (Operation::Add, _) => zip_with(out, a, b, Self::saturating_add),
            (Operation::Multiply, _) => zip_with(out, a, b, Self::saturating_mul),
            _ => zip_with(out, a, b, |a, b| operation.apply(a, b)),
        }
    }
}

/// For programs whose every value fits, so that nothing can overflow. The narrower the type, the
/// more of them a vector holds.
macro_rules! narrow_lane {
    ($lane:ty) => {
        impl Lane for $lane {
            fn narrow(value: i64) -> Self {
                value as Self
            }

            fn apply(
                operation: Operation,
                out: &mut [Self],
                a: Operand<Self>,
                b: Operand<Self>,
                [first, second]: [Range; 2],
            ) {
                let constant =
                    second.single_value().filter(|&value| value > 0).map(|value| value as u32);
                let shift = constant.filter(|value| value.is_power_of_two()).map(u32::ilog2);
                match (operation, shift, constant) {
                    (Operation::Multiply, Some(shift), _) => zip_with(out, a, b, |a, _| a << shift),
                    (Operation::Divide, Some(shift), _) => zip_with(out, a, b, |a, _| a >> shift),
                    (Operation::Remainder, Some(shift), _) => {
                        zip_with(out, a, b, |a, _| a & ((1 << shift) - 1))
                    }
                    // A sum of two remainders, which is what a cyclic mapping leaves.
                    (Operation::Remainder, _, Some(divisor))
                        if first.within(0, 2 * i64::from(divisor) - 1) =>
                    {
                        let divisor = divisor as Self;
                        zip_with(out, a, b, |a, _| if a < divisor { a } else { a - divisor });
                    }
                    (Operation::Divide, _, Some(divisor)) => {
                        let divide = divider(divisor);
                        zip_with(out, a, b, |a, _| divide(a.into()) as Self);
                    }
                    (Operation::Remainder, _, Some(divisor)) => {
                        let divide = divider(divisor);
                        zip_with(out, a, b, |a, _| {
                            a.wrapping_sub((divide(a.into()) as Self).wrapping_mul(divisor as Self))
                        });
                    }
                    (Operation::Add, ..) => zip_with(out, a, b, Self::wrapping_add),
                    (Operation::Subtract, ..) => zip_with(out, a, b, Self::wrapping_sub),
                    (Operation::Multiply, ..) => zip_with(out, a, b, Self::wrapping_mul),
                    (Operation::And, ..) => zip_with(out, a, b, |a, b| a & b),
                    (Operation::Or, ..) => zip_with(out, a, b, |a, b| a | b),
                    (Operation::Xor, ..) => zip_with(out, a, b, |a, b| a ^ b),
                    (Operation::Min, ..) => zip_with(out, a, b, Self::min),
                    (Operation::Max, ..) => zip_with(out, a, b, Self::max),
                    (Operation::Less, ..) => zip_with(out, a, b, |a, b| (a < b).into()),
                    (Operation::Equal, ..) => zip_with(out, a, b, |a, b| (a == b).into()),
                    _ => zip_with(out, a, b, |a, b| operation.apply(a.into(), b.into()) as Self),
                }
            }
        }
    };
}
narrow_lane!(i16);
narrow_lane!(i32);

/// Floor division as a multiplication by the rounded-up reciprocal, which is exact for 31 bits.
fn divider(divisor: u32) -> impl Fn(i32) -> i32 {
    let shift = 31 + divisor.next_power_of_two().ilog2();
    let reciprocal = ((1u64 << shift) / u64::from(divisor) + 1) as u32;
    move |value| {
        // floor(x / d) is !(!x / d) for a negative x.
        let sign = value >> 31;
        ((u64::from((value ^ sign) as u32) * u64::from(reciprocal)) >> shift) as i32 ^ sign
    }
}
