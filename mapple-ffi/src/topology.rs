//! Realm's processors, under the names that mapper files use.

use mapple_core::{Kind, Machine, Processor, ShapeError};
use rustc_hash::FxHashMap;

use crate::shared;

pub struct Topology {
    pub rank: u32,
    /// By kind and node, in Realm's order.
    ids: [Vec<Vec<u64>>; Kind::ALL.len()],
    names: FxHashMap<u64, Processor>,
    /// This rank's, whether or not they run tasks.
    pub local: Vec<u64>,
    /// For each node, a number that those of one host share.
    hosts: Vec<u64>,
    /// For each node, where messages go: a utility processor if there is one, as no long task holds
    /// it up.
    pub inboxes: Vec<u64>,
}

impl Topology {
    pub fn new(processors: &[shared::Processor], rank: u32, ranks: u32) -> Self {
        let mut sorted: Vec<_> = processors.iter().collect();
        sorted.sort_by_key(|processor| processor.id);
        let mut ids = std::array::from_fn(|_| vec![Vec::new(); ranks as usize]);
        let mut names = FxHashMap::default();
        for (kind, processor) in sorted.iter().filter_map(|it| Some((it.kind.named()?, it))) {
            let peers: &mut Vec<u64> = &mut ids[kind as usize][processor.node as usize];
            let (node, index) = (processor.node.into(), peers.len() as i64);
            names.insert(processor.id, Processor { kind, node, index });
            peers.push(processor.id);
        }
        let mut inboxes = vec![0; ranks as usize];
        for kind in [shared::Kind::Cpu, shared::Kind::Utility] {
            for processor in sorted.iter().filter(|it| it.kind == kind) {
                inboxes[processor.node as usize] = processor.id;
            }
        }
        let mut hosts = vec![0; ranks as usize];
        sorted.iter().for_each(|it| hosts[it.node as usize] = it.host);
        let local = sorted.iter().filter(|it| it.node == rank).map(|it| it.id).collect();
        Self { rank, ids, names, local, hosts, inboxes }
    }

    /// The fewest and the most of a kind, among the ranks that have it.
    fn counts(&self, kind: Kind) -> (usize, usize) {
        let counts = self.ids[kind as usize].iter().map(Vec::len).filter(|&count| count > 0);
        (counts.clone().min().unwrap_or(0), counts.max().unwrap_or(0))
    }

    fn nodes(&self, kind: Kind, has_it: bool) -> Vec<i64> {
        let nodes = (0..).zip(&self.ids[kind as usize]);
        nodes.filter(|(_, ids)| ids.is_empty() != has_it).map(|(node, _)| node).collect()
    }

    /// As files see it.
    pub fn machine(&self) -> Result<Machine, ShapeError> {
        let counts: Vec<_> = Kind::ALL.iter().map(|&it| (it, self.counts(it).0 as i64)).collect();
        let whole = Machine::new(self.inboxes.len() as i64, &counts)?.with_hosts(&self.hosts)?;
        Kind::ALL
            .iter()
            .try_fold(whole, |it, &kind| it.with_kind_only_on(kind, &self.nodes(kind, true)))
    }

    /// A warning for each way in which that leaves something out.
    pub fn omissions(&self) -> Vec<String> {
        const MOST_NAMED: usize = 8;
        let mut warnings = Vec::new();
        for &kind in Kind::ALL {
            let ((fewest, most), lacking) = (self.counts(kind), self.nodes(kind, false));
            if fewest < most {
                warnings.push(format!(
                    "ranks have {fewest} to {most} {kind} processors; `Machine({kind})` has {fewest} on each"
                ));
            }
            if most > 0 && !lacking.is_empty() {
                let named: Vec<_> = lacking.iter().take(MOST_NAMED).map(i64::to_string).collect();
                let more = if lacking.len() > MOST_NAMED { ", ..." } else { "" };
                let ranks = if lacking.len() == 1 { "rank" } else { "ranks" };
                warnings.push(format!(
                    "`Machine({kind})` has {} of the {} ranks, as there is no {kind} on {ranks} {}{more}",
                    self.inboxes.len() - lacking.len(),
                    self.inboxes.len(),
                    named.join(", ")
                ));
            }
        }
        warnings
    }

    /// `None` for a processor that runs no tasks.
    pub fn find(&self, id: u64) -> Option<Processor> {
        self.names.get(&id).copied()
    }

    /// This rank's first CPU stands for a processor that runs no tasks.
    pub fn name(&self, id: u64) -> Processor {
        self.find(id).unwrap_or(self.first(Kind::Cpu))
    }

    pub fn first(&self, kind: Kind) -> Processor {
        Processor { kind, node: self.rank.into(), index: 0 }
    }

    /// Those of its node and kind.
    pub fn peers(&self, processor: Processor) -> &[u64] {
        &self.ids[processor.kind as usize][processor.node as usize]
    }

    pub fn id(&self, processor: Processor) -> u64 {
        let peers = self.peers(processor);
        let place = (processor.index as usize).checked_rem(peers.len());
        peers[place.expect("a launch is sent only to a node that has its kind")]
    }
}
