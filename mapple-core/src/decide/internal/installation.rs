//! What stands around each mapper that Legion is given, and what it means when one is deleted.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapperSort {
    /// The `MappleMapper` that Mapple makes where the program has no mapper.
    Ours,
    /// The program's, made from or around a `MappleMapper`.
    HasRules,
    /// The program's, and exactly Legion's `DefaultMapper`.
    DefaultMapper,
    Own,
}

/// What becomes of the program's own mapper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BaseChoice {
    #[default]
    Program,
    /// `DefaultMapper` decides in its place, and is shown no tags. It still gets tunables and messages.
    Default,
    /// As if it had been deleted from the program.
    Removed,
}

/// What the run's file and flags ask for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wishes {
    /// There is a mapper file or a flag.
    pub is_wanted: bool,
    pub has_rules: bool,
    pub logs: bool,
    pub logs_calls: bool,
    pub profiles: bool,
    pub base: BaseChoice,
}

/// From the innermost to the outermost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wrapping {
    pub replaces_base: bool,
    pub removes_base: bool,
    /// The run asks for another base, but this mapper and the rules are one object.
    pub cannot_change_base: bool,
    pub lays_rules: bool,
    pub logs_calls: bool,
    pub profiles: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Removal {
    Nothing,
    /// The program has replaced the rules with a mapper that Mapple cannot reach.
    LeavesFileUnused,
    EndsJob,
}

/// The mappers of one rank.
#[derive(Debug, Default)]
pub struct Installation {
    wishes: Wishes,
    alive: usize,
    /// A mapper of the program's was installed with nothing to lay over it.
    has_stood_aside: bool,
    /// The classes of the mappers that `DefaultMapper` has replaced.
    replaced: Vec<u64>,
}

impl Installation {
    pub fn new(wishes: Wishes) -> Self {
        Self { wishes, ..Self::default() }
    }

    pub fn wrap(&mut self, sort: MapperSort) -> Wrapping {
        let Wishes { has_rules, logs, logs_calls, profiles, base, .. } = self.wishes;
        let keeps_base = base == BaseChoice::Program;
        let changes_nothing = keeps_base && !(has_rules || logs || logs_calls || profiles);
        self.has_stood_aside |= changes_nothing && sort != MapperSort::Ours;
        let is_bare = matches!(sort, MapperSort::DefaultMapper | MapperSort::Own);
        Wrapping {
            replaces_base: base == BaseChoice::Default && sort == MapperSort::Own,
            removes_base: base == BaseChoice::Removed && sort == MapperSort::Own,
            cannot_change_base: !keeps_base && sort == MapperSort::HasRules,
            lays_rules: is_bare && !changes_nothing,
            logs_calls: logs_calls && sort != MapperSort::HasRules,
            profiles,
        }
    }

    /// True for the first of its class that `DefaultMapper` replaces.
    pub fn replace(&mut self, class: u64) -> bool {
        let is_new = !self.replaced.contains(&class);
        self.replaced.extend(is_new.then_some(class));
        is_new
    }

    /// A mapper that has the rules was made.
    pub fn add(&mut self) {
        self.alive += 1;
    }

    /// One was deleted, by the end of the job unless `is_replaced`. `is_used` if any saw a task.
    pub fn remove(&mut self, is_replaced: bool, is_used: bool, is_first_rank: bool) -> Removal {
        self.alive -= 1;
        if self.alive > 0 {
            Removal::Nothing
        } else if is_used || !is_replaced {
            Removal::EndsJob
        } else if self.wishes.is_wanted && !self.has_stood_aside && is_first_rank {
            Removal::LeavesFileUnused
        } else {
            Removal::Nothing
        }
    }
}
