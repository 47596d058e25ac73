//! What one mapper keeps of its launches and its ready tasks.

use std::sync::{Arc, Mutex};

use mapple_core::decide::Base;

use crate::admission::{AdmissionRound, Queues};
use crate::context::Context;
use crate::guard::{guarded, locked, or_stop};
use crate::launch::{Launch, MapperData};
use crate::shared::{LaunchInputs, LaunchKey, Needs, QueueState, ReadyTask, Variants};
use crate::subject::Subject;
use crate::subjects::Subjects;

pub struct MapperState {
    data: Arc<MapperData>,
    subjects: Mutex<Subjects>,
    queues: Arc<Queues>,
}

impl MapperState {
    pub fn new(context: &Arc<Context>, base: Base, reads_tags: bool) -> Self {
        let data = Arc::new(MapperData { reads_tags, ..MapperData::default() });
        let subjects = Mutex::new(Subjects::new(Arc::clone(context), base, reads_tags));
        Self {
            queues: Arc::new(Queues::new(Arc::clone(context), Arc::clone(&data))),
            data,
            subjects,
        }
    }

    pub fn needs(&self, key: &LaunchKey) -> Needs {
        let is_known = locked(&self.subjects).knows(key);
        if is_known {
            self.subject(key).needs
        } else {
            Needs { description: true, ..Needs::default() }
        }
    }

    pub fn describe(&self, key: &LaunchKey, name: &[u8], variants: Variants) -> Needs {
        locked(&self.subjects).describe(key, String::from_utf8_lossy(name).into_owned(), variants);
        self.subject(key).needs
    }

    pub fn launch(&self, key: &LaunchKey, inputs: &LaunchInputs) -> Box<Launch> {
        let subject = self.subject(key);
        let decisions = or_stop(|| subject.decisions(inputs));
        Box::new(Launch { mapper: Arc::clone(&self.data), subject, decisions })
    }

    pub fn can_place(&self, key: &LaunchKey, inputs: &LaunchInputs, boxes: &[i64]) -> bool {
        guarded(|| self.subject(key).can_place(inputs, boxes))
    }

    pub fn queue(&self, processor: u64) -> QueueState {
        guarded(|| self.queues.state(processor))
    }

    pub fn begin_round(&self, processor: u64, ready: &[ReadyTask]) -> Box<AdmissionRound> {
        guarded(|| Box::new(self.queues.begin_round(processor, ready)))
    }

    fn subject(&self, key: &LaunchKey) -> Arc<Subject> {
        or_stop(|| locked(&self.subjects).get(key))
    }
}
