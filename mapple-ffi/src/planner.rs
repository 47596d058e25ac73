//! Plans, as sharding functors use them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use mapple_core::Call;

use crate::context::Context;
use crate::convert::launch_within;
use crate::guard::{guarded, or_stop};
use crate::sharder::Sharder;
use crate::shared::ShardTable;

/// One mapping function, ready for any launch. It lives as long as the job, so it holds no mapper.
pub struct Planner {
    pub context: Arc<Context>,
    pub version: u64,
    pub call: Call,
}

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
            Ok(Box::new(Sharder::new(mapper.plan(&self.call, &launch_within(bounds)?))))
        })
    }
}
