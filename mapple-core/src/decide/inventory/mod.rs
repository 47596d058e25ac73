//! Where rules may act: for each feature of Legion and each statement, whether the pair is tested.

mod table;

use std::ops::{BitAnd, BitOr, BitOrAssign};

pub use self::table::Feature;
use self::table::{ROWS, Row};
use super::{Base, LaunchFacts};
use crate::rules::{Keyword, Operation};

/// What a statement does with a launch or requirement that has some feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It acts, and the random programs draw the pair.
    Tested,
    /// It has nothing to decide there, or its own decision rules it out.
    Unsuited,
    /// Its rules are set aside, and the run says so.
    Declined,
}

impl Feature {
    /// The cell of the table.
    pub fn state(self, statement: Keyword) -> State {
        if self.row().declined.0.contains(&statement) {
            State::Declined
        } else if self.row().unsuited.contains(&statement) {
            State::Unsuited
        } else {
            State::Tested
        }
    }

    /// Such as "has a predicate", which goes on from a task's name.
    pub fn predicate(self) -> &'static str {
        self.row().predicate
    }

    /// Whether it belongs to one requirement, and not to the whole launch.
    pub fn is_of_requirement(self) -> bool {
        self >= Self::Read
    }

    /// Whether the statement's rules yield to the base mapper unless they name the task.
    pub fn needs_name(self, statement: Keyword) -> bool {
        self.row().yielding.0.contains(&statement)
    }

    /// What can go wrong if they do name it.
    pub fn risk(self) -> &'static str {
        self.row().yielding.1
    }

    pub(super) fn hint(self) -> &'static str {
        self.row().declined.1
    }

    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }
}

/// A bit for each [`Feature`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Features(pub u64);

const _: () = assert!(Feature::ALL.len() <= u64::BITS as usize);

/// Legion's privileges, coherence, flags and `DefaultMapper`'s tags, as bits.
mod bits {
    pub const READ: u32 = 1;
    pub const WRITE: u32 = 2;
    pub const REDUCE: u32 = 4;
    pub const READ_WRITE: u32 = 7;
    pub const DISCARD_INPUT: u32 = 1 << 28;
    pub const DISCARD_OUTPUT: u32 = 1 << 29;
    pub const COLLECTIVE: u32 = 1 << 28;
    pub const NO_ACCESS_FLAG: u32 = 0x02;
    pub const COMPLETE_WRITE_FLAG: u32 = 0x10;
    pub const SUPPRESS_WARNINGS_FLAG: u32 = 0x40;
    /// Verified, restricted and created as an output: Legion sets these itself.
    pub const RUNTIME_FLAGS: u32 = 0x01 | 0x04 | 0x20;
    pub const VIRTUAL_MAP: u64 = 1;
    pub const EXACT_REGION: u64 = 2;
    pub const SAME_ADDRESS_SPACE: u64 = 4;
    pub const PREFER_RDMA_MEMORY: u64 = 8;
    pub const PREFER_CPU_VARIANT: u64 = 16;
}

impl Features {
    /// Of `feature` alone if `holds`, and otherwise of none.
    #[inline]
    pub const fn of(feature: Feature, holds: bool) -> Self {
        Self((holds as u64) << feature as u8)
    }

    /// From a `RegionRequirement`'s own words, with its tag taken for `DefaultMapper`'s.
    #[inline]
    pub fn of_requirement(privilege: u32, coherence: u32, flags: u32, tag: u64) -> Self {
        use Feature::*;
        use bits::*;
        let access =
            match (privilege & !(DISCARD_INPUT | DISCARD_OUTPUT), privilege & DISCARD_INPUT) {
                (0, 0) => NoAccess,
                (READ, 0) => Read,
                (REDUCE, 0) => Reduce,
                (READ_WRITE, 0) => ReadWrite,
                (READ_WRITE, _) => WriteDiscard,
                (WRITE, _) => WriteOnly,
                _ => Unknown,
            };
        let (sharing, is_collective) = (coherence & !COLLECTIVE, coherence & COLLECTIVE != 0);
        let known = NO_ACCESS_FLAG | COMPLETE_WRITE_FLAG | SUPPRESS_WARNINGS_FLAG | RUNTIME_FLAGS;
        Self::of(access, true)
            | Self::of(DiscardOutput, privilege & DISCARD_OUTPUT != 0)
            | Self::of(Atomic, sharing == 1)
            | Self::of(Simultaneous, sharing == 2)
            | Self::of(Relaxed, sharing == 3)
            | Self::of(Collective, is_collective)
            | Self::of(CollectiveWrite, is_collective && privilege & WRITE != 0)
            | Self::of(NoAccessFlag, flags & NO_ACCESS_FLAG != 0)
            | Self::of(CompleteWriteFlag, flags & COMPLETE_WRITE_FLAG != 0)
            | Self::of(SuppressWarningsFlag, flags & SUPPRESS_WARNINGS_FLAG != 0)
            | Self::of(VirtualTag, tag & VIRTUAL_MAP != 0)
            | Self::of(ExactTag, tag & EXACT_REGION != 0)
            | Self::of(RdmaTag, tag & PREFER_RDMA_MEMORY != 0)
            | Self::of(Unknown, sharing > 3 || flags & !known != 0)
    }

    /// These, with a task's tag, as far as `tags` gives the tags a meaning.
    pub fn with_tag(self, tag: u64, tags: Tags) -> Self {
        use Feature::*;
        let region_tags = Self::of(VirtualTag, true) | Self::of(ExactTag, true);
        let region_tags = region_tags | Self::of(RdmaTag, true);
        let is_default = tags == Tags::DefaultMappers;
        let known =
            if is_default { bits::SAME_ADDRESS_SPACE | bits::PREFER_CPU_VARIANT } else { 0 };
        Self(self.0 & !if is_default { 0 } else { region_tags.0 })
            | Self::of(SameAddressSpace, tags != Tags::Own && tag & bits::SAME_ADDRESS_SPACE != 0)
            | Self::of(PrefersCpu, is_default && tag & bits::PREFER_CPU_VARIANT != 0)
            | Self::of(OwnTag, tag & !known != 0)
    }

    /// Those with these names. One that is not known stands for [`Feature::Unknown`].
    pub fn named<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        names.into_iter().map(|name| Feature::parse(name).unwrap_or(Feature::Unknown)).collect()
    }

    /// Whether it is one of them.
    pub fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u8 & 1 != 0
    }

    /// Whether they leave a requirement's coherence exclusive.
    pub fn is_exclusive(self) -> bool {
        ![Feature::Atomic, Feature::Simultaneous, Feature::Relaxed].iter().any(|&it| self.has(it))
    }

    /// In the table's order.
    pub fn iter(self) -> impl Iterator<Item = Feature> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let feature = *Feature::ALL.get(rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(feature)
        })
    }

    /// Without those of its requirements.
    pub fn of_launch_itself(self) -> Self {
        Self(self.0 & (Self::of(Feature::Read, true).0 - 1))
    }

    /// The first for which the statement's rules are set aside.
    pub fn declining(self, statement: Keyword) -> Option<Feature> {
        self.iter().find(|feature| feature.state(statement) == State::Declined)
    }

    /// The first for which they are unless they name the task.
    pub fn needing_name(self, statement: Keyword) -> Option<Feature> {
        self.iter().find(|feature| feature.needs_name(statement))
    }

    /// Those for which some rules are set aside.
    pub fn that_decline(self) -> Self {
        let declines = |row: &Row| !(row.declined.0.is_empty() && row.yielding.0.is_empty());
        self.iter().filter(|it| declines(it.row()) || *it == Feature::SameAddressSpace).collect()
    }
}

/// What the bits of a tag mean to the base mapper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tags {
    /// What they do to `DefaultMapper`.
    #[default]
    DefaultMappers,
    /// It derives from `DefaultMapper`, and may have kept some of those meanings.
    Inherited,
    /// Only what the program says.
    Own,
}

impl BitOr for Features {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Features {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Features {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Self {
        features.into_iter().fold(Self::default(), |all, feature| all | Self::of(feature, true))
    }
}

impl LaunchFacts {
    /// Adds them, and sets the other facts that they imply.
    #[doc(hidden)]
    pub fn add_features(&mut self, features: Features) {
        use Feature::*;
        self.features |= features;
        self.is_top_level |= features.has(TopLevel);
        self.is_must_epoch |=
            [MustEpoch, CrowdedEpoch, EpochLeavesShards].iter().any(|&it| features.has(it));
        self.is_concurrent |= features.has(Concurrent);
        self.is_local_function |= features.has(LocalFunction);
        self.waits_on_barrier |= features.has(WaitsOnBarrier);
        self.arrives_on_barrier |= features.has(ArrivesOnBarrier);
        self.has_collective_region |= features.has(Collective) || features.has(CollectiveWrite);
        self.reduces_or_outputs |= features.has(Reduce) || features.has(Output);
        self.prefers_cpu |= features.has(PrefersCpu);
        self.is_concurrent |= features.has(OwnConcurrent) && !self.is_must_epoch;
        if [OwnMapper, OwnConcurrent, OwnLayout, OnePointPerRank].iter().any(|&it| features.has(it))
        {
            self.base = Base::Program;
        }
    }

    /// Those that were given, and those that follow from the other facts.
    pub(super) fn all_features(&self, nodes: i64, has_gpus: bool) -> Features {
        use Feature::*;
        let sort = match self.operation {
            None if self.is_index => IndexLaunch,
            None => SingleTask,
            Some(Operation::Copy) => Copy,
            Some(Operation::Fill) => Fill,
            Some(Operation::Partition) => Partition,
            Some(_) => Inline,
        };
        // A rule has nowhere else to send the task.
        let harmless = Features::of(SameAddressSpace, nodes == 1 || self.operation.is_some())
            | Features::of(OnePointPerRank, nodes == 1)
            | Features::of(MovesAcquiredData, nodes == 1 && !has_gpus);
        let is_own = self.base == Base::Program;
        Features(self.features.0 & !harmless.0)
            | Features::of(sort, true)
            | Features::of(TopLevel, self.is_top_level)
            | Features::of(MustEpoch, self.is_must_epoch)
            | Features::of(Concurrent, self.is_concurrent)
            | Features::of(LocalFunction, self.is_local_function)
            | Features::of(WaitsOnBarrier, self.waits_on_barrier)
            | Features::of(ArrivesOnBarrier, self.arrives_on_barrier)
            | Features::of(Collective, self.has_collective_region)
            | Features::of(OwnMapper, is_own)
            | Features::of(OwnConcurrent, is_own && (self.is_concurrent || self.is_must_epoch))
    }
}
