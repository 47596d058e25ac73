//! Plans, as sharding functors use them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use mapple_core::{Call, Owner, Plan};

use crate::context::Context;
use crate::convert::launch_within;
use crate::guard::{guarded, or_stop};
use crate::shared::ShardTable;

/// One mapping function, ready for any launch. It lives as long as the job, so it holds no mapper.
pub struct Planner {
    pub context: Arc<Context>,
    pub version: u64,
    pub call: Call,
}

pub struct Sharder(Arc<Plan>);

/// The same on every rank, since they run one program.
pub fn fingerprint(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn shard_table(homes: &[u32], nodes: u32) -> ShardTable {
    guarded(|| {
        let mut on_node = vec![Vec::new(); nodes as usize];
        (0..).zip(homes).for_each(|(shard, &node)| on_node[node as usize].push(shard));
        let mut table = ShardTable { starts: vec![0], shards: Vec::new() };
        for (node, shards) in on_node.iter().enumerate() {
            // A shard elsewhere sends the points on to a node that has none.
            let stand_in = shards.is_empty().then_some((node % homes.len()) as u32);
            table.shards.extend(shards.iter().copied().chain(stand_in));
            table.starts.push(table.shards.len() as u32);
        }
        table
    })
}

impl Planner {
    pub fn sharder(&self, bounds: &[i64]) -> Box<Sharder> {
        or_stop(|| {
            let mapper = self.context.versions.mapper(self.version)?;
            Ok(Box::new(Sharder(mapper.plan(&self.call, &launch_within(bounds)?))))
        })
    }
}

impl Sharder {
    pub fn shard(&self, corners: &[i64], table: &ShardTable, out: &mut [u32]) {
        guarded(|| {
            let (plan, (low, high)) = (&*self.0, corners.split_at(corners.len() / 2));
            let (starts, shards) = (&table.starts[..], &table.shards[..]);
            let among_several = |owner: Owner| {
                let Some(target) = plan.target(owner) else { return 0 };
                let choices = &shards[starts[target.node as usize] as usize
                    ..starts[target.node as usize + 1] as usize];
                choices[target.processors[0] as usize % choices.len()]
            };
            let only = |owner: Owner| shards.get(plan.node(owner) as usize).copied().unwrap_or(0);
            match out {
                _ if starts.len() != shards.len() + 1 => {
                    plan.owners_within(low, high, out, among_several)
                }
                [shard] => *shard = only(plan.owner(low)),
                // Shard N is usually on node N, and without the table the loop vectorises.
                _ if out.len() >= shards.len()
                    && (0..).zip(shards).all(|(n, &shard)| n == shard) =>
                {
                    plan.owners_within(low, high, out, |owner| {
                        (plan.node(owner) as i32).max(0) as u32
                    })
                }
                _ => plan.owners_within(low, high, out, only),
            }
        });
    }
}
