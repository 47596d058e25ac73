//! What ranks tell each other. C++ carries the letters, and waits until they are read.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use crate::guard::locked;
use crate::shared::Letter;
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
    },
}

/// The first shard's word that it has chosen versions for all of its launches below `horizon`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Lease {
    pub parent: u64,
    pub horizon: u64,
    /// Leases may arrive in any order, so each tells how many switches there have been.
    pub switches: usize,
    pub last_switch_at: u64,
    /// The fields of a `Lineage`.
    pub lineage: (u64, u64, u32),
}

/// A tree, a field and an operator.
pub type Reduction = (u64, u32, i32);

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    Notice(Notice),
    Lease(Lease),
    Request { version: u64, from: u32 },
    Parcel(Text),
    Reduction(Reduction),
}

pub struct Mailbox {
    pub rank: u32,
    pub ranks: u32,
    letters: Mutex<Vec<Letter>>,
    has_mail: AtomicBool,
}

impl Mailbox {
    pub fn new(rank: u32, ranks: u32) -> Self {
        Self { rank, ranks, letters: Mutex::default(), has_mail: AtomicBool::new(false) }
    }

    pub fn send(&self, ranks: impl IntoIterator<Item = u32>, message: &Message) {
        let bytes = postcard::to_stdvec(message).expect("a message is plain data");
        let mut letters = locked(&self.letters);
        let others = ranks.into_iter().filter(|&rank| rank != self.rank);
        letters.extend(others.map(|rank| Letter { rank, bytes: bytes.clone() }));
        self.has_mail.store(!letters.is_empty(), Ordering::Release);
    }

    pub fn has_mail(&self) -> bool {
        self.has_mail.load(Ordering::Acquire)
    }

    pub fn take(&self) -> Vec<Letter> {
        let mut letters = locked(&self.letters);
        self.has_mail.store(false, Ordering::Release);
        std::mem::take(&mut letters)
    }
}
