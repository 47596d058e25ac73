//! What ranks tell each other. The core's `ranks` says to whom, and C++ carries the messages.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use mapple_core::decide::ProbeResponse;
use mapple_core::decide::internal::ranks::{Audience, Gossip, Lease, Status, Tree, Word};
use mapple_core::decide::internal::reductions::Event;
use mapple_core::decide::internal::traces::Form;
use serde::{Deserialize, Serialize};

use crate::guard::locked;
use crate::shared::{Lineage, Message, RemoteState};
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

#[derive(Serialize, Deserialize)]
#[serde(remote = "Lease<Lineage>")]
struct LeaseOnWire {
    horizon: u64,
    switches: usize,
    last_switch_at: u64,
    version: Lineage,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Event")]
enum EventOnWire {
    Operator(i32),
    Parent,
    Child,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ReductionNews {
    pub tree: u64,
    pub field: u32,
    #[serde(with = "EventOnWire")]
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

/// What its teller waits to have arrived. A rank may hear each several times.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum News {
    Notice(Notice),
    Reduction(ReductionNews),
    /// The first of a region tree.
    Acquire(u64),
    /// The first attach of restricted data to a region tree.
    Restricted(u64),
    /// The key of a trace that must not be replayed.
    Obstructed(u64),
}

impl News {
    fn audience(&self) -> Audience {
        if let Self::Notice(_) = self { Audience::FirstRank } else { Audience::EveryRank }
    }
}

const RESPONSES: [ProbeResponse; 3] =
    [ProbeResponse::Prompt, ProbeResponse::Slow, ProbeResponse::Busy];

#[derive(Serialize, Deserialize)]
pub struct StatusOnWire(u64, bool, usize);

impl From<Status> for StatusOnWire {
    fn from(Status { number, asks, response }: Status) -> Self {
        Self(number, asks, response as usize)
    }
}

impl From<StatusOnWire> for Status {
    fn from(StatusOnWire(number, asks, response): StatusOnWire) -> Self {
        Self { number, asks, response: RESPONSES[response] }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Content {
    Told(News),
    Spread(News),
    /// For a replicated parent.
    Lease(u64, #[serde(with = "LeaseOnWire")] Lease<Lineage>),
    Pass(PassOrder),
    VersionRequest {
        version: u64,
        holder: u32,
    },
    Version(Text),
    Status(StatusOnWire),
    Question(u64, Vec<RemoteState>),
    Answer(u64, bool),
    /// To this rank itself, with the barrier's phase.
    BarrierTriggered(u64),
}

pub struct Outbox {
    pub rank: u32,
    pub ranks: u32,
    inboxes: Vec<u64>,
    gossip: Mutex<Gossip<News>>,
    messages: Mutex<Vec<Message>>,
    has_messages: AtomicBool,
}

impl Outbox {
    /// `inboxes` has the processor that receives for each rank.
    pub fn new(rank: u32, inboxes: Vec<u64>) -> Self {
        let ((messages, has_messages), ranks) = (Default::default(), inboxes.len() as u32);
        let gossip = Mutex::new(Gossip::new(Tree { rank, ranks }));
        Self { rank, ranks, inboxes, gossip, messages, has_messages }
    }

    pub fn tree(&self) -> Tree {
        Tree { rank: self.rank, ranks: self.ranks }
    }

    /// It has its sender's rank, and then the content.
    pub fn message(&self, rank: u32, content: &Content) -> Message {
        let bytes = postcard::to_stdvec(&(self.rank, content)).expect("a message is plain data");
        Message { to: self.inboxes[rank as usize], bytes }
    }

    pub fn send(&self, ranks: impl IntoIterator<Item = u32>, content: &Content) {
        let mut messages = locked(&self.messages);
        messages.extend(ranks.into_iter().map(|rank| self.message(rank, content)));
        self.has_messages.store(!messages.is_empty(), Ordering::Release);
    }

    /// Starts it on its way to every rank, or passes it on.
    pub fn broadcast(&self, from: u32, content: &Content) {
        self.send(self.tree().onward(from), content);
    }

    pub fn tell(&self, news: &News) {
        // Sent under the lock, so that no caller finds it told and the message not yet queued.
        let mut gossip = locked(&self.gossip);
        self.send_words(gossip.tell(news, news.audience()), news);
    }

    pub fn hear(&self, from: u32, word: Word, news: &News) {
        let mut gossip = locked(&self.gossip);
        self.send_words(gossip.receive(from, word, news, news.audience()), news);
    }

    fn send_words(&self, words: Vec<(u32, Word)>, news: &News) {
        for (to, word) in words {
            let content = if word == Word::Told { Content::Told } else { Content::Spread };
            self.send([to], &content(news.clone()));
        }
    }

    pub fn ticket(&self) -> u64 {
        locked(&self.gossip).ticket()
    }

    pub fn has_arrived(&self, ticket: u64) -> bool {
        locked(&self.gossip).has_arrived(ticket)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_goes_to_its_ranks_inbox_and_names_its_sender() {
        let outbox = Outbox::new(1, vec![70, 71, 72]);
        outbox.send([2], &Content::Answer(9, true));
        let [message] = &outbox.take()[..] else { panic!("one rank gets one message") };
        let decoded: (u32, Content) = postcard::from_bytes(&message.bytes).unwrap();
        assert!(message.to == 72 && matches!(decoded, (1, Content::Answer(9, true))));
        assert!(!outbox.has_messages());
    }
}
