//! A launch's sharding functor, and the plans that it answers from.

use std::sync::Arc;

use mapple_core::Call;
use mapple_core::decide::internal::sharder;
use mapple_core::decide::internal::shards::ShardTable;

use crate::context::Context;
use crate::convert::{fingerprint, launch_within};
use crate::guard::{guarded, or_stop};
use crate::launch::Launch;
use crate::shared::{Operation, ShardAnswer, ShardBlock, Sharding};

/// One mapping function, ready for any launch. It lives as long as the job, so it holds no mapper.
pub struct ShardPlanner {
    context: Arc<Context>,
    version: u64,
    call: Call,
    table: Arc<ShardTable>,
}

pub struct Sharder(sharder::Sharder);

pub fn sharding(launch: &Launch, shards: &[u64], parent: u64) -> Sharding {
    or_stop(|| {
        let key = &launch.subject.key;
        // No other callback reports on the rules of a fill.
        if key.operation != Operation::Task {
            launch.launch_schedule(parent);
        }
        launch.context().log.iter().for_each(|log| log.write(&launch.entry().sharding()));
        if !launch.is_placed() {
            return Ok(Sharding::default());
        } else if key.is_index {
            let answers = sharder::identity(launch.plan(), key.version);
            let key = [answers, fingerprint(&nodes_of(launch, shards))];
            return Ok(Sharding { key, ..Sharding::default() });
        }
        let node = launch.subject.target(launch.plan(), &[0])?.node;
        let shard = shard_table(launch, shards).serving(node as usize)[0];
        Ok(Sharding { key: [0, shard.into()], is_constant: true, shard })
    })
}

pub fn shard_planner(launch: &Launch, shards: &[u64]) -> Box<ShardPlanner> {
    guarded(|| {
        let (context, version) = (Arc::clone(&launch.subject.context), launch.subject.key.version);
        let (call, table) = (launch.plan().call().clone(), Arc::new(shard_table(launch, shards)));
        Box::new(ShardPlanner { context, version, call, table })
    })
}

fn nodes_of(launch: &Launch, processors: &[u64]) -> Vec<u32> {
    processors.iter().map(|&id| launch.name(id).node as u32).collect()
}

fn shard_table(launch: &Launch, shards: &[u64]) -> ShardTable {
    ShardTable::new(&nodes_of(launch, shards), launch.context().outbox.ranks)
}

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
