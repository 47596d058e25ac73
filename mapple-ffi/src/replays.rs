//! Whether Legion may replay a launch, and what the run says of the rules that a replay bypasses.

use mapple_core::decide::internal::traces::Form;
use mapple_core::decide::internal::{Obstacle, ReplayTerms};

use crate::guard::guarded;
use crate::launch::Launch;
use crate::shared::{Appetite, LaunchKey, Memoizing, Operation, Place, Recording};
use crate::traces::Traced;

pub fn memoize(launch: &Launch, sent_to: u64, place: Place) -> Memoizing {
    guarded(|| {
        let (terms, subject) = (launch.replay_terms(sent_to), &launch.subject);
        if launch.context().traits.may_swap && subject.decider.facts().reduces_or_outputs {
            launch.context().traces.with(place, |it| it.trace.may_reduce = true);
        }
        let Some(line) = terms.any_line() else {
            return Memoizing { allows: true, recording: Recording::default() };
        };
        let (traces, for_memory) = (&launch.context().traces, terms.collection.or(terms.limit));
        let Some((key, stage, is_endless)) = traces.with(place, |Traced { trace, pass, key }| {
            (key, pass.stage(), for_memory.is_some() && trace.record(pass.number))
        }) else {
            subject.note(&format!(
                "a replay would bypass {}, so a trace with its tasks is mapped afresh each time; add \
                 -lg:no_physical_tracing, or Legion also records it each time, ever more slowly",
                subject.rule_at(line)
            ));
            return Memoizing { allows: false, recording: Recording::default() };
        };
        let endless = for_memory.filter(|_| is_endless).map(|line| (line, Obstacle::NeverReplayed));
        if let Some((line, obstacle)) = terms.obstacle.or(endless) {
            subject.obstruct(key, line, obstacle);
        }
        let is_open = !traces.is_obstructed(key);
        if let Some(line) = terms.limit.filter(|_| is_open && terms.allows(stage)) {
            subject.note(&format!(
                "{} limits a trace's tasks while Legion records them; a replay has the same \
                 instances, and no limit",
                subject.rule_at(line)
            ));
        }
        if let Some(line) =
            terms.tag.filter(|_| is_open && subject.key.operation != Operation::Task)
        {
            subject.note(&format!(
                "a replay keeps what {} decided for `{}`, and may not show that a tag differs",
                subject.rule_at(line),
                subject.decider.name()
            ));
        }
        let trace = if is_open && for_memory.is_some() { key } else { 0 };
        Memoizing {
            allows: is_open && terms.allows(stage),
            recording: Recording { trace, stage: stage as u8 },
        }
    })
}

pub fn report_traced(launch: &Launch, sent_to: u64, place: Place, key: &LaunchKey) {
    guarded(|| {
        let (now, subject) = ((key.tag, key.provenance), &launch.subject);
        let first = |Traced { trace, pass, .. }: Traced<'_>| {
            let is_placed = pass.form == Form::Physical && place.order != u64::MAX;
            is_placed.then(|| trace.first_seen(place.order - pass.first, now))
        };
        let Some(first) = launch.context().traces.with(place, first).flatten() else { return };
        let rules = subject.decider.rules();
        let differs = match launch.replay_terms(sent_to) {
            ReplayTerms { tag: None, .. } => return,
            _ if first.0 != now.0 && rules.reads_tag() => "tag",
            _ if first.1 != now.1 && rules.reads_provenance() => "source line",
            _ => return,
        };
        launch.context().reporter.say_once(&format!(
            "mapple: warning: `{}` has another {differs} than in the first pass of its trace. A \
             replay keeps the decisions that were recorded, whatever {} would say now; give such \
             passes a trace each, or add -lg:no_physical_tracing\n",
            subject.decider.name().escape_debug(),
            subject.rule_at(launch.replay_terms(sent_to).tag.unwrap_or_default())
        ));
    });
}

pub fn report_appetite(launch: &Launch, sent_to: u64, recording: Recording, of: Appetite) {
    guarded(|| {
        let obstacle =
            if of == Appetite::Pools { Obstacle::LimitsPools } else { Obstacle::LimitsParents };
        if let Some(((trace, _), line)) =
            recording.of_trace().zip(launch.schedule_on(sent_to).replay.limit)
        {
            launch.subject.obstruct(trace, line, obstacle);
        }
    });
}
