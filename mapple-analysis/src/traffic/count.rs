//! Adds up the copies that one placement needs.

use mapple_core::{Kind, Memory};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::owners::Owners;
use super::sharing::{Access, NONE};
use super::{Place, Program};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Bytes {
    /// A part of the next.
    #[serde(rename = "bytes_between_hosts")]
    pub hosts: u64,
    #[serde(rename = "bytes_between_nodes")]
    pub nodes: u64,
    /// Between those of one node.
    #[serde(rename = "bytes_between_memories")]
    pub memories: u64,
}

impl Bytes {
    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            hosts: self.hosts.saturating_add(other.hosts),
            nodes: self.nodes.saturating_add(other.nodes),
            memories: self.memories.saturating_add(other.memories),
        }
    }

    /// A copy from the nearest holder, given whether its node and its host have one.
    fn copied(bytes: u64, is_on_node: bool, is_on_host: bool) -> Self {
        let only_if = |holds: bool| if holds { bytes } else { 0 };
        Self {
            hosts: only_if(!is_on_host),
            nodes: only_if(!is_on_node),
            memories: only_if(is_on_node),
        }
    }
}

/// A memory, its node and its host, as indices of one array.
type Location = [usize; 3];

impl Program<'_> {
    /// The bytes that each requirement brings in. `crossed` is told of those that go from one node to
    /// another, or to each other one. They count as coming from their writer.
    pub(crate) fn count(
        &self,
        owners: &Owners,
        mut crossed: impl FnMut(u32, Option<u32>, u64),
    ) -> Vec<Bytes> {
        let gpus =
            owners.places.iter().filter(|it| it.kind == Kind::Gpu).map(|it| it.index + 1).max();
        let (nodes, per_node) =
            (owners.hosts.len(), Memory::ALL.len() + gpus.unwrap_or(0) as usize);
        let hosts = owners.hosts.iter().max().map_or(0, |&it| it as u64 + 1);
        let locate = |access: Access| -> Location {
            let Place { kind, node, index } = owners.places[access.point as usize];
            let slot = match owners.storage[access.requirement as usize].memories[kind as usize] {
                Memory::Framebuffer if kind == Kind::Gpu => Memory::ALL.len() + index as usize,
                memory => memory as usize,
            };
            let node = node as usize;
            [2 * nodes + node * per_node + slot, node, nodes + owners.hosts[node] as usize]
        };
        let mut totals = vec![Bytes::default(); self.use_count()];
        let mut add = |access: Access, bytes: Bytes| {
            let total = &mut totals[access.requirement as usize];
            *total = total.plus(bytes);
        };

        // How many of a holder's ancestors are in each location.
        let mut held = vec![0_u32; nodes * (2 + per_node)];
        let mut ancestors = Vec::<(u32, Location)>::new();
        let mut everywhere_until = 0;
        for (at, holder) in (0..).zip(&self.sharing.holders) {
            while let Some((_, location)) = ancestors.pop_if(|it| it.0 <= at) {
                location.iter().for_each(|&it| held[it] -= 1);
            }
            let storage = &owners.storage[holder.access.requirement as usize];
            let location @ [memory, node, host] = locate(holder.access);
            let (writer, is_everywhere) =
                (ancestors.first().map(|it| it.1[1] as u32), at < everywhere_until);
            if let Some(writer) = writer.filter(|_| storage.is_everywhere && !is_everywhere) {
                let lacking = |level: usize, all: u64| {
                    let having: FxHashSet<_> = ancestors.iter().map(|it| it.1[level]).collect();
                    holder.bytes.saturating_mul(all - having.len() as u64)
                };
                let bytes = Bytes {
                    hosts: lacking(2, hosts),
                    nodes: lacking(1, nodes as u64),
                    memories: 0,
                };
                add(holder.access, bytes);
                crossed(writer, None, bytes.nodes);
            } else if let Some(writer) = writer.filter(|_| held[memory] == 0 && !is_everywhere) {
                add(holder.access, Bytes::copied(holder.bytes, held[node] > 0, held[host] > 0));
                if held[node] == 0 {
                    crossed(writer, Some(node as u32), holder.bytes);
                }
            }
            if storage.is_everywhere {
                everywhere_until = everywhere_until.max(holder.link);
            }
            if (writer.is_none() || !storage.is_passing) && holder.link > at + 1 {
                location.iter().for_each(|&it| held[it] += 1);
                ancestors.push((holder.link, location));
            }
        }

        let mut instances = FxHashSet::default();
        for (&(mut next, reader), &bytes) in &self.sharing.applied {
            let to = locate(reader);
            instances.clear();
            while next != NONE {
                let reducer = &self.sharing.reducers[next as usize];
                let from = locate(reducer.access);
                let is_shared = owners.storage[reducer.access.requirement as usize].shares_instance;
                if from != to && (!is_shared || instances.insert((from[0], reducer.space))) {
                    add(reader, Bytes::copied(bytes, from[1] == to[1], from[2] == to[2]));
                    if from[1] != to[1] {
                        crossed(from[1] as u32, Some(to[1] as u32), bytes);
                    }
                }
                next = reducer.earlier;
            }
        }
        totals
    }

    pub(crate) fn total(&self, owners: &Owners) -> Bytes {
        self.count(owners, |_, _, _| {}).into_iter().fold(Bytes::default(), Bytes::plus)
    }

    /// The sum, over the tasks of index launches and their descendants, of the busiest processor's
    /// seconds. Tasks mostly take turns, so one's idle processors do not make up for another's.
    pub(crate) fn span(&self, owners: &Owners) -> f64 {
        let mut loads = std::collections::BTreeMap::<_, FxHashMap<_, f64>>::new();
        for launch in self.made().filter(|it| it.of.is_index() || it.is_nested) {
            let loads = loads.entry(&launch.of.name).or_default();
            for (place, seconds) in owners.of_launch(launch).iter().zip(&launch.seconds) {
                *loads.entry(place).or_default() += seconds * launch.runs as f64;
            }
        }
        loads.values().map(|it| it.values().copied().fold(0.0, f64::max)).sum()
    }
}
