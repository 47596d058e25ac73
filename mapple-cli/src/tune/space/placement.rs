//! What the model of traffic adds to the search, and what it spares it.

use mapple_analysis::place::{Cost, place};
use mapple_analysis::traffic::Program;
use mapple_core::rules::Directive;

use super::statement::Statement;
use super::{Change, Edit, Knob, Space};

/// It does nothing for a profile that has no data flow.
pub fn apply_model(space: &mut Space) {
    let profile = space.profile.clone();
    let Ok(program) = Program::of(&profile) else { return };
    let cost_with = |space: &Space, change: Option<(usize, usize)>| {
        let mut picks = vec![0; space.knobs.len()];
        change.into_iter().for_each(|(knob, pick)| picks[knob] = pick);
        program.cost(&space.mapper(Some(&space.text(&picks, &|_| None))).ok()?).ok()
    };
    let Some(start) = cost_with(space, None) else { return };
    let mut best = start;
    if let Ok(Some(placed)) = place(&program, &profile.machine, None, &mut || {}) {
        let rules = placed
            .rules
            .into_iter()
            .map(|it| Statement::new(Directive::IndexTaskMap, it.selectors, it.function));
        let change = Change {
            label: "the placement of `mapple place`".to_owned(),
            edit: Edit::Add(rules.collect()),
        };
        // As the first knob, it gives way to any other.
        space.knobs.insert(0, Knob { options: vec![change], scale: Vec::new() });
        (space.placed, space.placed_definitions) = (Some((0, 1)), placed.definitions);
        match cost_with(space, space.placed).filter(|it| it.is_better_than(start)) {
            Some(cost) => best = cost,
            None => (_, space.placed) = (space.knobs.remove(0), None),
        }
    }

    for knob in usize::from(space.placed.is_some())..space.knobs.len() {
        for option in (0..space.knobs[knob].options.len()).rev() {
            let Edit::Add(rules) = &space.knobs[knob].options[option].edit else { continue };
            let is_worse = |cost: Cost| cost.is_worse_than(best);
            if rules.iter().all(|it| it.directive == Directive::IndexTaskMap)
                && cost_with(space, Some((knob, option + 1))).is_some_and(is_worse)
            {
                space.knobs[knob].options.remove(option);
                space.worse_placements += 1;
            }
        }
    }
    space.knobs.retain(|it| !it.options.is_empty() || !it.scale.is_empty());
}
