//! How often the 95% interval of a whole search holds the true gain.

use super::program::{Behaviour, Decisions, Program};
use super::{SIXTY_RUNS, is_on, space, tries, tune};
use crate::tune::space::{Knob, Space};

/// In how many of so many seeded searches it does.
fn covered(space: &Space, tries: u64) -> u64 {
    let behaviour =
        |at: &Decisions| Behaviour::Takes(if is_on(at, "step order") { 1.0 } else { 1.5 });
    let covered = (0..tries).filter(|&seed| {
        let finding = tune(space, &mut Program::new(space, &behaviour, 0.04, seed), SIXTY_RUNS);
        finding
            .improvement()
            .is_some_and(|found| (found.speedup.low..found.speedup.high).contains(&1.5))
    });
    let covered = covered.count() as u64;
    println!("of {tries} intervals among {} mappers, {covered} hold the true gain", space.size());
    covered
}

/// The binomial chance of at most `most` successes.
fn chance_of_at_most(most: u64, tries: u64, rate: f64) -> f64 {
    // In logarithms, since the first terms are too small for a float.
    let mut term = tries as f64 * (1.0 - rate).ln();
    let mut sum = term.exp();
    for count in 1..=most {
        term += ((tries - count + 1) as f64 / count as f64 * rate / (1.0 - rate)).ln();
        sum += term.exp();
    }
    sum
}

#[test]
fn the_binomial_chances_are_those_of_a_table() {
    assert!((chance_of_at_most(17, 20, 0.95) - 0.0755).abs() < 1e-4);
    assert!((chance_of_at_most(5, 10, 0.5) - 0.6230).abs() < 1e-4);
}

#[test]
fn the_interval_holds_the_true_gain() {
    // A search costs by its knobs. These leave it the gain, and two idle changes to be lucky with.
    let mut space = space(None);
    let labels = ["Layout * * * C_order", "Layout * * * AOS", "Task * CPU GPU"];
    let is_kept = |knob: &Knob| knob.options.iter().any(|at| labels.contains(&&*at.label));
    space.knobs.retain(is_kept);
    assert_eq!(space.knobs.len(), labels.len());

    let tries = tries(300);
    let covered = covered(&space, tries);
    let as_few_at_95 = chance_of_at_most(covered, tries, 0.95);
    let as_many_at_85 = chance_of_at_most(tries - covered, tries, 0.15);
    assert!(as_few_at_95 > 0.01, "{covered} of {tries} is too few for 95%");
    assert!(as_many_at_85 < 0.001, "{covered} of {tries} does not rule out 85%");
}

#[test]
fn the_interval_is_not_spoilt_by_a_wide_search() {
    let tries = tries(20);
    let covered = covered(&space(None), tries);
    assert!(100 * covered >= 85 * tries, "{covered} of {tries}");
    assert!(chance_of_at_most(covered, tries, 0.95) > 0.01, "{covered} of {tries}");
}
