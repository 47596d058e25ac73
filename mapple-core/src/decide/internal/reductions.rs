//! When launches may share reduction instances. Legion leaves reductions pending in those until
//! something reads.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::decide::workarounds::{Workaround, Workarounds};

/// Past this many, every field counts as reduced into with several operators, which is safe.
const MOST_FIELDS: usize = 1 << 20;

/// What every rank must know of a field before the launch that does it has mapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    Operator(i32),
    /// A task that may have children has an instance to reduce into.
    Parent,
    /// A nested launch reduces after that.
    Child,
}

#[derive(Clone, Copy, Debug, Default)]
struct History {
    operator: Option<i32>,
    has_several_operators: bool,
    has_parent: bool,
    has_child: bool,
}

/// One requirement that reduces into an instance.
#[derive(Clone, Debug, Default)]
pub struct Reduction {
    pub tree: u64,
    pub fields: Vec<u32>,
    pub operator: i32,
    /// 1 for a launch of the top-level task.
    pub depth: u32,
    pub is_simultaneous: bool,
    /// Legion treats the points of its launch as one user.
    pub is_collective: bool,
    /// An ancestor shares a tree of its launch with others, and so may restrict it to one instance.
    pub has_sharing_ancestor: bool,
    pub may_have_children: bool,
    /// A `Layout` rule asks for an instance of its own.
    pub is_private: bool,
    /// Of the task, point or operation.
    pub id: u64,
    /// Its parent's ID and its place among the parent's launches, if the parent is on this rank.
    pub launch: Option<(u64, u64)>,
}

/// Whose a reduction instance is to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    /// The same for the points of one launch, unless they must not share either.
    pub owner: u64,
    /// It must not get an instance that another owner has had.
    pub is_exclusive: bool,
}

#[derive(Debug, Default)]
pub struct Reductions {
    /// What the job has done to each field, by its tree.
    histories: FxHashMap<(u64, u32), History>,
    /// The trees that have had restricted data attached, to which Legion applies each reduction as
    /// soon as it ends.
    restricted: FxHashSet<u64>,
}

impl Reductions {
    /// True the first time, of which the other ranks must hear.
    pub fn restrict(&mut self, tree: u64) -> bool {
        self.restricted.insert(tree)
    }

    pub fn is_full(&self) -> bool {
        self.histories.len() >= MOST_FIELDS
    }

    pub fn has_reduced(&self, tree: u64, fields: &[u32]) -> bool {
        self.is_full() || fields.iter().any(|&field| self.history(tree, field).operator.is_some())
    }

    pub fn learn(&mut self, tree: u64, field: u32, event: Event) {
        if self.is_full() {
            return;
        }
        let history = self.histories.entry((tree, field)).or_default();
        match event {
            Event::Operator(operator) => {
                history.has_several_operators |=
                    *history.operator.get_or_insert(operator) != operator;
            }
            Event::Parent => history.has_parent = true,
            Event::Child => history.has_child = true,
        }
    }

    /// Learns of a reduction. Returns its claim, and each field's events for the other ranks.
    pub fn record(
        &mut self,
        reduction: &Reduction,
        workarounds: Workarounds,
    ) -> (Claim, Vec<(u32, Event)>) {
        let (tree, is_nested) = (reduction.tree, reduction.depth > 1);
        let mut events = Vec::new();
        for &field in &reduction.fields {
            if is_nested && self.history(tree, field).has_parent {
                events.push((field, Event::Child));
            }
            events.push((field, Event::Operator(reduction.operator)));
            events.extend(reduction.may_have_children.then_some((field, Event::Parent)));
        }
        events.iter().for_each(|&(field, event)| self.learn(tree, field, event));

        let is_unsafe = |&field: &u32| {
            let history = self.history(tree, field);
            (history.has_several_operators && workarounds.has(Workaround::ReductionInstanceReused))
                || (history.has_child && workarounds.has(Workaround::ChildClearsReduction))
        };
        let is_at_risk = self.is_full() || reduction.fields.iter().any(is_unsafe);
        let is_applied_alone = (self.restricted.contains(&tree) || reduction.has_sharing_ancestor)
            && !reduction.is_collective
            && workarounds.has(Workaround::RestrictedReductionsRace);
        // Simultaneous tasks may count on sharing an instance.
        let is_per_point = reduction.is_private || (is_applied_alone && !reduction.is_simultaneous);
        let is_exclusive = is_per_point || (is_at_risk && !reduction.is_simultaneous);
        let owner = match reduction.launch {
            _ if !is_exclusive => 0,
            Some((parent, order)) if !is_per_point => !(parent << 32 ^ order),
            _ => reduction.id,
        };
        (Claim { owner, is_exclusive }, events)
    }

    fn history(&self, tree: u64, field: u32) -> History {
        self.histories.get(&(tree, field)).copied().unwrap_or_default()
    }
}
