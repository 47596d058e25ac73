//! The faults of Legion that a decision steps around. The table in `legion-shim/compat` says which
//! a build has, and `docs/legion-faults.md` describes them.

use crate::machine::keywords;

keywords! {
    /// Its word is its ID in the shim's table.
    Workaround {
        UntrackedReadLosesReductions = "untracked-read-loses-reductions",
        VirtualSourceLosesReductions = "virtual-source-loses-reductions",
        TracedCollectiveReduction = "traced-collective-reduction",
        NestedCollectiveReduction = "nested-collective-reduction",
        NestedCollectiveRead = "nested-collective-read",
        ReductionInstanceReused = "reduction-instance-reused",
        ChildClearsReduction = "child-clears-reduction",
        RestrictedReductionsRace = "restricted-reductions-race",
        ReductionCopyInstance = "reduction-copy-instance",
        AtomicOutrunsReductions = "atomic-outruns-reductions",
        BarrierHoldsCopies = "barrier-holds-copies",
        VirtualCollectiveHangs = "virtual-collective-hangs",
        ReplicatedLeafRegion = "replicated-leaf-region",
        PartitionInFramebuffer = "partition-in-framebuffer",
        InlineShardsSplitFields = "inline-shards-split-fields",
        AttachedMemoryUnseen = "attached-memory-unseen",
        EagerRemoteInstance = "eager-remote-instance",
        FreedRemoteInstanceFound = "freed-remote-instance-found",
        EagerReducedInstance = "eager-reduced-instance",
        EagerCollectiveInstance = "eager-collective-instance",
        ReleaseForgetsData = "release-forgets-data",
        DiscardOutrunsAcquire = "discard-outruns-acquire",
        DiscardOutrunsReader = "discard-outruns-reader",
        ContextsShareInstance = "contexts-share-instance",
        CollectiveBelowShard = "collective-below-shard",
        CollectedReadHoldsCopies = "collected-read-holds-copies",
        CollectedReadOvertakes = "collected-read-overtakes",
        SkippedWriteLosesData = "skipped-write-loses-data",
        WaiterHoldsCopies = "waiter-holds-copies",
        SliceCacheIgnoresTag = "slice-cache-ignores-tag",
        EpochPointLeavesShard = "epoch-point-leaves-shard",
        CompactAosInflated = "compact-aos-inflated",
        ConcurrentPointMapsRemotely = "concurrent-point-maps-remotely",
        RemoteCopyReports = "remote-copy-reports",
        ShardReportsMiscounted = "shard-reports-miscounted",
        DebugRoomCount = "debug-room-count",
        DebugReplicatedWrite = "debug-replicated-write",
        DebugCopyReports = "debug-copy-reports",
    }
}

/// Those that are on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Workarounds(u64);

impl Default for Workarounds {
    /// Those of a release build of Legion 25.12.
    fn default() -> Self {
        Self(u64::MAX)
            .with(Workaround::ShardReportsMiscounted, false)
            .with(Workaround::DebugRoomCount, false)
            .with(Workaround::DebugReplicatedWrite, false)
            .with(Workaround::DebugCopyReports, false)
    }
}

impl Workarounds {
    /// Whether it is on.
    pub fn has(self, workaround: Workaround) -> bool {
        self.0 >> workaround as u8 & 1 != 0
    }

    /// These, with one switched.
    pub fn with(self, workaround: Workaround, is_on: bool) -> Self {
        Self(self.0 & !(1 << workaround as u8) | u64::from(is_on) << workaround as u8)
    }
}
