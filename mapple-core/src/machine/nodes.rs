//! The nodes of a machine: their processors, and the hosts that they share.

use std::fmt;
use std::sync::Arc;

use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::{Kind, KindSet};
use crate::table::Table;
use crate::{ShapeError, limits};

/// Nodes, which are Legion's ranks. Those that have a kind of processor have equally many.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Machine {
    nodes: i64,
    per_node: [i64; Kind::ALL.len()],
    /// For a kind that some nodes lack, the others in ascending order.
    having: [Option<Arc<Table>>; Kind::ALL.len()],
    hosts: Hosts,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Hosts {
    /// Each has this many nodes in a row.
    Runs(i64),
    /// That of each node, numbered in the order of their first nodes.
    Listed(Arc<Table>),
}

impl Machine {
    /// Each node is a host, and a kind that is not listed has no processors. Fails outside
    /// [`limits::PROCESSORS`].
    pub fn new(nodes: i64, per_node: &[(Kind, i64)]) -> Result<Self, ShapeError> {
        let (counts, having) = Default::default();
        let mut machine = Self { nodes, per_node: counts, having, hosts: Hosts::Runs(1) };
        if !(1..=limits::PROCESSORS).contains(&nodes) {
            return Err(ShapeError(format!("a machine has 1 to 2^32 nodes, not {nodes}")));
        }
        for &(kind, count) in per_node {
            if !(0..=limits::PROCESSORS / nodes).contains(&count) {
                let shape = format!("{kind}={nodes}x{count}");
                return Err(ShapeError(format!("{shape} is outside the limit of 2^32 processors")));
            }
            machine.per_node[kind as usize] = count;
        }
        Ok(machine)
    }

    /// Gives each host this many nodes in a row.
    pub fn with_nodes_per_host(self, count: i64) -> Result<Self, ShapeError> {
        if count < 1 || self.nodes % count != 0 {
            return Err(ShapeError(format!("{} nodes cannot be {count} to a host", self.nodes)));
        }
        Ok(Self { hosts: Hosts::Runs(count), ..self })
    }

    /// `hosts` has a number for each node, which is equal for those that share a host.
    pub fn with_hosts(self, hosts: &[u64]) -> Result<Self, ShapeError> {
        if hosts.len() as i64 != self.nodes {
            return Err(ShapeError(format!(
                "{} hosts are given for {} nodes",
                hosts.len(),
                self.nodes
            )));
        }
        let mut numbers = FxHashMap::default();
        let number = |host| {
            let next = numbers.len() as i64;
            *numbers.entry(host).or_insert(next)
        };
        let listed: Vec<_> = hosts.iter().map(number).collect();
        let run = listed.iter().take_while(|&&host| host == 0).count() as i64;
        if self.nodes % run == 0 && (0..).zip(&listed).all(|(node, &host)| host == node / run) {
            return self.with_nodes_per_host(run);
        }
        Ok(Self { hosts: Hosts::Listed(Arc::new(Table::of(&listed))), ..self })
    }

    /// Takes a kind from all other nodes than these.
    pub fn with_kind_only_on(mut self, kind: Kind, nodes: &[i64]) -> Result<Self, ShapeError> {
        let mut nodes = nodes.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        if let Some(node) = nodes.iter().find(|node| !(0..self.nodes).contains(node)) {
            return Err(ShapeError(format!(
                "a machine of {} nodes has no node {node}",
                self.nodes
            )));
        }
        let count = &mut self.per_node[kind as usize];
        *count = if nodes.is_empty() { 0 } else { *count };
        let is_partial = *count > 0 && (nodes.len() as i64) < self.nodes;
        self.having[kind as usize] = is_partial.then(|| Arc::new(Table::of(&nodes)));
        Ok(self)
    }

    /// How many there are; at least 1.
    pub fn nodes(&self) -> i64 {
        self.nodes
    }

    /// How many processors of this kind a node has, if it has any; 0 if the machine lacks the kind.
    pub fn per_node(&self, kind: Kind) -> i64 {
        self.per_node[kind as usize]
    }

    /// How many it has of this kind in all.
    pub fn processors(&self, kind: Kind) -> i64 {
        self.extent(kind) * self.per_node(kind)
    }

    /// The kinds that have processors.
    pub fn kinds(&self) -> KindSet {
        let present = KindSet::EVERY.iter().filter(|&kind| self.per_node(kind) > 0);
        present.map(KindSet::of).fold(KindSet::default(), KindSet::union)
    }

    /// Whether a node has processors of this kind.
    pub fn has(&self, kind: Kind, node: i64) -> bool {
        self.per_node(kind) > 0
            && (0..self.nodes).contains(&node)
            && self.nearest_with(kind, node) == node
    }

    /// Those that have processors of this kind, in ascending order.
    pub fn nodes_with(&self, kind: Kind) -> impl Iterator<Item = i64> + Clone + '_ {
        let count = if self.per_node(kind) > 0 { self.extent(kind) } else { 0 };
        (0..count).map(move |place| self.having(kind).map_or(place, |nodes| nodes.get(place)))
    }

    /// Hosts count from 0, in the order of their first nodes.
    pub fn host_of(&self, node: i64) -> i64 {
        match &self.hosts {
            Hosts::Runs(count) => node / count,
            Hosts::Listed(hosts) => hosts.get(node),
        }
    }

    /// How many there are.
    pub fn hosts(&self) -> i64 {
        match &self.hosts {
            Hosts::Runs(count) => self.nodes / count,
            Hosts::Listed(hosts) => hosts.range.high + 1,
        }
    }

    /// The first extent of `Machine(kind)`.
    pub(crate) fn extent(&self, kind: Kind) -> i64 {
        self.having(kind).map_or(self.nodes, |nodes| nodes.len() as i64)
    }

    pub(crate) fn having(&self, kind: Kind) -> Option<&Arc<Table>> {
        self.having[kind as usize].as_ref()
    }

    /// A node's index in `Machine(kind)`. Those that lack the kind take the others in turn.
    pub(crate) fn index_of(&self, kind: Kind, node: i64) -> i64 {
        self.having(kind).map_or(node, |it| it.position(node).unwrap_or(node % it.len() as i64))
    }

    /// The node itself, or the one that stands in for it as it lacks the kind.
    pub(crate) fn nearest_with(&self, kind: Kind, node: i64) -> i64 {
        self.having(kind).map_or(node, |nodes| nodes.get(self.index_of(kind, node)))
    }

    /// The nodes of a kind host by host, unless they are in that order, and how many make one host.
    /// Where hosts differ, each counts as several of a size that divides them all.
    pub(crate) fn by_host(&self, kind: Kind) -> (Option<Arc<Table>>, i64) {
        match (&self.hosts, self.having(kind)) {
            _ if self.per_node(kind) == 0 => (None, 1),
            (Hosts::Runs(count), None) => (None, *count),
            _ => {
                let mut nodes: Vec<_> = self.nodes_with(kind).collect();
                nodes.sort_by_key(|&node| self.host_of(node));
                let hosts = nodes.chunk_by(|&one, &other| self.host_of(one) == self.host_of(other));
                let size = hosts.fold(0, |size, host| host.len().gcd(&size));
                (Some(Arc::new(Table::of(&nodes))), size as i64)
            }
        }
    }
}

/// The form that `--machine` takes: `CPU=2x8,GPU=2x4`. It shows hosts only if there are several, each
/// with several nodes in a row.
impl fmt::Display for Machine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = match self.hosts {
            Hosts::Runs(count) if 1 < count && count < self.nodes => {
                format!("{}x{count}", self.hosts())
            }
            _ => self.nodes.to_string(),
        };
        let shape = |kind| {
            let only: Vec<_> =
                self.having(kind).map_or(Vec::new(), |_| self.nodes_with(kind).collect());
            let runs = only.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
                [first, .., last] => format!("{first}..{last}"),
                _ => run[0].to_string(),
            });
            let at = if only.is_empty() { "" } else { "@" };
            format!("{kind}={nodes}x{}{at}{}", self.per_node(kind), Vec::from_iter(runs).join("+"))
        };
        out.write_str(&self.kinds().iter().map(shape).collect::<Vec<_>>().join(","))
    }
}
