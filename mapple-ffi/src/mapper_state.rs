//! What one mapper keeps of its launches and its ready tasks.

use std::sync::{Arc, Mutex};

use mapple_core::decide::Base;
use mapple_core::decide::internal::destinations;
use mapple_core::decide::inventory::{Feature, Features, Tags};

use crate::admission::{AdmissionRound, Queues};
use crate::context::Context;
use crate::guard::{Failure, catching, guarded, locked, or_stop};
use crate::launch::{Launch, MapperData};
use crate::shared::{LaunchInputs, LaunchKey, Needs, QueueState, ReadyTask, Variants};
use crate::subject::Subject;
use crate::subjects::Subjects;

pub struct MapperState {
    context: Arc<Context>,
    data: Arc<MapperData>,
    subjects: Mutex<Subjects>,
    queues: Arc<Queues>,
}

impl MapperState {
    pub fn new(context: &Arc<Context>, base: Base, tags: Tags) -> Self {
        let data = Arc::new(MapperData { tags, ..MapperData::default() });
        let subjects = Mutex::new(Subjects::new(Arc::clone(context), base, tags));
        Self {
            context: Arc::clone(context),
            queues: Arc::new(Queues::new(Arc::clone(context), Arc::clone(&data))),
            data,
            subjects,
        }
    }

    pub fn needs(&self, key: &LaunchKey) -> Needs {
        let is_known = locked(&self.subjects).knows(key);
        if is_known { self.needs_of(key) } else { Needs { description: true, ..Needs::default() } }
    }

    pub fn describe(
        &self,
        key: &LaunchKey,
        name: &[u8],
        provenance: &[u8],
        variants: Variants,
    ) -> Needs {
        let [name, provenance] =
            [name, provenance].map(|it| String::from_utf8_lossy(it).into_owned());
        locked(&self.subjects).describe(key, name, provenance, variants);
        self.needs_of(key)
    }

    /// A fault in a rule's condition is left for `can_place` or `launch` to meet.
    fn needs_of(&self, key: &LaunchKey) -> Needs {
        catching(|| locked(&self.subjects).get(key)).map(|it| it.needs).unwrap_or_default()
    }

    pub fn launch(&self, key: &LaunchKey, inputs: &LaunchInputs) -> Box<Launch> {
        let subject = self.subject(key);
        let decisions = or_stop(|| subject.decisions(inputs));
        Box::new(Launch { mapper: Arc::clone(&self.data), subject, decisions })
    }

    /// A file that was swapped in must not end the job, though only a launch can show some faults.
    pub fn can_place(
        &self,
        key: &LaunchKey,
        inputs: &LaunchInputs,
        boxes: &[i64],
        sent_to: u64,
    ) -> bool {
        let outcome = catching(|| {
            let subject = locked(&self.subjects).get(key)?;
            subject.try_points(inputs, boxes, sent_to)
        });
        let report = |Failure(error)| {
            let text = format!("{error}mapple: the old mapper stays for such launches\n");
            self.context.reporter.say_once(&text);
        };
        outcome.map_err(report).is_ok()
    }

    pub fn must_keep(&self, key: &LaunchKey, features: u64) -> bool {
        let (subject, features) = (self.subject(key), Features(features));
        self.context.coverage.is_some()
            || (self.context.recorder.is_some() && features.that_decline() != Features::default())
            || guarded(|| subject.decider.heeds(features))
    }

    pub fn may_bind_to_ranks(&self, key: &LaunchKey, points: u64) -> bool {
        guarded(|| destinations::may_bind_to_ranks(&self.subject(key).decider, points))
            && self.must_keep(key, Features::of(Feature::OnePointPerRank, true).0)
    }

    pub fn is_bound_to_ranks(&self, processors: &[u64]) -> bool {
        let nodes = processors.iter().map(|&id| self.context.topology.name(id).node);
        guarded(|| destinations::is_bound_to_ranks(&nodes.collect::<Vec<_>>()))
    }

    pub fn report_inlined(&self, key: &LaunchKey, parent: &[u8], processor: u64, is_misfit: bool) {
        let subject = self.subject(key);
        or_stop(|| {
            let decider = &subject.decider;
            if is_misfit {
                let error = decider.inlined_into_misfit(&String::from_utf8_lossy(parent));
                return Err(decider.mapper().policy().report(error).into());
            }
            subject.report(&decider.inlined());
            subject.report_seen(self.context.topology.name(processor).kind, Vec::new());
            Ok(())
        });
    }

    pub fn queue(&self, processor: u64) -> QueueState {
        guarded(|| self.queues.state(processor))
    }

    pub fn report_queue(&self, processor: u64, waiting: u64) -> bool {
        guarded(|| self.queues.report_length(processor, waiting))
    }

    pub fn begin_round(&self, processor: u64, ready: &[ReadyTask]) -> Box<AdmissionRound> {
        guarded(|| Box::new(self.queues.begin_round(processor, ready)))
    }

    fn subject(&self, key: &LaunchKey) -> Arc<Subject> {
        or_stop(|| locked(&self.subjects).get(key))
    }
}
