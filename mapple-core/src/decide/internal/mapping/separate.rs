//! When a requirement needs instances that no other task has, like those that it was given.

use super::known::Needs;
use super::precautions::Precautions;
use super::steps::{Sharing, Try};
use crate::decide::internal::collection::{Collection, Order};
use crate::decide::internal::instances::InstanceFacts;
use crate::decide::inventory::Feature;
use crate::decide::workarounds::Workaround;
use crate::decide::{Base, Shape, Source};
use crate::rules::{Keyword, Rule};

impl Precautions<'_> {
    /// False if that shows without asking Legion anything.
    pub fn may_need_own_instances(&self, is_collected: bool) -> bool {
        self.writes_collectively()
            || self.reads_while_waiting()
            || (is_collected && self.may_outlast_readers())
    }

    /// The next reader of a collected instance must copy into it again, and so waits for this task to
    /// end. If that has children, they may be waiting for the reader.
    fn may_outlast_readers(&self) -> bool {
        let facts = &self.subject.facts;
        facts.variants.0 & !facts.leaf_variants.0 != 0
            && self.steps_around(Workaround::CollectedReadHoldsCopies)
    }

    /// The attempt that replaces `chosen`, if one must.
    pub fn own_instances(&self, chosen: &[InstanceFacts]) -> Needs<Option<Try>> {
        let is_copyable = |it: &InstanceFacts| it.is_normal && !it.is_external;
        let Some(memory) = chosen.first().and_then(|it| it.memory) else { return Ok(None) };
        let sharing = if !chosen.iter().all(is_copyable) {
            return Ok(None);
        } else if self.writes_collectively() {
            Sharing::Later
        } else if self.has_only_valid_instances(chosen)? || self.may_lose_reductions(true)? {
            return Ok(None);
        } else {
            Sharing::Nobody
        };
        let is_reached = self.known.group(&[self.at])?.reach.contains(&memory);
        if !is_reached && sharing == Sharing::Nobody {
            return Ok(None);
        }
        Ok(Some(Try {
            source: Source::Asked,
            memory: memory.id,
            shapes: vec![Shape::default()],
            operator: 0,
            candidates: Vec::new(),
            models: chosen.iter().map(|it| it.number).collect(),
            is_tight: false,
            asks_for_order: false,
            spare_bytes: 0,
            reserved_bytes: 0,
            // Realm can abort if one is freed at once while its memory is full.
            collection: Collection::always(Order::First),
            sharing,
        }))
    }

    /// Legion wants an instance for each point, and a rule may bring two of them to one memory.
    pub fn writes_collectively(&self) -> bool {
        self.requirement().features.has(Feature::CollectiveWrite)
            && self.subject.facts.is_index
            && self.subject.facts.operation.is_none()
            && self.subject.all_rules().any(|rule| rule.keyword() != Keyword::Priority)
    }

    /// Whether the program's mapper chose for the very processors that it would have had.
    pub fn leaves_points_in_place(&self) -> bool {
        let moves_none =
            |rule: &Rule| rule.keyword().takes_regions() || rule.keyword() == Keyword::Priority;
        self.subject.facts.base == Base::Program && self.subject.all_rules().all(moves_none)
    }

    /// Any rule of the job may have added a copy into its instance. Other readers of that instance
    /// would then wait for the barrier or grant too, though one of them may be what ends the wait.
    fn reads_while_waiting(&self) -> bool {
        self.known.facts.is_waiting
            && self.rank.moves_data
            && self.steps_around(Workaround::WaiterHoldsCopies)
            && self.requirement().may_read_own_copy()
    }

    /// If so, there is nothing to copy from.
    fn has_only_valid_instances(&self, chosen: &[InstanceFacts]) -> Needs<bool> {
        let valid = self.known.valid(self.at)?;
        let is_chosen = |it: &InstanceFacts| chosen.iter().any(|own| own.serial == it.serial);
        Ok(!valid.is_empty() && valid.iter().all(is_chosen))
    }
}
