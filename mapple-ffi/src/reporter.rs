//! Gathers warnings and sightings on the first rank, so that a job says each thing once.

use std::collections::HashSet;
use std::sync::Mutex;

use mapple_core::{Kind, Policy, Sighting, Usage};
use serde_json::{Value, json};

use crate::guard::print;
use crate::job::locked;

pub struct Reporter {
    is_first_rank: bool,
    said: Mutex<HashSet<String>>,
    usage: Mutex<Usage>,
    outbox: Mutex<Vec<String>>,
}

impl Reporter {
    pub fn new(is_first_rank: bool) -> Self {
        Self {
            is_first_rank,
            said: Mutex::default(),
            usage: Mutex::default(),
            outbox: Mutex::default(),
        }
    }

    pub fn say_once(&self, text: &str) {
        if text.is_empty() || !locked(&self.said).insert(text.to_owned()) {
            return;
        }
        if self.is_first_rank {
            print(text);
        } else {
            locked(&self.outbox).push(json!(text).to_string());
        }
    }

    pub fn sight(&self, sighting: &Sighting) {
        if locked(&self.usage).record(sighting) && !self.is_first_rank {
            let Sighting { task, is_index, kind, regions } = sighting;
            locked(&self.outbox).push(json!([task, is_index, kind.name(), regions]).to_string());
        }
    }

    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut locked(&self.outbox))
    }

    pub fn receive(&self, notice: &[u8]) -> serde_json::Result<()> {
        match serde_json::from_slice(notice)? {
            Value::String(text) => self.say_once(&text),
            sighting => {
                let (task, is_index, kind, regions): (_, _, String, _) =
                    serde_json::from_value(sighting)?;
                let kind = Kind::parse(&kind).expect("another rank wrote the name");
                self.sight(&Sighting { task, is_index, kind, regions });
            }
        }
        Ok(())
    }

    pub fn warn_of_unmatched(&self, policy: &Policy) {
        let warnings = locked(&self.usage).unmatched(policy);
        self.say_once(&warnings.render(false));
    }
}
