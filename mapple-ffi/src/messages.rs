//! What ranks tell each other. C++ carries the messages, and waits until they are read.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use mapple_core::decide::internal::reductions::Event;
use mapple_core::decide::internal::traces::Form;
use serde::{Deserialize, Serialize};

use crate::guard::locked;
use crate::shared::{Lineage, Message, ReductionQuery};
use crate::text::Text;

/// A version, and where a rule of it starts.
pub type RuleId = (u64, usize);

/// What the first rank gathers, so that a job says each thing once.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Notice {
    Warning(String),
    /// The rule had an effect, or a warning of its own.
    Accounted(RuleId),
    /// A warning for the end of the job, unless the rule is followed somewhere.
    Declined(RuleId, String),
    /// The numbers are those of the shared enums.
    Sighting {
        operation: u8,
        task: String,
        is_index: bool,
        kind: u8,
        regions: Vec<Vec<String>>,
        provenance: Option<String>,
    },
}

/// The first shard's word that it has chosen versions for all of its launches below `horizon`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Announcement {
    pub parent: u64,
    pub horizon: u64,
    /// They may arrive in any order, so each tells how many switches there have been.
    pub switches: usize,
    pub last_switch_at: u64,
    pub lineage: Lineage,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Event")]
enum EventForm {
    Operator(i32),
    Parent,
    Child,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ReductionNews {
    pub tree: u64,
    pub field: u32,
    #[serde(with = "EventForm")]
    pub event: Event,
}

/// The first shard's word on one pass of a trace.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PassOrder {
    /// The same for all shards of the parent, and the pass's number among all of that parent's.
    pub pass: (u64, u64),
    pub lineage: Lineage,
    #[serde(with = "FormOnWire")]
    pub form: Form,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Form")]
enum FormOnWire {
    Physical,
    Logical,
    Untraced,
}

#[derive(Serialize, Deserialize)]
pub enum Content {
    Notice(Notice),
    Announcement(Announcement),
    VersionRequest {
        version: u64,
        from: u32,
    },
    Version(Text),
    Reduction(ReductionNews),
    /// The first of a region tree.
    Acquire(u64),
    Pass(PassOrder),
    /// The key of a trace that must not be replayed.
    Obstructed(u64),
    Query(ReductionQuery),
    /// The finding is that of the shared enum.
    Finding {
        query: u64,
        finding: u8,
    },
    /// To this rank itself, with the barrier's phase.
    BarrierTriggered(u64),
}

impl Content {
    /// Answering a query can wait for a mapper call, which in turn may wait for its messages.
    pub fn is_awaited(&self) -> bool {
        !matches!(
            self,
            Self::Query(_) | Self::Finding { .. } | Self::BarrierTriggered(_) | Self::Pass(_)
        )
    }
}

pub struct Outbox {
    pub rank: u32,
    pub ranks: u32,
    inboxes: Vec<u64>,
    messages: Mutex<Vec<Message>>,
    has_messages: AtomicBool,
}

impl Outbox {
    /// `inboxes` has the processor that receives for each rank.
    pub fn new(rank: u32, inboxes: Vec<u64>) -> Self {
        let (messages, has_messages) = Default::default();
        Self { rank, ranks: inboxes.len() as u32, inboxes, messages, has_messages }
    }

    pub fn message(&self, rank: u32, content: &Content) -> Message {
        let bytes = postcard::to_stdvec(content).expect("a message is plain data");
        Message { to: self.inboxes[rank as usize], bytes, is_awaited: content.is_awaited() }
    }

    /// To those of `ranks` that are not this one.
    pub fn send(&self, ranks: impl IntoIterator<Item = u32>, content: &Content) {
        let mut messages = locked(&self.messages);
        let others = ranks.into_iter().filter(|&rank| rank != self.rank);
        messages.extend(others.map(|rank| self.message(rank, content)));
        self.has_messages.store(!messages.is_empty(), Ordering::Release);
    }

    pub fn has_messages(&self) -> bool {
        self.has_messages.load(Ordering::Acquire)
    }

    pub fn take(&self) -> Vec<Message> {
        let mut messages = locked(&self.messages);
        self.has_messages.store(false, Ordering::Release);
        std::mem::take(&mut messages)
    }
}
