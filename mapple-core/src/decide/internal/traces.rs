//! The traces of one parent, and what Legion is told of each pass.
//!
//! Legion keeps a trace's recordings by its ID, and cannot be told to drop them or to stop making
//! them. So each version of the mapper gets an ID of its own, and so does a trace that must no
//! longer be recorded. All shards must give Legion the same, so the first one decides.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

/// During this many passes a parent waits for the last one to map, so that it does not issue
/// hundreds before it learns that they cannot be replayed.
pub const TRIAL_PASSES: u64 = 12;
/// Afterwards the other shards hear from the first only this often.
pub const PASSES_BETWEEN_ORDERS: u64 = 16;
/// As many recordings in a row show that Legion will not replay the trace.
pub const MOST_RECORDINGS: u64 = TRIAL_PASSES - 2;
/// Far more than Legion lets a parent run ahead.
const MOST_PASSES: usize = 1 << 14;

/// How Legion takes a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// It records the mapping, and replays it.
    Physical,
    /// It replays only the dependences, as with `-lg:no_physical_tracing`.
    Logical,
    Untraced,
}

/// Which recording of its trace a launch is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Measuring,
    Keeping,
    Replayable,
}

/// A version of the mapper, and the one that stands in where that faults.
pub type Versions = (u64, u64);

/// What the first shard decides for a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    pub versions: Versions,
    pub form: Form,
}

/// One of the program's traces, under one version of the mapper.
#[derive(Debug)]
pub struct Trace {
    pub program_id: u32,
    pub versions: Versions,
    /// The one that Legion knows it by now.
    pub id: u32,
    pub form: Form,
    pub passes: u64,
    /// Then a version that comes back is recorded again, as Legion can lose reductions when it
    /// replays an older recording. All shards must know this by the next swap.
    pub may_reduce: bool,
    /// The last pass that was recorded, and how many in a row led up to it.
    recordings: (u64, u64),
    /// By a launch's place in the pass: its tag and provenance, and its sharding functor.
    launches: FxHashMap<u64, (u64, u64)>,
    functors: FxHashMap<u64, u32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Pass {
    /// Its trace's place in [`Traces::traces`].
    pub trace: usize,
    /// Among the passes of that trace.
    pub number: u64,
    pub id: u32,
    pub form: Form,
    /// The places of its operations among the parent's. An open pass has no end.
    pub first: u64,
    pub end: u64,
}

#[derive(Debug, Default)]
pub struct Traces {
    pub traces: Vec<Trace>,
    /// By the program's ID. The first of each keeps that ID.
    places: FxHashMap<u32, Vec<usize>>,
    passes: VecDeque<Pass>,
    /// Of all its traces together.
    pub begun: u64,
    fresh_ids: u32,
}

impl Form {
    /// For a trace's next pass. `asked` is the program's, which counts only for the first.
    /// `may_reshard` if two passes may give a point to different shards, as even a logical trace
    /// records which fences those need.
    pub fn next(
        known: Option<&Trace>,
        asked: Self,
        is_obstructed: bool,
        may_reshard: impl FnOnce() -> bool,
    ) -> Self {
        match (known.map(|trace| trace.form), asked) {
            (Some(Self::Physical), _) | (None, Self::Physical) if !is_obstructed => Self::Physical,
            (Some(settled @ (Self::Logical | Self::Untraced)), _) => settled,
            (None, Self::Untraced) => Self::Untraced,
            _ if may_reshard() => Self::Untraced,
            _ => Self::Logical,
        }
    }
}

impl Pass {
    pub fn stage(&self) -> Stage {
        match self.number {
            0 => Stage::Measuring,
            1 => Stage::Keeping,
            _ => Stage::Replayable,
        }
    }

    /// Whether its parent waits for the earlier passes to map.
    pub fn is_on_trial(&self) -> bool {
        self.form == Form::Physical && (1..TRIAL_PASSES).contains(&self.number)
    }
}

impl Trace {
    /// Whether the other shards must hear from the first before they begin its next pass.
    pub fn needs_order(&self) -> bool {
        self.form == Form::Physical
            && (self.passes < TRIAL_PASSES || self.passes.is_multiple_of(PASSES_BETWEEN_ORDERS))
    }

    /// Notes that a pass is being recorded. True once too many in a row have been.
    pub fn record(&mut self, number: u64) -> bool {
        self.recordings = match self.recordings {
            (last, run @ 1..) if number <= last => (last, run),
            (last, run) if number == last + 1 => (number, run + 1),
            _ => (number, 1),
        };
        self.recordings.1 >= MOST_RECORDINGS
    }

    /// The tag and provenance that the launch at this place had first.
    pub fn first_seen(&mut self, place: u64, now: (u64, u64)) -> (u64, u64) {
        *self.launches.entry(place).or_insert(now)
    }

    /// The functor that it had first, which Legion's recording counts on.
    pub fn first_functor(&mut self, place: u64, now: u32) -> u32 {
        *self.functors.entry(place).or_insert(now)
    }
}

impl Traces {
    pub fn find(&self, program_id: u32, versions: Versions) -> Option<&Trace> {
        self.place_of(program_id, versions).map(|place| &self.traces[place])
    }

    /// `first` is the place of the pass's first operation.
    pub fn begin(&mut self, program_id: u32, Order { versions, form }: Order, first: u64) -> Pass {
        let place = self.place_of(program_id, versions).unwrap_or_else(|| {
            let is_first = !self.places.contains_key(&program_id);
            let id = if is_first { program_id } else { self.fresh_id() };
            let (recordings, launches, functors) = Default::default();
            let passes = 0;
            self.places.entry(program_id).or_default().push(self.traces.len());
            self.traces.push(Trace {
                program_id,
                versions,
                id,
                form,
                passes,
                may_reduce: false,
                recordings,
                launches,
                functors,
            });
            self.traces.len() - 1
        });
        if self.traces[place].form != form {
            (self.traces[place].id, self.traces[place].form) = (self.fresh_id(), form);
        }
        let trace = &mut self.traces[place];
        let pass =
            Pass { trace: place, number: trace.passes, id: trace.id, form, first, end: u64::MAX };
        trace.passes += 1;
        self.begun += 1;
        if self.passes.len() == MOST_PASSES {
            self.passes.pop_front();
        }
        self.passes.push_back(pass);
        pass
    }

    /// `None` unless a pass of that trace is open, which is the program's mistake.
    pub fn end(&mut self, program_id: u32, end: u64) -> Option<Pass> {
        self.open().filter(|open| self.traces[open.trace].program_id == program_id)?;
        let open = self.passes.back_mut()?;
        open.end = end;
        Some(*open)
    }

    pub fn open(&self) -> Option<Pass> {
        self.passes.back().copied().filter(|last| last.end == u64::MAX)
    }

    /// That of the operation at this place. `u64::MAX` stands for one that is being launched now.
    pub fn pass_of(&self, order: u64) -> Option<Pass> {
        let after = self.passes.partition_point(|pass| pass.first <= order);
        Some(self.passes[after.checked_sub(1)?]).filter(|it| order < it.end || it.end == u64::MAX)
    }

    fn place_of(&self, program_id: u32, versions: Versions) -> Option<usize> {
        let places = self.places.get(&program_id)?;
        let mut latest_first = places.iter().rev().copied();
        let is_once = latest_first.clone().any(|place| self.traces[place].may_reduce);
        let is_its = |&place: &usize| self.traces[place].versions == versions;
        if is_once { latest_first.next().filter(is_its) } else { latest_first.find(is_its) }
    }

    /// Legion counts its own up from 2 to the power of 30.
    fn fresh_id(&mut self) -> u32 {
        self.fresh_ids += 1;
        u32::MAX - self.fresh_ids
    }
}
