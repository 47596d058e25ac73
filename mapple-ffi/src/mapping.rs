//! Passes the steps of one callback from the core to C++, and the answers back.

use std::mem::take;
use std::sync::Arc;

use mapple_core::decide::internal::{Obstacle, inlining, mapping as core};
use mapple_core::decide::{self, AttemptFailure, Variant, inventory};
use mapple_core::rules::Directive;
use mapple_core::{Diagnostic, Kind, Span};

use crate::convert::requirement;
use crate::guard::{Failure, locked, or_stop};
use crate::shared::*;
use crate::subject::{Decisions, Subject};

pub struct Mapping {
    subject: Arc<Subject>,
    decisions: Arc<Decisions>,
    steps: core::Mapping,
    /// Which requirements need an instance.
    needs_instances: Vec<bool>,
    /// The key of the trace that is recording it, or 0.
    trace: u64,
}

impl Mapping {
    pub fn new(
        subject: Arc<Subject>,
        decisions: Arc<Decisions>,
        from: MappingFacts,
        tags: inventory::Tags,
    ) -> Self {
        let MappingFacts {
            task,
            is_shard,
            is_over_subclass,
            has_replicated_parent,
            is_out_of_reach,
            is_waiting,
            has_valid_instances,
            place,
            recording,
            ..
        } = from;
        let facts = core::MappingFacts {
            requirements: from.requirements.into_iter().map(|it| requirement(it, tags)).collect(),
            has_parent_on_gpu: subject.context.topology.name(from.parent).kind == Kind::Gpu,
            is_over_unrelated_mapper: tags == inventory::Tags::Own,
            task,
            is_shard,
            is_over_subclass,
            has_replicated_parent,
            is_out_of_reach,
            is_waiting,
            has_valid_instances,
            place: (place.parent, place.order),
            recording: recording.of_trace().filter(|&(trace, _)| {
                subject.decider.has(Directive::GarbageCollect)
                    && !subject.context.traces.is_obstructed(trace)
            }),
        };
        let needs_instances = facts.requirements.iter().map(|it| it.needs_instance()).collect();
        let steps =
            core::Mapping::new(&subject.decider, &mut locked(&subject.context.facts), facts);
        Self { steps, subject, decisions, needs_instances, trace: recording.trace }
    }

    pub fn next(&mut self, answer: &mut Answer, step: &mut Step) {
        or_stop(|| {
            let (answer, subject) = (self.read(answer), &*self.subject);
            self.steps.next(&subject.decider, &mut locked(&subject.context.facts), answer);
            for notice in self.steps.take_notices() {
                match notice {
                    core::Notice::Verdicts(verdicts, features) => {
                        subject.report_with(&verdicts, features)
                    }
                    core::Notice::Seen(kind, names) => subject.report_seen(kind, names),
                    core::Notice::Weighed(fits) => self.report_weight(fits),
                    core::Notice::Moved => subject.report(
                        subject
                            .decider
                            .moved_from_its_instances(&self.decisions.placing)
                            .as_slice(),
                    ),
                }
            }
            self.write(self.steps.last_step().expect("it has just given one"), step)
        });
    }

    fn report_weight(&self, fits: bool) {
        let subject = &self.subject;
        let rule = subject.decider.acting_rules().of(Directive::GarbageCollect).next();
        match rule.map(|rule| rule.line) {
            Some(line) if fits => subject.note(&format!(
                "{} frees no copy in a trace that has room for them all, so that Legion can replay it",
                subject.rule_at(line)
            )),
            Some(line) => subject.obstruct(self.trace, line, Obstacle::MustCollect),
            None => {}
        }
    }

    fn read(&self, answer: &mut Answer) -> core::Answer {
        use core::Step as S;
        match self.steps.last_step() {
            Some(S::Try(_)) if answer.instances.is_empty() => core::Answer::Failed(
                match (take(&mut answer.constraint), take(&mut answer.lacking_bytes)) {
                    (constraint, _) if !constraint.is_empty() => {
                        AttemptFailure::Impossible(constraint)
                    }
                    (_, 0) => AttemptFailure::Missed,
                    (_, bytes) => AttemptFailure::Full(bytes),
                },
            ),
            Some(S::ListValid(_) | S::ListBaseChoice(_) | S::Try(_)) => {
                core::Answer::Instances(answer.instances.drain(..).map(Into::into).collect())
            }
            Some(S::ListMemory(_) | S::Identify(_)) => {
                core::Answer::Keys(answer.keys.drain(..).map(Into::into).collect())
            }
            Some(S::ListNames(_)) => core::Answer::Names(take(&mut answer.names)),
            Some(S::ListColocations) => core::Answer::Colocations(
                answer.colocations.drain(..).map(|it| it.indexes).collect(),
            ),
            Some(S::ListConstraints) => {
                let constrained = |Constrained { task, name, kind, dimensions, demands }| {
                    let (kind, demands) = (kind.named()?, (&demands).into());
                    Some(inlining::Constrained { task, name, kind, dimensions, demands })
                };
                core::Answer::Constraints(
                    answer.constraints.drain(..).filter_map(constrained).collect(),
                )
            }
            Some(S::FindPendingReductions(_) | S::AcquirePools) => {
                core::Answer::Whether(answer.is_so)
            }
            Some(S::Describe(_)) => core::Answer::Group(self.group(&answer.group)),
            Some(S::AskBase { .. }) => {
                let Answer { is_aborted, is_moved, has_other_variant, .. } = *answer;
                let misfits = take(&mut answer.misfits);
                let features = inventory::Features(answer.features_of_base);
                self.subject.report_base(features);
                core::Answer::Base(core::BaseAnswer {
                    is_aborted,
                    is_moved,
                    has_other_variant,
                    misfits,
                    untracked: take(&mut answer.untracked),
                    features,
                })
            }
            Some(S::ShapeOutput(..) | S::StartOver | S::Finish(_) | S::Fail(_)) | None => {
                core::Answer::Nothing
            }
        }
    }

    fn group(&self, from: &GroupFacts) -> core::GroupFacts {
        core::GroupFacts {
            processor: self.subject.context.topology.name(from.processor),
            variant: match (from.is_leaf, from.is_inner) {
                (true, _) => Variant::Leaf,
                (_, true) => Variant::Inner,
                _ => Variant::Mixed,
            },
            demands: from.demands.iter().map(Into::into).collect(),
            demanded_memory: from.demands_memory.then_some(from.demanded_memory),
            base_memory: from.base_memory.facts(),
            reach: from.reach.iter().filter_map(|memory| memory.facts()).collect(),
            base_layout: from.has_base_layout.then(|| from.base_layout.as_base()),
            has_holes: from.has_holes,
            renews_reductions: from.renews_reductions,
        }
    }

    /// The fields that the action has no use for keep what they had.
    fn write(&self, from: &core::Step, step: &mut Step) -> Result<(), Failure> {
        use core::Step as S;
        let numbers = |places: &[usize]| places.iter().map(|&at| at as u32).collect();
        let is_listing = matches!(from, S::ListValid(_) | S::ListBaseChoice(_));
        let Subject { decider, context, .. } = &*self.subject;
        step.needs_layouts =
            is_listing && self.steps.reads_layouts(decider, context.traits.has_layouts);
        step.needs_bounds = match from {
            S::ListBaseChoice(_) => core::Mapping::reads_bounds(decider),
            S::Describe(_) => core::Mapping::reads_holes(decider),
            _ => false,
        };
        step.assignments.clear();
        let (action, requirement) = match from {
            S::ListValid(at) => (Action::ListValid, *at),
            S::ListBaseChoice(at) => (Action::ListBaseChoice, *at),
            S::ListNames(at) => (Action::ListNames, *at),
            S::ListColocations => (Action::ListColocations, 0),
            S::ListConstraints => (Action::ListConstraints, 0),
            S::FindPendingReductions(at) => (Action::FindPendingReductions, *at),
            S::AcquirePools => (Action::AcquirePools, 0),
            S::StartOver => (Action::StartOver, 0),
            S::ListMemory(memory) => {
                step.attempt.memory = *memory;
                (Action::ListMemory, 0)
            }
            S::Identify(instances) => {
                step.candidates.clone_from(instances);
                (Action::Identify, 0)
            }
            S::Describe(members) => {
                step.members = numbers(members);
                (Action::Describe, members[0])
            }
            S::AskBase { offers, taken } => {
                (step.assignments, step.members) = (assignments(offers), numbers(taken));
                (Action::AskBase, 0)
            }
            S::Try(attempt) => {
                write_attempt(attempt, step);
                (Action::Try, 0)
            }
            S::ShapeOutput(at, attempt) => {
                write_attempt(attempt, step);
                (Action::ShapeOutput, *at)
            }
            S::Finish(done) => {
                (step.assignments, step.selection) =
                    (assignments(&done.assignments), self.selection(done));
                (Action::Finish, 0)
            }
            S::Fail(error) => return Err(self.failure(error)),
        };
        (step.action, step.requirement) = (action, requirement as u32);
        Ok(())
    }

    fn selection(&self, from: &core::Selection) -> Selection {
        let line = |line: Option<usize>| line.unwrap_or(0) as u32;
        let ruling = |(it, &needs_instance): (&core::Ruling, _)| Ruling {
            needs_instance,
            memory: line(it.memory),
            layout: line(it.layout),
            collect: line(it.collect),
            yielded_memory: line(it.yielded_memory),
            yielded_layout: line(it.yielded_layout),
            is_exact: it.shape.layout.exact,
            has_own_fields: it.shape.has_own_fields,
            is_private: it.shape.is_private,
            is_remapped: it.is_remapped,
        };
        Selection {
            rulings: from.rulings.iter().zip(&self.needs_instances).map(ruling).collect(),
            tracked: from.assignments.iter().map(|it| it.requirement as u32).collect(),
            untracked: from.untracked.iter().map(|&at| at as u32).collect(),
            is_repeatable: from.is_repeatable,
            repeats_target: from.repeats_target,
        }
    }

    fn failure(&self, error: &Diagnostic) -> Failure {
        if error.span == Span::default() {
            let notes: String = error.notes.iter().map(|note| format!("\n  {note}")).collect();
            return Failure::new(format!("{}; {}{notes}", error.message, error.hint));
        }
        self.subject.decider.mapper().policy().report(error.clone()).into()
    }
}

fn write_attempt(from: &core::Try, step: &mut Step) {
    step.attempt = Attempt {
        sharing: match from.sharing {
            core::Sharing::Anyone => Sharing::Anyone,
            core::Sharing::AsModels => Sharing::AsModels,
            core::Sharing::Later => Sharing::Later,
            core::Sharing::Nobody => Sharing::Nobody,
        },
        source: match from.source {
            decide::Source::Shared => Source::Shared,
            decide::Source::Valid => Source::Valid,
            decide::Source::AllFields => Source::AllFields,
            decide::Source::Enclosing => Source::Enclosing,
            _ => Source::Asked,
        },
        memory: from.memory,
        shapes: from.shapes.iter().map(Into::into).collect(),
        redop: from.operator,
        is_tight: from.is_tight,
        asks_for_order: from.asks_for_order,
        spare_bytes: from.spare_bytes,
        reserved_bytes: from.reserved_bytes,
        collection: from.collection.into(),
    };
    step.candidates.clone_from(&from.candidates);
    step.models.clone_from(&from.models);
}

fn assignments(from: &[core::Assignment]) -> Vec<Assignment> {
    let assignment = |it: &core::Assignment| Assignment {
        requirement: it.requirement as u32,
        instances: it.instances.clone(),
    };
    from.iter().map(assignment).collect()
}
