//! The value of each kind of expression.

use proptest::prelude::*;

use crate::support::{cluster, run, seeded};

fn value(expression: &str) -> Result<String, String> {
    let source = format!("m = Machine(GPU)\nt = (10, 20, 30)\nprint({expression})");
    run(&source, cluster()).map(|lines| lines.concat())
}

#[track_caller]
fn assert_values(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(value(expression).as_deref(), Ok(*expected), "{expression}");
    }
}

#[test]
fn integers() {
    assert_values(&[
        ("1 + 2 * 3 - 4", "3"),
        ("10 - 3 - 2, 100 / 10 / 5, 7 * 3 % 4, 2 * 7 // 4", "5 2 1 3"),
        ("-7 / 2, 7 / -2, -7 // -2", "-4 -4 3"),
        ("-7 % 3, 7 % -3, -7 % -3", "2 -2 -1"),
        ("--3, +3, -t[0], 1_000", "3 3 -10 1000"),
        ("-9223372036854775807 - 1", "-9223372036854775808"),
        ("(-2) ** 63, -1 << 63, 0 << 99", "-9223372036854775808 -9223372036854775808 0"),
        ("True & False, True | 2, t >> 1 & 7, divmod(t, 7)[1]", "False 3 (5, 2, 7) (3, 6, 2)"),
        ("True + True, -True, t[False]", "2 -1 10"),
    ]);
}

#[test]
fn conditions() {
    assert_values(&[
        ("1 < 2, 2 <= 2, 2 > 2, 2 >= 3, 1 == 1, 1 != 1", "True True False False True False"),
        ("1 < 2 < 3, 3 > 2 > 2, 1 > 2 > 1 / 0", "True False False"),
        ("0 or 5, 3 and 4, 0 and 4, 3 || 4, 0 || t", "5 4 0 3 (10, 20, 30)"),
        ("True or False and False, true && false", "True False"),
        ("not 1 == 2, !1 == 2, not 0, !5", "True False True False"),
        ("False and 1 / 0, True or 1 / 0", "False True"),
        ("1 ? 2 : 1 / 0, 1 / 0 if 0 else 3", "2 3"),
        ("0 ? 1 : 0 ? 2 : 3, 1 ? 0 ? 4 : 5 : 6, 1 if 0 else 2 if 1 else 3", "3 5 2"),
        ("1 + 1 if 1 < 0 or 1 else 5 + 5, t[1 ? 0 : 2]", "2 10"),
        ("t == (10, 20, 30), t == t[:2], t != t + 1", "True False True"),
    ]);
}

#[test]
fn tuples() {
    assert_values(&[
        ("(), (1,), (1), (1, 2,)", "() (1,) 1 (1, 2)"),
        ("t + (1, 2, 3), t / 7, 100 - t, -t % 7", "(11, 22, 33) (1, 2, 4) (90, 80, 70) (4, 1, 5)"),
        ("t[0], t[-1], t[-3]", "10 30 10"),
        ("t[1:], t[:-1], t[:], t[5:], t[-9:1]", "(20, 30) (10, 20) (10, 20, 30) () (10,)"),
        ("t[::2], t[::-1], t[1::-1], t[:0:-2]", "(10, 30) (30, 20, 10) (20, 10) (30,)"),
        ("(0, *t, *t[:1]), (*t[1:] + 1,), (True, 2)", "(0, 10, 20, 30, 10) (21, 31) (1, 2)"),
        ("tuple(t[i] + i for i in range(2)), (i for i in ())", "(10, 21) ()"),
        ("tuple(sum(i * j for j in t) for i in (1, 2))", "(60, 120)"),
        ("tuple(t + 1 for t in t), t", "(11, 21, 31) (10, 20, 30)"),
        ("t.size, t.len, t.volume", "(10, 20, 30) 3 6000"),
    ]);
}

#[test]
fn built_in_functions() {
    assert_values(&[
        ("len(t), len(m), sum(t), prod(t), sum(()), prod(())", "3 2 60 6000 0 1"),
        ("range(3), range(1, 3), range(5, 0, -2), range(-1)", "(0, 1, 2) (1, 2) (5, 3, 1) ()"),
        ("min(t), max(t), min(3, 1, 2), max(*t, 40)", "10 30 1 40"),
        ("min(t, 15), max(t, t[::-1])", "(10, 15, 15) (30, 20, 30)"),
        ("abs(-3), abs(15 - t)", "3 (5, 5, 15)"),
    ]);
}

#[test]
fn spaces() {
    assert_values(&[
        ("m.size, m.len, m.volume, Machine(cpu).size", "(2, 4) 2 8 (2, 3)"),
        ("m[0], m[-1], m[:-1], m.merge(0, 1)[:]", "2 4 (2,) (8,)"),
        ("m[1, 2]", "GPU 2 on node 1"),
        ("m[(1, 2)], m[*(1,), 2]", "GPU 2 on node 1 GPU 2 on node 1"),
        ("m.merge(0, 1)[5]", "GPU 2 on node 1"),
        ("m[1, *]", "GPU 0|1|2|3 on node 1"),
        ("m.split(1, 2)[0, 1, *]", "GPU 1|3 on node 0"),
        ("m.slice(0, 1, 1)[*, *]", "GPU 0|1|2|3 on node 1"),
        ("m.merge(0, 1).decompose(0, (4, 8)).size", "(2, 4)"),
        ("m.auto_split(1, (8, 0)).size", "(2, 4, 1)"),
        ("m.decompose(1, (8, 8), halo=(9, 1)).size", "(2, 1, 4)"),
        ("m.decompose(1, (8, 8), transpose=(1,)).size", "(2, 4, 1)"),
        ("m.merge(0, 1).balance_split(0, 2).size", "(4, 2)"),
        ("m.merge(0, 1).greedy_split(0, (2, 100)).size", "(1, 8)"),
    ]);
}

#[test]
fn errors() {
    let cases = [
        ("1 % 0", "division by zero"),
        ("t / (1, 0, 1)", "division by zero"),
        ("9223372036854775808", "overflows 64 bits"),
        ("(-9223372036854775807 - 1) / -1", "overflow"),
        ("abs(-9223372036854775807 - 1)", "overflow"),
        ("prod(t * 1000000)", "overflow"),
        ("t[3]", "out of range"),
        ("t[-4]", "out of range"),
        ("()[0]", "out of range"),
        ("m[-1, 0]", "out of range"),
        ("m[0, 4]", "out of range"),
        ("m[2]", "out of range"),
        ("sum((t, 1))", "expected a tuple of integers"),
        ("m[m, 1]", "expected an integer"),
        ("2 ** 63", "overflow"),
        ("3 << 62", "overflow"),
        ("2 ** -1", "negative exponent"),
        ("1 >> -1", "negative count"),
        ("isqrt(-1)", "no square root"),
        ("0x8000000000000000", "overflows 64 bits"),
        ("0b12", "not an integer"),
        ("1 if t else 0", "expected a condition"),
        ("t[::0]", "step is zero"),
        ("min(())", "empty tuple"),
        ("m.split(1, 0)", "does not divide"),
        ("m.split(*t)", "`split` takes 2 arguments"),
        ("m.merge(1, 1)", "merged with itself"),
        ("m.swap(0, -1)", "no dimension -1"),
        ("m.slice(1, 2, 1)", "not a part of"),
        ("m.decompose(0, ())", "no parts"),
        ("m.decompose(0, -t)", "negative"),
        ("m.decompose(0, t, transpose=(3,))", "lists dimension 3"),
        ("t.ipoint", "only a task"),
    ];
    for (expression, expected) in cases {
        let message = value(expression).expect_err(expression);
        assert!(message.contains(expected), "{expression}: {message}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn arithmetic_is_exact_or_an_error(operands in prop::array::uniform2(prop_oneof![
        -3..4_i64, any::<i64>(), any::<i32>().prop_map(i64::from), Just(i64::MIN), Just(i64::MAX),
    ])) {
        let [a, b] = operands.map(i128::from);
        let floor = (b != 0).then(|| (a * b.signum()).div_euclid(b.abs()));
        let remainder = floor.map(|floor| a - floor * b);
        // The least integer has no literal.
        let [left, right] = [a, b].map(|x| format!("({} + {})", x / 2, x - x / 2));
        for (operator, exact) in [("+", Some(a + b)), ("-", Some(a - b)), ("*", Some(a * b)), ("/", floor), ("%", remainder)] {
            let expected = exact.and_then(|exact| i64::try_from(exact).ok()).map(|fits| fits.to_string());
            prop_assert_eq!(value(&format!("{left} {operator} {right}")).ok(), expected);
        }
    }
}
