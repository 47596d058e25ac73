//! The prediction for one mapper, in the parts that a user asks about.

use std::collections::BTreeMap;
use std::sync::Arc;

use mapple_core::{KindSet, Mapper};
use mapple_record::KindName;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Bytes, Owners, Place, Program, Refusal};

const MOST_NAMED: usize = 4;

#[derive(Serialize)]
pub struct Traffic {
    #[serde(flatten)]
    pub total: Bytes,
    /// By who needed the data. The largest is first.
    pub tasks: Vec<Part>,
    pub regions: Vec<Part>,
    /// Those that have a task.
    pub processors: Vec<Load>,
    /// The others, of the kinds that run index launches.
    pub idle_processors: u64,
    /// The busiest of those over their mean.
    pub imbalance: f64,
    pub pairs: Vec<Pair>,
    /// Sentences on the launches that no rule places.
    pub assumptions: Vec<String>,
}

#[derive(Serialize)]
pub struct Part {
    pub name: String,
    #[serde(flatten)]
    pub bytes: Bytes,
}

#[derive(Serialize)]
pub struct Load {
    pub kind: KindName,
    pub node: u32,
    pub index: u32,
    pub count: u64,
    pub seconds: f64,
}

#[derive(Serialize)]
pub struct Pair {
    pub from: u32,
    /// `None` for bytes that all the other nodes share among them.
    pub to: Option<u32>,
    pub bytes: u64,
}

impl Program<'_> {
    pub fn predict(&self, mapper: &Arc<Mapper>) -> Result<Traffic, Refusal> {
        let owners = Owners::of(self, mapper)?;
        let mut pairs = FxHashMap::<_, u64>::default();
        let totals = self.count(&owners, |from, to, bytes| {
            pairs
                .entry((from, to))
                .and_modify(|it| *it = it.saturating_add(bytes))
                .or_insert(bytes);
        });
        let mut pairs =
            Vec::from_iter(pairs.into_iter().map(|((from, to), bytes)| Pair { from, to, bytes }));
        pairs.sort_by_key(|it| (it.from, it.to));

        let (mut tasks, mut regions) = (BTreeMap::new(), BTreeMap::new());
        let (mut loads, mut spread) =
            (FxHashMap::<Place, (u64, f64, f64)>::default(), KindSet::default());
        for launch in self.made() {
            for (it, &bytes) in launch.of.uses.iter().zip(&totals[launch.first_use..]) {
                let region =
                    it.names.first().cloned().unwrap_or_else(|| format!("(tree {})", it.tree));
                for total in [tasks.entry(launch.of.name.clone()), regions.entry(region)] {
                    total.and_modify(|it: &mut Bytes| *it = it.plus(bytes)).or_insert(bytes);
                }
            }
            let places = owners.of_launch(launch).iter().zip(&launch.seconds);
            for (&place, seconds) in places.filter(|_| launch.task.is_some()) {
                let (load, seconds) =
                    (loads.entry(place).or_default(), seconds * launch.runs as f64);
                (load.0, load.1) = (load.0.saturating_add(launch.runs), load.1 + seconds);
                if launch.of.is_index() || launch.is_nested {
                    (load.2, spread) = (load.2 + seconds, spread.union(KindSet::of(place.kind)));
                }
            }
        }
        let mut loads = Vec::from_iter(loads);
        loads.sort_by_key(|it| it.0);
        let busy = || loads.iter().map(|it| it.1.2).filter(|&it| it > 0.0);
        let all = spread.iter().map(|it| mapper.machine().processors(it)).sum::<i64>() as u64;
        let mean = busy().sum::<f64>() / all.max(1) as f64;
        let load = |&(Place { kind, node, index }, (count, seconds, _)): &_| Load {
            kind: KindName(kind),
            node,
            index,
            count,
            seconds,
        };
        let assumption = |(what, names): (&&str, &std::collections::BTreeSet<String>)| {
            let shown =
                Vec::from_iter(names.iter().take(MOST_NAMED).map(String::as_str)).join(", ");
            let more = names.len().saturating_sub(MOST_NAMED);
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            format!("No rule places launches of {shown}{more}: they {what}.")
        };
        Ok(Traffic {
            total: totals.into_iter().fold(Bytes::default(), Bytes::plus),
            tasks: largest_first(tasks),
            regions: largest_first(regions),
            processors: loads.iter().map(load).collect(),
            idle_processors: all.saturating_sub(busy().count() as u64),
            imbalance: busy().map(|it| it / mean).fold(1.0, f64::max),
            pairs,
            assumptions: owners.assumptions.iter().map(assumption).collect(),
        })
    }
}

fn largest_first(parts: BTreeMap<String, Bytes>) -> Vec<Part> {
    let moving = parts.into_iter().filter(|it| it.1 != Bytes::default());
    let mut parts = Vec::from_iter(moving.map(|(name, bytes)| Part { name, bytes }));
    parts.sort_by_key(|it| std::cmp::Reverse((it.bytes.nodes, it.bytes.memories)));
    parts
}
