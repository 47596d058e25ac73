//! Plans, as sharding functors use them.

use std::sync::Arc;

use mapple_core::Call;
use mapple_core::decide::internal::sharder;
use mapple_core::decide::internal::shards::ShardTable;

use crate::context::Context;
use crate::convert::launch_within;
use crate::guard::{guarded, or_stop};
use crate::shared::{ShardAnswer, ShardBlock};

/// One mapping function, ready for any launch. It lives as long as the job, so it holds no mapper.
pub struct ShardPlanner {
    pub context: Arc<Context>,
    pub version: u64,
    pub call: Call,
    pub table: Arc<ShardTable>,
}

pub struct Sharder(sharder::Sharder);

impl ShardPlanner {
    pub fn sharder(&self, bounds: &[i64]) -> Box<Sharder> {
        or_stop(|| {
            let mapper = self.context.versions.mapper(self.version)?;
            let plan = mapper.plan(&self.call, &launch_within(bounds)?);
            Ok(Box::new(Sharder(sharder::Sharder::new(plan, Arc::clone(&self.table)))))
        })
    }
}

impl Sharder {
    pub fn shard(&mut self, point: &[i64]) -> ShardAnswer {
        let (shard, has_new_block) = guarded(|| self.0.shard(point));
        ShardAnswer { shard, has_new_block }
    }

    pub fn block(&self, axis: usize) -> ShardBlock<'_> {
        guarded(|| {
            let corners = self.0.corners();
            let (low, high) = (corners[axis], corners[corners.len() / 2 + axis]);
            let (offsets, cells) = (self.0.offsets(axis), self.0.cells());
            ShardBlock { low, extent: high.abs_diff(low) + 1, offsets, cells }
        })
    }
}
