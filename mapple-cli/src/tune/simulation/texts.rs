//! The files that the space writes.

use super::space;
use crate::tune::space::Space;

const AWKWARD: &str = "\
unused = 1
IndexTaskMap 'step', init, @fill cyclic
Task * GPU CPU; Backpressure step,init 2 # kept
Region step,check grid,0 gpu ZCMEM
Layout * * * C_order Align==64
Priority step 3 if task.tag == 1
";

fn with(space: &Space, labels: &[&str]) -> String {
    let mut picks = vec![0; space.knobs.len()];
    for label in labels {
        let find = |knob: usize| {
            Some((knob, 1 + space.knobs[knob].options.iter().position(|at| at.label == *label)?))
        };
        let (knob, pick) = (0..picks.len()).find_map(find).unwrap_or_else(|| panic!("no {label}"));
        picks[knob] = pick;
    }
    space.candidate(picks).unwrap().text.unwrap()
}

#[test]
fn any_setting_of_the_knobs_is_a_valid_mapper() {
    let mut random = fastrand::Rng::with_seed(0);
    for start in [None, Some(AWKWARD), Some(include_str!("../../../../mappers/stencil.mpl"))] {
        let space = space(start);
        for _ in 0..100 {
            let picks = space.knobs.iter().map(|knob| random.usize(..=knob.options.len()));
            let picks: Vec<_> = picks.collect();
            let candidate =
                space.candidate(picks.clone()).unwrap_or_else(|report| panic!("{report}"));
            // Remarks hold the user's names, and must stay comments.
            let remarked = space.text(&picks, &|_| Some("a\nTask * IO".to_owned()));
            let rules = |text| space.mapper(text).unwrap().policy().rules().len();
            assert_eq!(rules(Some(&remarked)), rules(candidate.text.as_deref()));
        }
    }
}

#[test]
fn a_new_rule_takes_only_its_own_part_of_an_old_one() {
    let changes = [
        "Task * CPU GPU",
        "Backpressure step 4",
        "IndexTaskMap step block",
        "Region step, init, check * GPU FBMEM",
        "Layout * * * AOS",
        "no Priority step 3 if task.tag == 1",
    ];
    let expected = "\
unused = 1
IndexTaskMap init, @fill cyclic
Backpressure init 2 # kept
Region step,check grid,0 gpu ZCMEM
# Layout * * * C_order Align==64
# Priority step 3 if task.tag == 1

Task * CPU GPU

IndexTaskMap step block

Backpressure step 4

Region step, init, check * GPU FBMEM

Layout * * * AOS Align==64 C_order
";
    assert_eq!(with(&space(Some(AWKWARD)), &changes), expected);
}
