//! A mapping function specialised for one machine and launch.

mod axis;
mod boxes;
mod cache;
mod classes;
mod compiled;
mod slices;
mod specialise;

use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use cache::PlanCache;
use compiled::Compiled;
use once_cell::sync::OnceCell;
use rustc_hash::FxHashMap;
use specialise::Codes;

use crate::eval::Environment;
use crate::{Call, Evaluation, KindSet, Launch, Machine, Report, Slip, Span, Target, format_tuple};

/// Stands for a [`Target`], or for a fault. It has meaning only to the plan that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner(i64);

impl Owner {
    /// The owner of a point outside the launch, or at which the function fails.
    pub const FAULT: Self = Self(-1);

    /// If so, [`Plan::fault`] gives the reason.
    #[inline]
    pub fn is_fault(self) -> bool {
        self.0 < 0
    }
}

/// A mapping function specialised for one machine and launch: it gives owners and slices.
#[derive(Debug)]
pub struct Plan {
    environment: Arc<Environment>,
    call: Call,
    launch: Launch,
    engine: Engine,
    node_shift: u32,
    /// Those that it may return.
    kinds: KindSet,
    exact_kinds: OnceCell<KindSet>,
    longer_table: OnceCell<Option<(String, usize, i64)>>,
    prints: bool,
}

#[derive(Debug)]
enum Engine {
    Compiled(Compiled, Codes),
    /// For a function that cannot be unrolled: each point is evaluated directly, and its target
    /// numbered when first seen.
    Direct(Mutex<(FxHashMap<Target, usize>, Vec<Target>)>),
}

/// Leaves 32 bits of a direct owner's code for its node.
const DIRECT_NODE_SHIFT: u32 = 31;

impl Plan {
    pub(crate) fn new(environment: &Arc<Environment>, call: &Call, launch: &Launch) -> Self {
        let (engine, node_shift, kinds, prints) =
            match specialise::specialise(environment, call, launch) {
                Some(specialised) => {
                    let node_shift = specialised.codes.node_shift;
                    let engine = Engine::Compiled(
                        Compiled::new(specialised.program, launch),
                        specialised.codes,
                    );
                    (engine, node_shift, specialised.kinds, specialised.prints)
                }
                None => (Engine::Direct(Mutex::default()), DIRECT_NODE_SHIFT, KindSet::EVERY, true),
            };
        Self {
            environment: Arc::clone(environment),
            call: call.clone(),
            launch: launch.clone(),
            engine,
            node_shift,
            kinds,
            exact_kinds: OnceCell::new(),
            longer_table: OnceCell::new(),
            prints,
        }
    }

    /// The function and its inputs, which [`Mapper::plan`](crate::Mapper::plan) takes for another launch.
    pub fn call(&self) -> &Call {
        &self.call
    }

    /// The one that it was made for.
    pub fn machine(&self) -> &Machine {
        &self.environment.machine
    }

    /// The bounds that it was made for; it answers for no other points.
    pub fn launch(&self) -> &Launch {
        &self.launch
    }

    /// False if tuple lengths or spaces depend on the point in so many ways that each point is
    /// evaluated directly, which is slow.
    pub fn is_compiled(&self) -> bool {
        self.compiled().is_some()
    }

    /// Where the runs of one dimension start, counted from the lower bound: within a run the owner
    /// does not depend on that coordinate. `None` if they are not known.
    pub fn run_starts(&self, dimension: usize) -> Option<&[i64]> {
        Some(&self.compiled()?.axes.get(dimension)?.run_starts)
    }

    /// False only if no point gets a set of processors.
    pub(crate) fn may_give_sets(&self) -> bool {
        if let Engine::Compiled(_, codes) = &self.engine { codes.has_sets() } else { true }
    }

    /// Whether the function may call `print`. A plan prints nothing; [`Self::evaluate`] does.
    pub fn may_print(&self) -> bool {
        self.prints
    }

    /// The owner of a point, in absolute coordinates. A point outside the launch is a fault.
    #[inline]
    pub fn owner(&self, point: &[i64]) -> Owner {
        let tabulated =
            self.compiled().and_then(|compiled| compiled.look_up(self.launch.origin(), point));
        tabulated.unwrap_or_else(|| self.compute_owner(point))
    }

    #[cold]
    fn compute_owner(&self, point: &[i64]) -> Owner {
        match &self.engine {
            _ if !self.launch.contains(point) => Owner::FAULT,
            Engine::Compiled(compiled, _) => compiled.owner(&self.launch, |dimension| {
                point[dimension] - self.launch.origin()[dimension]
            }),
            Engine::Direct(seen) => self.evaluate(point).result.map_or(Owner::FAULT, |target| {
                let (numbers, targets) = &mut *seen.lock().unwrap_or_else(PoisonError::into_inner);
                let number = *numbers.entry(target.clone()).or_insert_with(|| {
                    targets.push(target.clone());
                    targets.len() - 1
                });
                Owner(target.node << DIRECT_NODE_SHIFT | number as i64)
            }),
        }
    }

    /// Negative for a fault.
    #[inline]
    pub fn node(&self, owner: Owner) -> i64 {
        owner.0 >> self.node_shift
    }

    /// `None` for a fault.
    pub fn target(&self, owner: Owner) -> Option<Target> {
        match &self.engine {
            _ if owner.is_fault() => None,
            Engine::Compiled(_, codes) => codes.target(owner.0),
            Engine::Direct(seen) => {
                let number = owner.0 & ((1 << DIRECT_NODE_SHIFT) - 1);
                seen.lock().unwrap_or_else(PoisonError::into_inner).1.get(number as usize).cloned()
            }
        }
    }

    /// The direct meaning of the function at one point, which the plan always equals.
    pub fn evaluate(&self, point: &[i64]) -> Evaluation {
        self.environment.evaluate(&self.call, &self.launch, point, false).0
    }

    /// Like [`Self::evaluate`], with every step recorded.
    pub fn explain(&self, point: &[i64]) -> Evaluation {
        self.explain_with_prelude(point).0
    }

    /// Like [`Self::explain`], and for each step that the prelude took, its place in
    /// [`Policy::prelude`](crate::Policy::prelude).
    pub fn explain_with_prelude(&self, point: &[i64]) -> (Evaluation, Vec<Option<Span>>) {
        self.environment.evaluate(&self.call, &self.launch, point, true)
    }

    /// What in the function looks like the cause, should this launch leave processors idle.
    pub fn slips(&self) -> Vec<Slip> {
        self.environment.slips(&self.call, &self.launch)
    }

    pub(crate) fn longer_table(&self) -> Option<&(String, usize, i64)> {
        self.longer_table
            .get_or_init(|| self.environment.longer_table(&self.call, &self.launch))
            .as_ref()
    }

    /// The report for a point of `task` whose owner is a fault; `None` if it has an owner.
    pub fn fault(&self, task: &str, point: &[i64]) -> Option<Report> {
        let (point_text, extents) = (format_tuple(point), format_tuple(self.launch.extents()));
        let context = format!(
            "for task `{task}` at point {point_text} of a launch with extents {extents}, on machine {}",
            self.environment.machine
        );
        let diagnostic = self.evaluate(point).result.err()?;
        Some(self.environment.policy.report(diagnostic.with_note(context)))
    }

    /// The kinds that points get, leaving out faults. If the function can only fail but uses just
    /// one kind, that kind. Where it mixes kinds over too many points to visit, they are sampled.
    pub fn kinds(&self) -> KindSet {
        if self.kinds.iter().count() <= 1 {
            return self.kinds;
        }
        *self.exact_kinds.get_or_init(|| self.scan_kinds())
    }

    fn scan_kinds(&self) -> KindSet {
        const MOST_CELLS: u64 = 1 << 22;
        const MOST_EVALUATED: u64 = 1 << 16;
        const SAMPLES: usize = 1 << 11;
        let launch = &self.launch;
        let is_small = match self.compiled() {
            Some(compiled) if !compiled.axes.is_empty() => {
                let runs = compiled.axes.iter().map(|axis| axis.run_starts.len() as u64);
                runs.fold(1, u64::saturating_mul) <= MOST_CELLS
            }
            Some(_) => launch.volume() <= MOST_CELLS,
            None => launch.volume() <= MOST_EVALUATED,
        };
        let mut owners = rustc_hash::FxHashSet::default();
        let visit = |_: &[i64], _: &[i64], owner| owners.extend([owner]);
        // A fault may lie in a hole of a sparse launch, so the other points still count.
        if !is_small || self.slices(launch.origin(), &launch.upper(), visit).is_err() {
            let diagonal = (0..SAMPLES as i128).map(|step| {
                let along =
                    |extent: i64| (i128::from(extent - 1) * step / (SAMPLES as i128 - 1)) as i64;
                launch
                    .origin()
                    .iter()
                    .zip(launch.extents())
                    .map(|(low, &extent)| low + along(extent))
                    .collect()
            });
            let sample = launch.points().take(SAMPLES).chain(diagonal);
            owners.extend(sample.map(|point| self.owner(&point)));
        }
        let targets = owners.into_iter().filter_map(|owner| self.target(owner));
        targets.fold(KindSet::default(), |kinds, target| kinds.union(KindSet::of(target.kind)))
    }

    #[inline]
    fn compiled(&self) -> Option<&Compiled> {
        if let Engine::Compiled(compiled, _) = &self.engine { Some(compiled) } else { None }
    }

    /// About the most memory that it will hold.
    fn bytes(&self) -> usize {
        const FIXED_PARTS: usize = 1024;
        FIXED_PARTS + self.compiled().map_or(FIXED_PARTS, Compiled::bytes)
    }
}
