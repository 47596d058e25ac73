//! Which memory an instance goes to where no rule says, and when one is too far to use.

use crate::Memory;

/// One of Realm's memories.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MemoryFacts {
    pub id: u64,
    pub node: u32,
    /// `None` for a kind that rules cannot name.
    pub kind: Option<Memory>,
    /// Tells apart the kinds that rules cannot name too.
    pub realm_kind: u32,
    /// 0 for the memory that Realm keeps for attached data.
    pub capacity: u64,
}

impl MemoryFacts {
    pub fn is_framebuffer(self) -> bool {
        self.kind == Some(Memory::Framebuffer)
    }
}

fn first_of_kind(reach: &[MemoryFacts], realm_kind: u32) -> Option<MemoryFacts> {
    reach.iter().copied().find(|memory| memory.realm_kind == realm_kind)
}

/// The base mapper's memory, or the nearest like it. `reach` has the fastest first, so that a GPU
/// gets its own framebuffer and not a peer's. `demanded` is the Realm kind that a variant insists on.
pub fn default_memory(
    reach: &[MemoryFacts],
    base: Option<MemoryFacts>,
    demanded: Option<u32>,
) -> Option<MemoryFacts> {
    let Some(&fastest) = reach.first() else { return base };
    Some(match (demanded, base) {
        (Some(kind), _) => first_of_kind(reach, kind).unwrap_or(fastest),
        (None, None) => fastest,
        (None, Some(base)) if reach.contains(&base) && !base.is_framebuffer() => base,
        // It may have been chosen for another processor, or hold only attached data.
        (None, Some(base)) => first_of_kind(reach, base.realm_kind).unwrap_or(fastest),
    })
}

/// A partition runs on the host, wherever its rule or its parent is. `machine` has every memory.
pub fn host_memory(memory: MemoryFacts, machine: &[MemoryFacts]) -> Option<MemoryFacts> {
    if !memory.is_framebuffer() {
        return Some(memory);
    }
    let is_host = |it: &&MemoryFacts| {
        it.node == memory.node && it.kind == Some(Memory::System) && it.capacity > 0
    };
    machine.iter().find(is_host).copied()
}

/// Whether a task that was moved leaves behind an instance in `memory`. It does if that is a peer's
/// framebuffer, though it reaches that.
pub fn is_stranded(memory: MemoryFacts, is_in_reach: bool, reach: &[MemoryFacts]) -> bool {
    !is_in_reach
        || (memory.is_framebuffer() && first_of_kind(reach, memory.realm_kind) != Some(memory))
}
