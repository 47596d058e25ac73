//! Which shard takes a point.

use crate::{Owner, Plan};

/// The shards that serve each node.
#[derive(Clone, Debug)]
pub struct ShardTable {
    /// For each node where its part of `shards` starts, and then where the last one ends.
    starts: Vec<u32>,
    shards: Vec<u32>,
}

impl ShardTable {
    /// `homes` has the node of each shard, of which there is at least one.
    pub fn new(homes: &[u32], nodes: u32) -> Self {
        let mut on_node = vec![Vec::new(); nodes as usize];
        (0..).zip(homes).for_each(|(shard, &node)| on_node[node as usize].push(shard));
        let mut table = Self { starts: vec![0], shards: Vec::new() };
        for (node, shards) in on_node.iter().enumerate() {
            // A shard elsewhere sends the points on to a node that has none.
            let elsewhere = shards.is_empty().then_some((node % homes.len()) as u32);
            table.shards.extend(shards.iter().copied().chain(elsewhere));
            table.starts.push(table.shards.len() as u32);
        }
        table
    }

    /// There is at least one.
    pub fn serving(&self, node: usize) -> &[u32] {
        &self.shards[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// A point that has no processor gets shard 0.
    #[inline]
    pub fn shard_of(&self, plan: &Plan, owner: Owner) -> u32 {
        if self.has_one_each() {
            return self.shards.get(plan.node(owner) as usize).copied().unwrap_or(0);
        }
        let Some(target) = plan.target(owner) else { return 0 };
        let choices = self.serving(target.node as usize);
        choices[target.processors[0] as usize % choices.len()]
    }

    pub(super) fn entries(&self) -> usize {
        self.shards.len()
    }

    /// Whether shard N alone serves node N.
    pub(super) fn is_identity(&self) -> bool {
        self.has_one_each() && (0..).zip(&self.shards).all(|(node, &shard)| node == shard)
    }

    #[inline]
    fn has_one_each(&self) -> bool {
        self.starts.len() == self.shards.len() + 1
    }
}
