//! The search against simulated programs. `--nocapture` shows the rates, and `TRIES` takes more.

mod interval;
mod program;
mod texts;

use mapple_record::profile::{self, Requirement, Task};

use self::program::{Behaviour, Decisions, Program, decisions};
use super::search::{Finding, Request, Runner, Stage, Terms, search};
use super::space::Space;

const SIXTY_RUNS: Terms = Terms { seconds: 1e6, runs: 60, higher_is_better: false, patience: 2.0 };

fn space(start: Option<&str>) -> Space {
    let profile = profile::parse(include_bytes!("../../../tests/tuning/profile.json")).unwrap();
    Space::new(profile::merge(vec![profile]).unwrap(), "tuned.mpl".into(), start, false).unwrap()
}

/// Three equally costly tasks, each with a region of its own.
fn space_of_three() -> Space {
    let mut profile = space(None).profile;
    let step = profile.tasks.iter().find(|task| task.name == "step").unwrap().clone();
    profile.tasks.retain(|task| task.top_level);
    for (tree, name) in (1..).zip(["a", "b", "c"]) {
        let region =
            Requirement { names: vec![format!("r{name}")], tree, ..step.regions[0].clone() };
        profile.tasks.push(Task { name: name.to_owned(), regions: vec![region], ..step.clone() });
    }
    Space::new(profile, "tuned.mpl".into(), None, false).unwrap()
}

fn tries(usual: u64) -> u64 {
    std::env::var("TRIES").map_or(usual, |tries| tries.parse().unwrap())
}

fn tune(space: &Space, program: &mut Program<'_>, terms: Terms) -> Finding {
    let start = space.candidate(vec![0; space.knobs.len()]).unwrap();
    let request =
        Request { text: start.text.as_deref(), label: "", stage: Stage::Profiling, limit: 1e6 };
    let profiled = program.run(&request).unwrap();
    search(space, program, terms, profiled).unwrap()
}

fn random_mapping(space: &Space, random: &mut fastrand::Rng) -> Decisions {
    let picks = space.knobs.iter().map(|knob| random.usize(..=knob.options.len())).collect();
    decisions(space, space.candidate(picks).unwrap().text.as_deref())
}

fn is_on(decisions: &Decisions, name: &str) -> bool {
    decisions[name].0 == "true"
}

/// Nine tries in ten must come within 10% of the best time, which is 1, in 60 runs in all. Random
/// search must succeed less than `1 / lead` times as often, and need more runs to first come that near, though it is told the true times
/// and need confirm nothing.
fn contest(
    space: &Space,
    tries: u64,
    lead: u64,
    plant: impl Fn(&mut fastrand::Rng) -> Box<dyn Fn(&Decisions) -> f64>,
) {
    assert!(space.size() >= 10_000.0);
    let (mut tuned, mut lucky) = (0, 0);
    let (mut runs, mut draws) = (0, 0);
    for seed in 0..tries {
        let mut random = fastrand::Rng::with_seed(seed);
        let time = plant(&mut random);
        let behaviour = |decisions: &Decisions| Behaviour::Takes(time(decisions));
        let (noise, stalls) = [(0.02, 0.0), (0.05, 0.0), (0.005, 0.15)][seed as usize % 3];
        let mut program = Program::new(space, &behaviour, noise, seed);
        program.stalls = stalls;
        let finding = tune(space, &mut program, SIXTY_RUNS);
        assert!(finding.records.len() <= 60);
        let result = time(&decisions(space, finding.best.text.as_deref()));
        tuned += u64::from(finding.improvement().is_some() && result <= 1.1);
        let is_near = |text: &Option<String>| time(&decisions(space, text.as_deref())) <= 1.1;
        runs += program.texts.iter().position(is_near).map_or(60, |place| place as u64 + 1);
        let draw = (1..=60).find(|_| time(&random_mapping(space, &mut random)) <= 1.1);
        lucky += u64::from(draw.is_some());
        draws += draw.unwrap_or(60);
    }
    let result = format!(
        "of {tries} tries among {:.0e} mappers: tuned {tuned}, first near at run {}; random {lucky}, at {} or later",
        space.size(),
        runs / tries,
        draws / tries
    );
    println!("{result}");
    assert!(10 * tuned >= 9 * tries && lead * lucky < tuned && runs < draws, "{result}");
}

#[test]
fn a_planted_mapping_is_found_in_sixty_runs() {
    let space = space(None);
    let start = decisions(&space, None);
    contest(&space, tries(10), 2, |random| {
        // Four rules of any sort, of which each matters by 12% to 40%. Every other decision costs up
        // to 10% when it is wrong, and so does the right layout on the wrong kind.
        let planted = loop {
            let mut picks = vec![0; space.knobs.len()];
            for knob in random.choose_multiple(0..picks.len(), 4) {
                picks[knob] = random.usize(1..=space.knobs[knob].options.len());
            }
            let planted = decisions(&space, space.candidate(picks).unwrap().text.as_deref());
            if planted.iter().filter(|(name, at)| at.1 > 0.5 && at.0 != start[*name].0).count() >= 4
            {
                break planted;
            }
        };
        let penalties: Vec<_> = (planted.into_iter())
            .map(|(name, (value, share))| {
                let is_changed = start[&name].0 != value && !name.contains("with");
                let penalty =
                    if is_changed { 0.12 + 0.28 * random.f64() } else { 0.1 * random.f64() };
                (name, value, 1.0 + share * penalty)
            })
            .collect();
        Box::new(move |decisions| {
            penalties.iter().filter(|at| decisions[&at.0].0 != at.1).map(|at| at.2).product()
        })
    });
}

#[test]
fn each_of_three_tasks_gets_its_own_planted_mapping_in_sixty_runs() {
    let space = space_of_three();
    let start = decisions(&space, None);
    // Random search succeeds here three times in four, so no search can do twice as well.
    contest(&space, tries(10), 1, |random| {
        // Of twelve decisions, four must change, and slow their task by 30% to 90% until they do.
        // Any other slows it by up to 15% if it is changed.
        let mut planted = Vec::from_iter(["a", "b", "c"].into_iter().flat_map(|task| {
            ["kind", "order", "fields", "memory 0"].map(|what| format!("{task} {what}"))
        }));
        random.shuffle(&mut planted);
        let penalty = |(place, name): (usize, String)| {
            let penalty = if place < 4 { 0.3 + 0.6 * random.f64() } else { 0.15 * random.f64() };
            (start[&name].0.clone(), name, place < 4, 1.0 + penalty)
        };
        let penalties: Vec<_> = planted.into_iter().enumerate().map(penalty).collect();
        Box::new(move |decisions| {
            let time = |task| {
                let own = penalties.iter().filter(|at| at.1.starts_with(task));
                own.filter(|at| (decisions[&at.1].0 != at.0) != at.2)
                    .map(|at| at.3)
                    .product::<f64>()
            };
            ["a", "b", "c"].map(time).iter().sum::<f64>() / 3.0
        })
    });
}

#[test]
fn effects_that_do_not_add_up_are_searched_in_sixty_runs() {
    let space = space_of_three();
    contest(&space, tries(4), 2, |random| {
        // The tasks must agree on a kind and on owners, CPUs pay best with C_order, any limit
        // ruins the run, and whatever else changes costs a little.
        let (gpu_loss, order_loss) = (0.15 + 0.3 * random.f64(), 0.15 + 0.5 * random.f64());
        let start = decisions(&space, None);
        Box::new(move |decisions| {
            let each = |what| ["a", "b", "c"].map(|task| &decisions[&format!("{task} {what}")].0);
            let disagree = |what| each(what).iter().any(|answer| *answer != each(what)[0]);
            let share =
                |what, answer| each(what).iter().filter(|at| **at != answer).count() as f64 / 3.0;
            let is_stray = |at: &(&String, &(String, f64))| {
                !at.0.contains("kind") && !at.0.contains("order") && start[at.0].0 != at.1.0
            };
            let losses = [
                gpu_loss * share("kind", "Cpu"),
                order_loss * share("kind with order", "true"),
                0.6 * f64::from(disagree("kind")),
                0.4 * f64::from(disagree("owners")),
                4.0 * f64::from(share("limit", "None") > 0.0),
                0.01 * decisions.iter().filter(is_stray).count() as f64,
            ];
            losses.iter().map(|loss| 1.0 + loss).product()
        })
    });
}

#[test]
fn planted_values_of_four_choices_are_found_in_sixty_runs() {
    let choices = (0..4).map(|at| format!("n{at} = choice(1, 2, 3, 4, 5, 6, 7, 8, 9, 10)\n"));
    let uses = "Backpressure step n0\nBackpressure init n1\nPriority step n2\nPriority init n3\n";
    let space = space(Some(&(choices.collect::<String>() + uses)));
    contest(&space, tries(10), 2, |random| {
        // Each step away from a choice's best value costs 8% to 20% more.
        let planted = [0; 4].map(|_| (random.i32(1..=10), 0.08 + 0.12 * random.f64()));
        Box::new(move |decisions| {
            let value = |name: &str| {
                decisions[name].0.trim_matches(|at: char| !at.is_numeric()).parse().unwrap_or(0)
            };
            let values = ["step limit", "init limit", "step priority", "init priority"].map(value);
            planted
                .iter()
                .zip(values)
                .map(|(at, value)| 1.0 + at.1 * f64::from(at.0.abs_diff(value)))
                .product()
        })
    });
}

#[test]
fn no_gain_is_claimed_where_there_is_none() {
    let (space, tries) = (space(None), tries(21));
    let claims = (0..tries).filter(|&seed| {
        let noise = [0.02, 0.1, 0.3][seed as usize % 3];
        let mut program = Program::new(&space, &|_| Behaviour::Takes(1.0), noise, seed);
        tune(&space, &mut program, SIXTY_RUNS).improvement().is_some()
    });
    let claims = claims.count() as u64;
    println!("of {tries} tries with nothing to gain: {claims} claims");
    assert!(20 * claims <= tries, "{claims} claims in {tries} tries");
}

#[test]
fn a_noisy_search_keeps_enough_pairs_and_an_empty_one_spends_its_budget() {
    let (space, terms) = (space(None), Terms { seconds: 150.0, runs: usize::MAX, ..SIXTY_RUNS });
    for seed in 0..4 {
        let mut program = Program::new(&space, &|_| Behaviour::Takes(1.0), 0.15, seed);
        let finding = tune(&space, &mut program, terms);
        assert!(finding.confirmation.is_none_or(|it| it.pairs >= 4), "{seed}");
        assert!(
            finding.is_complete || program.clock > 120.0,
            "{} s with seed {seed}",
            program.clock
        );
    }
}

#[test]
fn a_rule_that_a_later_one_makes_needless_is_left_out() {
    let space = space(None);
    let behaviour = |at: &Decisions| {
        Behaviour::Takes(if is_on(at, "step fields") {
            1.0
        } else if is_on(at, "step order") {
            1.5
        } else {
            2.0
        })
    };
    let finding = tune(
        &space,
        &mut Program::new(&space, &behaviour, 0.0, 0),
        Terms { runs: 200, ..SIXTY_RUNS },
    );
    assert!(finding.records.iter().any(|run| run.candidate.contains("C_order; Layout * * * AOS")));
    assert_eq!(finding.best.text.as_deref(), Some("Layout * * * AOS\n"));
    assert!(
        finding.is_complete && (finding.improvement().unwrap().speedup.estimate - 2.0).abs() < 1e-9
    );
}

#[test]
fn two_changes_that_pay_only_together_are_found() {
    let space = space(None);
    let start = decisions(&space, None);
    let behaviour = |at: &Decisions| {
        let others = at.iter().filter(|(name, at)| {
            at.1 > 0.5
                && start[*name].0 != at.0
                && !name.contains("kind")
                && !name.contains("order")
        });
        Behaviour::Takes(
            if is_on(at, "step kind with order") { 1.0 } else { 2.0 } + 0.2 * others.count() as f64,
        )
    };
    let finding = tune(
        &space,
        &mut Program::new(&space, &behaviour, 0.0, 0),
        Terms { runs: 200, ..SIXTY_RUNS },
    );
    assert!(is_on(&decisions(&space, finding.best.text.as_deref()), "step kind with order"));
}

#[test]
fn what_fails_or_hangs_is_found_out_and_the_budget_holds() {
    let space = space(None);
    let behaviour = |at: &Decisions| match () {
        () if is_on(at, "step order") => Behaviour::Fails,
        () if is_on(at, "step extent") => Behaviour::Hangs,
        () => Behaviour::Takes(if is_on(at, "step fields") { 1.0 } else { 2.0 }),
    };
    for seconds in [5.0, 20.0, 45.0, 90.0] {
        let mut program = Program::new(&space, &behaviour, 0.01, 1);
        let finding = tune(&space, &mut program, Terms { seconds, runs: usize::MAX, ..SIXTY_RUNS });
        assert!(program.clock <= seconds, "{} of {seconds}", program.clock);
        assert_eq!(finding.is_starved(), seconds <= 20.0);
        if seconds == 90.0 {
            let faults =
                Vec::from_iter(finding.records.iter().filter_map(|run| run.trial.fault.as_ref()));
            // Beside other changes, and then alone.
            assert!((1..=2).contains(&faults.iter().filter(|fault| !fault.is_slow).count()));
            assert!(faults.iter().any(|fault| fault.is_slow) && finding.improvement().is_some());
            assert!(finding.records.iter().all(|run| run.trial.seconds < 5.0));
        }
    }
}

#[test]
fn a_change_is_not_lost_for_having_run_beside_one_that_fails() {
    let space = space(None);
    let start = decisions(&space, None);
    for culprit in ["owners", "limit", "priority", "collection", "extent", "kind"] {
        let culprit = format!("step {culprit}");
        let behaviour = |at: &Decisions| {
            let missing =
                ["order", "fields", "memory 0"].map(|it| !is_on(at, &format!("step {it}")));
            match at[&culprit].0 == start[&culprit].0 {
                true => {
                    Behaviour::Takes(1.0 + 0.3 * missing.iter().filter(|&&it| it).count() as f64)
                }
                false => Behaviour::Fails,
            }
        };
        let finding = tune(&space, &mut Program::new(&space, &behaviour, 0.02, 0), SIXTY_RUNS);
        let result = behaviour(&decisions(&space, finding.best.text.as_deref()));
        assert!(matches!(result, Behaviour::Takes(1.0)), "{culprit}: {:?}", finding.best.text);
    }
}

#[test]
fn a_winner_that_fails_later_is_given_up() {
    let space = space(None);
    for good_runs in 1..12 {
        let runs = std::cell::Cell::new(0);
        let behaviour = |at: &Decisions| {
            let time = if is_on(at, "step order") { 2.0 } else { 3.0 };
            runs.set(runs.get() + usize::from(is_on(at, "step fields")));
            match is_on(at, "step fields") {
                true if runs.get() > good_runs => Behaviour::Fails,
                true => Behaviour::Takes(time / 2.0),
                false => Behaviour::Takes(time),
            }
        };
        let finding = tune(&space, &mut Program::new(&space, &behaviour, 0.0, 0), SIXTY_RUNS);
        assert_eq!(
            finding.best.text.as_deref(),
            Some("Layout * * * C_order\n"),
            "after {good_runs}"
        );
    }
}

#[test]
fn a_candidate_that_decides_like_the_start_is_never_run() {
    let space = space(None);
    let mut program = Program::new(&space, &|_| Behaviour::Takes(1.0), 0.0, 0);
    let finding = tune(&space, &mut program, Terms { runs: 500, ..SIXTY_RUNS });
    let start = decisions(&space, None);
    assert!(finding.is_complete && finding.skipped.1 > 0 && program.texts.len() > 20);
    for text in program.texts.iter().flatten() {
        assert_ne!(decisions(&space, Some(text)), start, "{text}");
    }
}
