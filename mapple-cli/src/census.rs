//! Counts a launch's points by processor, and the neighbours that have different owners.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::{Kind, KindSet, Machine, Owner, Plan, Target};
use rustc_hash::FxHashMap;

use crate::cells::{Cells, Group};
use crate::failure::{Failure, Outcome};
use crate::terminal::Progress;

/// Bounds memory. A processor counts once for each set that it is in.
const MOST_PROCESSORS: usize = 1 << 21;
/// Leaves room in 128 bits for the halo, which has two faces per point and dimension.
const MOST_POINTS: u128 = 1 << 120;
/// More than any picture shows.
const MOST_CUTS: usize = 1024;

pub struct Census {
    pub points: u128,
    /// The points of each busy processor, by kind, node and index.
    pub loads: BTreeMap<(Kind, i64, i64), u128>,
    /// The kinds that get points.
    pub kinds: KindSet,
    /// Ordered pairs of neighbouring points with different owners.
    pub halo_between_processors: u128,
    pub halo_between_nodes: u128,
    pub halo_between_hosts: u128,
    /// For each dimension, the lowest coordinates at which some owner changes.
    pub cuts: Vec<BTreeSet<i64>>,
}

impl Census {
    /// Fails with [`Failure::Call`] only for a launch that is too large.
    pub fn take(plan: &Plan, task: &str) -> Outcome<Self> {
        let launch = plan.launch();
        let points = (launch.extents().iter())
            .fold(1_u128, |points, &extent| points.saturating_mul(extent as u128));
        if points > MOST_POINTS {
            return Err(Failure::Call("the launch is over the limit of 2^120 points".to_owned()));
        }
        let mut census = Self {
            points,
            loads: BTreeMap::new(),
            kinds: KindSet::default(),
            halo_between_processors: 0,
            halo_between_nodes: 0,
            halo_between_hosts: 0,
            cuts: vec![BTreeSet::new(); launch.rank()],
        };
        let (mut tally, mut neighbour) = (Tally::default(), Vec::new());
        let cells = Cells::of(plan, task)?;
        cells.visit(&mut Progress::new("counting", 1), |cell| {
            let volume: u128 = cell.groups.iter().map(|group| group.coordinates as u128).product();
            let number = tally.number(plan, cell.owner)?;
            tally.points[number] += volume;
            for (dimension, &first) in cell.first.iter().enumerate() {
                if first == launch.origin()[dimension] {
                    continue;
                }
                neighbour.clone_from(&cell.first);
                neighbour[dimension] -= 1;
                let other = plan.owner(&neighbour);
                if other != cell.owner && tally.number(plan, other)? != number {
                    let Group { runs, coordinates, .. } = cell.groups[dimension];
                    let both_ways = 2 * (volume / coordinates as u128) * runs as u128;
                    census.halo_between_processors += both_ways;
                    let nodes = [other, cell.owner].map(|owner| plan.node(owner));
                    let hosts = nodes.map(|node| plan.machine().host_of(node));
                    census.halo_between_nodes += both_ways * u128::from(nodes[0] != nodes[1]);
                    census.halo_between_hosts += both_ways * u128::from(hosts[0] != hosts[1]);
                    census.cut(dimension, first);
                }
            }
            Ok(())
        })?;
        // The owner changes at each run of a group as it does at the first.
        for dimension in 0..launch.rank() {
            for (start, first) in cells.runs(dimension) {
                if census.cuts[dimension].contains(&first) {
                    census.cut(dimension, start);
                }
            }
        }
        census.share_out(tally);
        Ok(census)
    }

    fn cut(&mut self, dimension: usize, coordinate: i64) {
        let cuts = &mut self.cuts[dimension];
        if cuts.len() < MOST_CUTS || cuts.last() > Some(&coordinate) {
            cuts.insert(coordinate);
            if cuts.len() > MOST_CUTS {
                cuts.pop_last();
            }
        }
    }

    /// A set's points go to its members evenly, the odd ones to the least loaded.
    fn share_out(&mut self, tally: Tally) {
        let mut targets: Vec<_> = tally.by_target.into_iter().collect();
        targets.sort_unstable_by(|(a, _), (b, _)| {
            (a.processors.len(), a).cmp(&(b.processors.len(), b))
        });
        for (Target { kind, node, mut processors }, number) in targets {
            self.kinds = self.kinds.union(KindSet::of(kind));
            processors.sort_by_key(|&index| self.loads.get(&(kind, node, index)));
            let (points, members) = (tally.points[number], processors.len() as u128);
            for (place, index) in (0..points).zip(processors) {
                let share = points / members + u128::from(place < points % members);
                *self.loads.entry((kind, node, index)).or_default() += share;
            }
        }
    }

    /// How many processors the machine has of the kinds in use.
    pub fn processors(&self, machine: &Machine) -> u64 {
        self.kinds.iter().map(|kind| machine.processors(kind) as u64).sum()
    }

    pub fn most(&self) -> u128 {
        self.loads.values().copied().max().unwrap_or(0)
    }

    /// Among busy processors.
    pub fn fewest(&self) -> u128 {
        self.loads.values().copied().min().unwrap_or(0)
    }
}

/// Numbers the targets, since two owners can stand for the same set of processors.
#[derive(Default)]
struct Tally {
    by_owner: FxHashMap<Owner, usize>,
    by_target: FxHashMap<Target, usize>,
    points: Vec<u128>,
    processors: usize,
}

impl Tally {
    fn number(&mut self, plan: &Plan, owner: Owner) -> Outcome<usize> {
        if let Some(&number) = self.by_owner.get(&owner) {
            return Ok(number);
        }
        let target = plan.target(owner).expect("faults end the visit");
        self.processors += target.processors.len();
        if self.processors > MOST_PROCESSORS {
            return Err(Failure::Call(format!(
                "the launch is over the limit of {MOST_PROCESSORS} processors in use; try a smaller machine"
            )));
        }
        let number = *self.by_target.entry(target).or_insert_with(|| {
            self.points.push(0);
            self.points.len() - 1
        });
        self.by_owner.insert(owner, number);
        Ok(number)
    }
}
