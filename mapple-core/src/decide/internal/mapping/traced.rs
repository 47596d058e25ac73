//! The copies of a task whose trace is being recorded.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::facts::RankFacts;
use super::known::{Known, Needs};
use crate::decide::internal::instances::InstanceFacts;
use crate::decide::internal::traced_copies::Copy;
use crate::decide::internal::traces::Stage;

/// Whether they fit, if it is time to ask.
pub(super) fn weigh(known: &mut Known, rank: &mut RankFacts) -> Needs<Option<bool>> {
    let Some((trace, stage @ (Stage::Keeping | Stage::Replayable))) = known.facts.recording else {
        return Ok(None);
    };
    known.keeps_copies = rank.traced_copies.fits(trace, |memory| known.instances_in(memory))?;
    known.listed.clear();
    if stage == Stage::Replayable {
        rank.traced_copies.settle(trace);
    }
    Ok(Some(known.keeps_copies))
}

/// For a requirement that is collected. `selected` is empty where the base mapper's choice stands.
pub(super) fn measure(
    known: &Known,
    rank: &mut RankFacts,
    at: usize,
    selected: &[InstanceFacts],
) -> Needs<()> {
    let Some((trace, Stage::Measuring)) = known.facts.recording else { return Ok(()) };
    let (requirement, valid) = (&known.facts.requirements[at], known.valid(at)?);
    let chosen = if selected.is_empty() { known.base_choice(at)? } else { selected };
    let copies = chosen
        .iter()
        .filter(|it| it.memory.is_some() && valid.iter().all(|other| other.serial != it.serial));
    for (instance, key) in copies.clone().zip(known.keys(copies)?) {
        let data = (requirement.tree, requirement.index_space, &instance.fields, instance.layout);
        let (data, memory) = (FxBuildHasher.hash_one(data), instance.memory.unwrap_or_default());
        rank.traced_copies.measure(trace, Copy { data, memory, serial: instance.serial, key });
    }
    Ok(())
}
