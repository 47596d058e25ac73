//! `decompose` against a search of every factoring.

use mapple_core::decompose::{Objective, balance_split, decompose, greedy_split};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

fn factorings(number: u64, parts: usize) -> Vec<Vec<u64>> {
    if parts == 1 {
        return vec![vec![number]];
    }
    let divisors = (1..=number).filter(|&divisor| number.is_multiple_of(divisor));
    let with_first = |first| {
        factorings(number / first, parts - 1)
            .into_iter()
            .map(move |rest| [vec![first], rest].concat())
    };
    divisors.flat_map(with_first).collect()
}

/// Largest first, with repeats.
fn primes(number: u64) -> Vec<u64> {
    match (2..=number).find(|&divisor| number.is_multiple_of(divisor)) {
        Some(least) => [primes(number / least), vec![least]].concat(),
        None => Vec::new(),
    }
}

fn greedy(processors: u64, extents: &[u64]) -> Vec<u64> {
    let mut factors = vec![1; extents.len()];
    for prime in primes(processors) {
        let share = |at: usize| extents[at].max(1) * (processors / factors[at]);
        let widest = (0..extents.len()).rev().max_by_key(|&at| share(at)).unwrap();
        factors[widest] *= prime;
    }
    factors
}

fn brute_force(processors: u64, objective: Objective<'_>) -> Vec<u64> {
    let extents = || objective.extents.iter().map(|&extent| u128::from(extent.max(1)));
    let scale = extents().product::<u128>() * u128::from(processors);
    let cost = |factors: &[u64]| -> u128 {
        let term = |(at, extent): (usize, u128)| {
            let (factor, width) = (u128::from(factors[at]), u128::from(objective.halo[at]));
            let exchange =
                if objective.transpose.contains(&at) { scale - scale / factor } else { 0 };
            scale / extent * factor * width + exchange
        };
        extents().enumerate().map(term).sum()
    };
    let exponents = |factors: &[u64]| -> Vec<Vec<usize>> {
        let count = |prime, factor| primes(factor).iter().filter(|&&found| found == prime).count();
        let row = |prime| factors.iter().map(|&factor| count(prime, factor)).collect();
        primes(processors).into_iter().map(row).collect()
    };
    let all = factorings(processors, objective.extents.len());
    let least = all.iter().map(|factors| cost(factors)).min().unwrap();
    let greedy = greedy(processors, objective.extents);
    let optima = all.into_iter().filter(|factors| cost(factors) == least);
    optima.min_by_key(|factors| (*factors != greedy, exponents(factors))).unwrap()
}

fn plain(processors: u64, extents: &[u64]) -> Vec<u64> {
    decompose(processors, Objective { extents, halo: &[], transpose: &[] })
}

proptest! {
    #![proptest_config(seeded(1000))]

    /// Few distinct extents and widths make ties common.
    #[test]
    fn equals_brute_force(
        processors in prop_oneof![1..400_u64, prop::sample::select(&[36, 72, 144, 180, 216, 360, 900][..])],
        dimensions in vec(
            (prop_oneof![Just(12), 0..7_u64, 1..100_000_u64], prop_oneof![Just(1), 0..5_u64], prop::bool::weighted(0.2)),
            1..5,
        ),
    ) {
        let (extents, halo): (Vec<_>, Vec<_>) = dimensions.iter().map(|each| (each.0, each.1)).unzip();
        let transpose: Vec<_> = (0..extents.len()).filter(|&at| dimensions[at].2).collect();
        let objective = Objective { extents: &extents, halo: &halo, transpose: &transpose };
        prop_assert_eq!(decompose(processors, objective), brute_force(processors, objective));
        prop_assert_eq!(greedy_split(processors, &extents), greedy(processors, &extents));
    }
}

#[test]
fn the_papers_examples() {
    assert_eq!(plain(6, &[12, 18]), [2, 3]);
    assert_eq!(plain(72, &[8, 9]), [8, 9]);
    assert_eq!(plain(16, &[4, 8, 4]), [2, 4, 2]);
    assert_eq!(balance_split(6, 2), [3, 2]);
    assert_eq!(balance_split(72, 2), [12, 6]);
}

#[test]
fn ties_go_to_greedy_and_then_to_the_smallest_exponents() {
    assert_eq!(plain(2, &[4, 4]), [2, 1]);
    // Greedy's (12, 6) is not optimal; (8, 9) has fewer threes in front than (9, 8).
    assert_eq!(greedy_split(72, &[5, 5]), [12, 6]);
    assert_eq!(plain(72, &[5, 5]), [8, 9]);
}

#[test]
fn extents_that_floating_point_cannot_tell_apart() {
    let long = 1 << 62;
    assert_eq!(plain(72, &[long + 1, long]), [9, 8]);
    assert_eq!(plain(72, &[long, long + 1]), [8, 9]);
}
