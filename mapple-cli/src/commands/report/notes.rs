//! What a report's figures leave out, or must be read with.

use mapple_record::profile::Profile;

use super::summary::{bytes, percent};
use crate::terminal::count;

/// About what Legion's report on one task or copy costs its rank. See docs/results.md.
const SECONDS_PER_REPORT: f64 = 5e-6;
/// The share of a run from which that is worth saying.
const SLOWDOWN: f64 = 0.1;

fn sentence(text: &str) -> String {
    format!("{}{}.", text[..1].to_uppercase(), &text[1..])
}

/// The gravest first.
pub fn of(profile: &Profile, are_copies_timed: bool) -> Vec<String> {
    let (mut notes, found, ranks) = (Vec::new(), profile.ranks.len(), profile.machine.nodes());
    let mut add = |holds: bool, text: String| notes.extend(holds.then_some(text));
    let label = if profile.partial { "Partial" } else { "Note" };
    profile.gaps.iter().for_each(|gap| add(true, format!("{label}: {gap}.")));
    add(found as i64 != ranks, format!("This covers {found} of the run's {ranks} ranks."));

    let cost = profile.reports as f64 * SECONDS_PER_REPORT / found as f64 / profile.seconds;
    // A run too short to time says nothing of a long one.
    add(
        cost > SLOWDOWN && profile.seconds > 0.1,
        format!(
            "Profiling slowed this run, by an estimated {}: its tasks and copies are short, and not replayed.",
            percent(cost.min(0.5))
        ),
    );
    let obstacles = profile.replay_obstacles.iter().filter(|text| text.starts_with("the "));
    obstacles.for_each(|text| add(true, sentence(text)));
    add(
        profile.misses_replays,
        "Tasks that Legion replayed are missing: this build of it hides them.".into(),
    );
    let replayed: u128 = profile.tasks.iter().map(|task| u128::from(task.replayed)).sum();
    let is_marked =
        profile.tasks.iter().any(|task| task.extrapolated > 0 || task.extrapolated_bytes > 0)
            || profile.copies.iter().any(|copy| copy.is_extrapolated);
    let marks =
        if is_marked { "; a figure with ~ is extrapolated from the recorded passes" } else { "" };
    add(replayed > 0, format!("Legion replayed {}{marks}.", count(replayed, "task")));

    add(profile.abridged, "The run had more names or shapes than a profile keeps.".into());
    add(
        !are_copies_timed,
        "This run's copies could be neither timed nor put down to tasks.".into(),
    );
    add(
        profile.bytes_are_bounds,
        "Bytes are upper bounds: a sparse copy counts as its bounding box.".into(),
    );
    add(
        profile.indirect_bytes > 0,
        format!(
            "Gathers and scatters over several memories moved {}; how much came from each is not known.",
            bytes(profile.indirect_bytes)
        ),
    );
    if let Some(most) = profile.counted_dimensions {
        let which = if most == 0 { String::new() } else { format!(" with over {most} dimensions") };
        add(true, format!("Copies{which} may be missing: this link with Legion hides them."));
    }
    notes
}
