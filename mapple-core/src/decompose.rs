//! Ways to factor a number of processors into a grid.
//!
//! `extents` is never empty, and an extent of 0 counts as 1. No processors give the grid `(0, 1, ...)`.

use num_bigint::BigUint;
use num_integer::Integer;

/// What a grid must keep small.
#[derive(Clone, Copy, Debug)]
pub struct Objective<'a> {
    /// Those of the launch; the grid gets a factor for each.
    pub extents: &'a [u64],
    /// The halo's width in each dimension; ones if empty.
    pub halo: &'a [u64],
    /// The dimensions that have an all-to-all exchange.
    pub transpose: &'a [usize],
}

/// The grid that communicates least, exactly.
///
/// Among equal optima it is [`greedy_split`]'s grid if that is one, and otherwise the one whose
/// exponents of the largest prime, then of the next, are lexicographically smallest.
pub fn decompose(processors: u64, objective: Objective<'_>) -> Vec<u64> {
    let greedy = greedy_split(processors, objective.extents);
    if processors <= 1 || greedy.len() == 1 {
        return greedy;
    }
    let lattice = Lattice::new(processors);
    let costs = Costs::new(processors, objective);
    let optimum = lattice.minimise(greedy.len(), |dimension, factor| costs.of(dimension, factor));
    if costs.total(&greedy) == costs.total(&optimum) { greedy } else { optimum }
}

/// A bound on the work of [`decompose`], in the operations that the language's limit counts.
pub(crate) fn work(processors: u64, dimensions: usize) -> usize {
    let pairs: u32 =
        prime_powers(processors).iter().map(|&(_, power)| (power + 1) * (power + 2) / 2).product();
    (pairs as usize / 8 + 16) * dimensions * (1 + dimensions / 8) + processors.isqrt() as usize / 16
}

/// The paper's Algorithm A1: factors as equal as it can make them, whatever the extents.
pub fn balance_split(processors: u64, dimensions: usize) -> Vec<u64> {
    let mut factors = unsplit(processors, dimensions);
    for prime in primes(processors) {
        factors.iter_mut().min().into_iter().for_each(|smallest| *smallest *= prime);
    }
    factors.sort_unstable_by(|a, b| b.cmp(a));
    factors
}

/// Each prime, largest first, goes to the dimension with the largest extent per factor.
pub fn greedy_split(processors: u64, extents: &[u64]) -> Vec<u64> {
    let mut factors = unsplit(processors, extents.len());
    for prime in primes(processors).rev() {
        let cross = |a: usize, b: usize| u128::from(extents[a].max(1)) * u128::from(factors[b]);
        let widest = (1..extents.len())
            .fold(0, |best, next| if cross(next, best) > cross(best, next) { next } else { best });
        factors[widest] *= prime;
    }
    factors
}

fn unsplit(processors: u64, dimensions: usize) -> Vec<u64> {
    (0..dimensions).map(|dimension| if dimension == 0 { processors.min(1) } else { 1 }).collect()
}

/// Ascending, with repeats.
fn primes(number: u64) -> impl DoubleEndedIterator<Item = u64> {
    prime_powers(number).into_iter().flat_map(|(prime, power)| (0..power).map(move |_| prime))
}

fn prime_powers(mut number: u64) -> Vec<(u64, u32)> {
    let mut powers = Vec::new();
    let mut candidate = 2;
    while number > 1 {
        let prime = if candidate > number / candidate { number } else { candidate };
        let mut power = 0;
        while number.is_multiple_of(prime) {
            number /= prime;
            power += 1;
        }
        powers.extend((power > 0).then_some((prime, power)));
        candidate += 1;
    }
    powers
}

/// The objective over a common denominator.
struct Costs<'a> {
    denominator: BigUint,
    per_factor: Vec<BigUint>,
    transpose: &'a [usize],
}

impl<'a> Costs<'a> {
    fn new(processors: u64, objective: Objective<'a>) -> Self {
        let extents = objective.extents.iter().map(|&extent| extent.max(1));
        let denominator = extents.clone().fold(BigUint::from(processors), |multiple, extent| {
            // One remainder brings the common divisor down to machine words.
            let rest = (&multiple % extent).iter_u64_digits().next().unwrap_or(0);
            multiple * (extent / extent.gcd(&rest))
        });
        let halo = objective.halo.iter().copied().chain(std::iter::repeat(1));
        let per_factor =
            extents.zip(halo).map(|(extent, width)| &denominator / extent * width).collect();
        Self { denominator, per_factor, transpose: objective.transpose }
    }

    fn of(&self, dimension: usize, factor: u64) -> BigUint {
        let halo = &self.per_factor[dimension] * factor;
        if self.transpose.contains(&dimension) {
            halo + &self.denominator / factor * (factor - 1)
        } else {
            halo
        }
    }

    fn total(&self, factors: &[u64]) -> BigUint {
        factors.iter().enumerate().map(|(dimension, &factor)| self.of(dimension, factor)).sum()
    }
}

/// The divisors of a number, indexed by their exponents in mixed radix, so that dividing one by
/// another subtracts their indices.
struct Lattice {
    powers: Vec<(u64, u32)>,
    divisors: Vec<u64>,
    /// For each divisor, the indices of its own divisors.
    parts: Vec<Vec<usize>>,
}

impl Lattice {
    fn new(number: u64) -> Self {
        let powers = prime_powers(number);
        let (mut divisors, mut parts) = (vec![1], vec![vec![0]]);
        for &(prime, power) in &powers {
            let stride = divisors.len();
            for index in stride..stride * (power as usize + 1) {
                divisors.push(divisors[index - stride] * prime);
                let top = parts[index % stride].iter().map(|part| part + index / stride * stride);
                parts.push(parts[index - stride].iter().copied().chain(top).collect());
            }
        }
        Self { powers, divisors, parts }
    }

    /// Dynamic programming over (dimensions placed, product so far).
    fn minimise(&self, dimensions: usize, cost: impl Fn(usize, u64) -> BigUint) -> Vec<u64> {
        let row = |dimension| -> Vec<BigUint> {
            let with_tie_rule = |index| {
                self.append_exponents(
                    cost(dimension, self.divisors[index]),
                    index,
                    dimension,
                    dimensions,
                )
            };
            (0..self.divisors.len()).map(with_tie_rule).collect()
        };
        let mut best = row(0);
        let mut choices = Vec::new();
        let mut candidate = BigUint::ZERO;
        for dimension in 1..dimensions {
            let (own, mut chosen) = (row(dimension), vec![0; best.len()]);
            // Downwards, so that the smaller products still hold the previous dimension's totals.
            for product in (0..best.len()).rev() {
                best[product] += &own[0];
                for &factor in &self.parts[product][1..] {
                    candidate.clone_from(&best[product - factor]);
                    candidate += &own[factor];
                    if candidate < best[product] {
                        std::mem::swap(&mut candidate, &mut best[product]);
                        chosen[product] = factor;
                    }
                }
            }
            choices.push(chosen);
        }
        let mut product = self.divisors.len() - 1;
        let mut factors = vec![0; dimensions];
        for (factor, chosen) in factors[1..].iter_mut().zip(&choices).rev() {
            *factor = self.divisors[chosen[product]];
            product -= chosen[product];
        }
        factors[0] = self.divisors[product];
        factors
    }

    /// Puts the tie rule into the low bits of a cost: one field per prime and dimension. Fields of
    /// different dimensions never overlap, so sums compare by cost and then by the rule.
    fn append_exponents(
        &self,
        mut cost: BigUint,
        index: usize,
        dimension: usize,
        dimensions: usize,
    ) -> BigUint {
        let mut stride = self.divisors.len();
        for &(_, power) in self.powers.iter().rev() {
            let (radix, width) = (power as usize + 1, power.ilog2() as usize + 1);
            stride /= radix;
            cost <<= width * (dimension + 1);
            cost += index / stride % radix;
            cost <<= width * (dimensions - 1 - dimension);
        }
        cost
    }
}
