//! A profile's launches, with their parents, their weights and what they share.

use std::collections::{BTreeMap, BTreeSet};

use mapple_core::Launch;
use mapple_record::profile::flow::{FLOW_FORMAT, Flow, FlowLaunch};
use mapple_record::profile::{Profile, Task};
use rustc_hash::FxHashMap;

use super::sharing::Sharing;

/// For a point that was never timed.
const LEAST_SECONDS: f64 = 1e-6;
/// Times of points differ by up to this share for no reason that would repeat.
const LEAST_SPREAD: f64 = 0.5;
/// A smaller difference, in seconds, is mostly Legion's overhead.
const LEAST_DIFFERENCE: f64 = 1e-3;
/// A launch that is made this often is in a loop.
const LOOP_PASSES: u64 = 3;

pub struct Program<'a> {
    pub profile: &'a Profile,
    /// Sentences on what the figures leave out.
    pub notes: Vec<String>,
    pub(crate) flow: &'a Flow,
    pub(crate) launches: Vec<Launched<'a>>,
    /// Those that were made, each after its parent.
    pub(crate) order: Vec<usize>,
    pub(super) sharing: Sharing,
}

pub struct Launched<'a> {
    pub of: &'a FlowLaunch,
    pub bounds: Launch,
    pub task: Option<&'a Task>,
    /// The places of its points in `of`, in ascending order of point.
    pub numbers: Vec<usize>,
    /// Among the points and the requirements of all launches.
    pub first_point: usize,
    pub first_use: usize,
    /// A launch, and a place in its `numbers`.
    pub parent: Option<(usize, usize)>,
    pub depth: u32,
    /// Some ancestor is a point of an index launch.
    pub is_nested: bool,
    pub runs: u64,
    /// For one run of each point. They are equal unless they differ beyond noise.
    pub seconds: Vec<f64>,
}

impl<'a> Launched<'a> {
    /// Of all its points, in all its runs.
    pub fn total_seconds(&self) -> f64 {
        self.seconds.iter().sum::<f64>() * self.runs as f64
    }

    fn new(of: &'a FlowLaunch, task: Option<&'a Task>, usual: f64) -> Result<Self, String> {
        let bounds = match of.is_index() {
            true => Launch::new(&of.origin, &of.extents).map_err(|it| it.to_string())?,
            false => Launch::single(),
        };
        let mut numbers = Vec::from_iter(0..of.processors.len());
        numbers.retain(|&it| !of.is_index() || bounds.contains(of.point(it)));
        numbers.sort_by_key(|&it| of.point(it));
        numbers.dedup_by_key(|it| of.point(*it));
        let seconds = weights(&Vec::from_iter(numbers.iter().map(|&it| of.times[it])), usual);
        let (first_point, first_use, parent, depth, is_nested, runs) = Default::default();
        Ok(Self {
            of,
            bounds,
            task,
            numbers,
            first_point,
            first_use,
            parent,
            depth,
            is_nested,
            runs,
            seconds,
        })
    }

    pub fn points(&self) -> impl Iterator<Item = &'a [i64]> + '_ {
        self.numbers.iter().map(|&it| self.of.point(it))
    }

    /// An index launch that is not below another, and so may span the machine.
    pub fn is_outermost(&self) -> bool {
        self.of.is_index() && !self.is_nested
    }
}

/// For each task that was timed, the median over the points of all its launches.
fn usual_seconds(flow: &Flow) -> FxHashMap<&str, f64> {
    let mut least = FxHashMap::<&str, Vec<u64>>::default();
    for launch in &flow.launches {
        for times in launch.times.iter().filter(|it| it[0] > 0) {
            least.entry(&launch.name).or_default().push(times[1]);
        }
    }
    let median = |mut all: Vec<u64>| {
        all.sort_unstable();
        all[(all.len() - 1) / 2] as f64 / 1e9
    };
    least.into_iter().map(|(name, all)| (name, median(all))).collect()
}

/// A point's least time is the one that others disturbed least, and its mean shows by how much they did.
fn weights(times: &[[u64; 3]], usual: f64) -> Vec<f64> {
    let timed = || times.iter().filter(|it| it[0] > 0);
    let sorted = |of: &dyn Fn(&[u64; 3]) -> f64| {
        let mut all = Vec::from_iter(timed().map(of));
        all.sort_by(f64::total_cmp);
        all
    };
    let least = sorted(&|it| it[1] as f64 / 1e9);
    // One or two runs may all have been disturbed.
    if timed().map(|it| u128::from(it[0])).sum::<u128>() < LOOP_PASSES.into() {
        return vec![usual.max(LEAST_SECONDS); times.len()];
    }
    let median = least[least.len() / 2];
    let noise =
        sorted(&|it| it[2] as f64 / it[0] as f64 / it[1].max(1) as f64 - 1.0)[least.len() / 2];
    // Among many points, a few are unlucky in every run.
    let (low, high) = (least[least.len() / 10], least[least.len() - 1 - least.len() / 50]);
    let differs = times.iter().all(|it| it[0] >= LOOP_PASSES)
        && high - low > LEAST_DIFFERENCE
        && high > low * (1.0 + LEAST_SPREAD.max(2.0 * noise));
    let weight = |it: &[u64; 3]| if differs { it[1] as f64 / 1e9 } else { median };
    times.iter().map(|it| weight(it).max(LEAST_SECONDS)).collect()
}

impl<'a> Program<'a> {
    /// The error is a sentence for the user.
    pub fn of(profile: &'a Profile) -> Result<Self, String> {
        let flow = profile.flow.as_ref().ok_or(
            "this profile has no data flow; record one with this release, as in \
             `mapple run --profile run.json -- ./app`",
        )?;
        if flow.format > FLOW_FORMAT {
            return Err("a later release recorded this data flow; use that one".into());
        }
        let tasks: FxHashMap<_, _> = profile.tasks.iter().map(|it| (&it.name, it)).collect();
        let usual = usual_seconds(flow);
        let launches = flow.launches.iter().map(|it| {
            let task = tasks.get(&it.name).copied();
            let mean = task.map_or(0.0, |it| it.seconds / it.count.max(1) as f64);
            Launched::new(it, task, usual.get(&*it.name).copied().unwrap_or(mean))
        });
        let mut launches = launches.collect::<Result<Vec<_>, _>>()?;
        let (mut points, mut uses) = (0, 0);
        for launch in &mut launches {
            (launch.first_point, launch.first_use) = (points, uses);
            points += launch.numbers.len();
            uses += launch.of.uses.len();
        }
        let (sharing, order) = Sharing::of(flow, &mut launches).ok_or(
            "this run's data flow is too large to follow; record it with fewer or larger pieces",
        )?;
        let mut program = Self { profile, notes: Vec::new(), flow, launches, order, sharing };
        program.notes = program.omissions();
        Ok(program)
    }

    pub(crate) fn made(&self) -> impl Iterator<Item = &Launched<'a>> {
        self.order.iter().map(|&it| &self.launches[it])
    }

    pub(crate) fn point_count(&self) -> usize {
        self.launches.last().map_or(0, |it| it.first_point + it.numbers.len())
    }

    pub(crate) fn use_count(&self) -> usize {
        self.launches.last().map_or(0, |it| it.first_use + it.of.uses.len())
    }

    /// About how many steps it takes to count one placement.
    pub(crate) fn size(&self) -> usize {
        self.sharing.holders.len() + self.point_count() + 200 * self.launches.len()
    }

    /// The tasks that the run launches again and again, as opposed to those that set it up.
    pub fn looped_tasks(&self) -> BTreeSet<&'a str> {
        // A loop over new regions makes a new launch in each pass.
        let mut runs = BTreeMap::<_, u64>::new();
        for Launched { of, parent, runs: count, .. } in self.made() {
            let key = (&*of.name, &of.provenance, &of.extents, &of.colors, parent.map(|it| it.1));
            runs.entry(key).and_modify(|it| *it = it.saturating_add(*count)).or_insert(*count);
        }
        let least = LOOP_PASSES.max(runs.values().max().unwrap_or(&0) / 50);
        runs.into_iter().filter(|it| it.1 >= least).map(|it| it.0.0).collect()
    }

    fn omissions(&self) -> Vec<String> {
        let (profile, flow) = (self.profile, self.flow);
        let has = |word: &str| {
            let shapes = profile.tasks.iter().flat_map(|it| &it.launches).flat_map(|it| &it.facts);
            shapes.flat_map(|it| &it.features).any(|it| it == word)
        };
        let notes = [
            (true, "The figures hold for the recorded input."),
            (
                flow.abridged,
                "The profile is abridged: the run passed the limit on its data flow, so only its \
                 start is counted.",
            ),
            (profile.partial, "The profile is partial, and what it lacks is not counted."),
            (
                flow.varies,
                "Some launches used other regions in later passes; each pass counts as the first.",
            ),
            (
                self.made().any(|it| it.of.is_indirect),
                "A gather counts as reading its whole source, and a scatter as writing its whole \
                 destination.",
            ),
            (
                profile.tasks.iter().flat_map(|it| &it.regions).any(|it| !it.exclusive),
                "Data with relaxed coherence counts as if it were exclusive.",
            ),
            (has("output"), "Left out: the first reading of what output regions hold."),
            (
                true,
                "Left out: futures, dependent partitions, the first reading of attached data, and \
                 Legion's own messages.",
            ),
        ];
        notes.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_count_only_where_they_differ_beyond_noise() {
        let differ = |times: [[u64; 3]; 2]| {
            let weights =
                weights(&times.map(|[runs, least, all]| [runs, least << 20, all << 20]), 0.0);
            weights[0] != weights[1]
        };
        assert!(differ([[4, 10, 42], [4, 30, 130]]));
        assert!(!differ([[4, 10, 42], [4, 12, 50]]), "a slight difference");
        assert!(!differ([[4, 10, 160], [4, 30, 400]]), "a noisy run");
        assert!(!differ([[1, 10, 10], [1, 30, 30]]), "one run shows no noise");
    }

    #[test]
    fn a_launch_that_ran_once_weighs_what_its_task_usually_does() {
        let launch = |nanoseconds| FlowLaunch {
            name: "step".into(),
            times: vec![[1, nanoseconds, nanoseconds]],
            ..FlowLaunch::default()
        };
        let launches = [15_000, 4_000_000, 16_000].map(launch).into();
        let flow = Flow { launches, ..Flow::default() };
        assert_eq!(weights(&flow.launches[1].times, usual_seconds(&flow)["step"]), [16e-6]);
    }
}
