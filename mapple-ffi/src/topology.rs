//! Realm's processors, under the names that mapper files use.

use mapple_core::{Kind, Machine, Processor, ShapeError};
use rustc_hash::FxHashMap;

use crate::shared;

pub struct Topology {
    pub rank: u32,
    /// By kind and node, in Realm's order.
    ids: [Vec<Vec<u64>>; Kind::ALL.len()],
    names: FxHashMap<u64, Processor>,
    /// Every processor's ID and node, whether or not it runs tasks.
    pub all: Vec<(u64, u32)>,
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
        Self { rank, ids, names, all: sorted.iter().map(|it| (it.id, it.node)).collect(), inboxes }
    }

    /// The fewest and the most of a kind that any rank has.
    pub fn counts(&self, kind: Kind) -> (usize, usize) {
        let counts = self.ids[kind as usize].iter().map(Vec::len);
        (counts.clone().min().unwrap_or(0), counts.max().unwrap_or(0))
    }

    /// As files see it.
    pub fn machine(&self) -> Result<Machine, ShapeError> {
        let counts: Vec<_> = Kind::ALL.iter().map(|&it| (it, self.counts(it).0 as i64)).collect();
        Machine::new(self.inboxes.len() as i64, &counts)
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
        peers[processor.index as usize % peers.len()]
    }
}
