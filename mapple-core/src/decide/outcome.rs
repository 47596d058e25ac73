//! What became of a requirement's rules, and what to say when no attempt works.

use super::instance_plan::{Exemption, Unusable, can_collect, memories};
use super::verdict::judge_first;
use super::{
    Attempt, InstancePlan, Objection, Privilege, RequirementFacts, Source, Subject, Verdict,
};
use crate::rules::{Directive, RegionSelector, Rule};
use crate::{Diagnostic, Memory};

/// Why an attempt did not work.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AttemptFailure {
    /// There was no such instance, or no room to spare for one.
    Missed,
    /// The memory has no room for this many bytes.
    Full(u64),
    /// Legion can make no instance that meets the constraint with this name.
    Impossible(String),
}

impl Subject {
    /// Judges the rules, given why the first attempts failed; the next one worked. If none is left,
    /// or there never was one to try, the error says why. `place` is such as "CPU 0 on node 1".
    pub fn report_outcome(
        &self,
        plan: &InstancePlan,
        failures: &[AttemptFailure],
        place: &str,
    ) -> Result<Vec<Verdict>, Box<Diagnostic>> {
        let judgement =
            Judgement { subject: self, plan, failures, region: region_name(&plan.facts) };
        let winner = plan.attempts.get(failures.len());
        if winner.is_none() && (plan.is_strict || !plan.attempts.is_empty()) {
            return Err(Box::new(judgement.failure(place)));
        }
        let mut verdicts = judgement.judge_memories(winner);
        judgement.judge_layouts(winner, &mut verdicts);
        judgement.judge_collection(winner, &mut verdicts);
        let memory = winner.and_then(|attempt| attempt.memory).or(plan.facts.usual_memory);
        verdicts.extend(self.left_alone_for(&plan.facts, memory));
        Ok(verdicts)
    }
}

fn region_name(facts: &RequirementFacts) -> String {
    let name = facts.names.first().map(|name| format!(" (`{name}`)")).unwrap_or_default();
    format!("region {}{name}", facts.index)
}

struct Judgement<'a> {
    subject: &'a Subject,
    plan: &'a InstancePlan,
    failures: &'a [AttemptFailure],
    region: String,
}

impl Judgement<'_> {
    fn objection(&self, predicate: &str, hint: &str) -> Objection {
        self.subject.objection(&predicate.replace("REGION", &self.region), hint)
    }

    fn rules(&self, directive: Directive, memory: Option<Memory>) -> Vec<&Rule> {
        self.subject.matching(directive, &self.plan.facts, memory)
    }

    /// Why no rule but a `VIRTUAL` one can apply, if that is so.
    fn without_instance(&self, winner: Option<&Attempt>, rule: &Rule) -> Option<Objection> {
        let is_loud = rule.names_task() && rule.statement.directive == Directive::Region;
        let (predicate, hint) = match self.plan.exemption {
            Some(Exemption::Restricted) => {
                ("is restricted to the instance that REGION has", "acquire the region first")
            }
            Some(Exemption::VariantIsVirtual) => (
                "has a variant that demands a virtual mapping of REGION",
                "write the rule for the tasks that it launches",
            ),
            None if winner.is_none_or(|attempt| attempt.source != Source::Virtual) => return None,
            _ => ("maps REGION virtually", "give it a memory in a `Region` rule that has its name"),
        };
        Some(self.objection(predicate, hint).expected(!is_loud))
    }

    fn judge_memories(&self, winner: Option<&Attempt>) -> Vec<Verdict> {
        let rules = self.rules(Directive::Region, None);
        let mut verdicts = Vec::new();
        if let Some(exemption) = self.plan.exemption {
            judge_first(rules, &mut verdicts, |rule| {
                let agrees = memories(rule).any(|memory| memory == Memory::Virtual);
                self.without_instance(winner, rule)
                    .filter(|_| !agrees || exemption == Exemption::Restricted)
            });
        } else if let Some(followed) = winner.and_then(|attempt| attempt.memory_rule.as_ref()) {
            let is_followed = |rule: &Rule| {
                (rule.task_span(), rule.region_span())
                    == (followed.task_span(), followed.region_span())
            };
            let elsewhere =
                self.against_sharing(winner, |attempt, memory, _| attempt.memory == memory);
            let judge = |rule: &Rule| match is_followed(rule) {
                true => Verdict::new(rule, elsewhere.clone()),
                false => Verdict::lost(rule, followed),
            };
            verdicts.extend(rules.into_iter().map(judge));
        } else {
            judge_first(rules, &mut verdicts, |_| {
                Some(self.against_larger_memory(winner).unwrap_or_else(|| {
                    let (problem, hint) = self.problem("");
                    let base = self.subject.base_name();
                    self.subject.objection(&format!("{problem}; {base} chooses instead"), &hint)
                }))
            });
        }
        verdicts
    }

    fn judge_layouts(&self, winner: Option<&Attempt>, verdicts: &mut Vec<Verdict>) {
        let facts = &self.plan.facts;
        let memory = winner.and_then(|attempt| attempt.memory).or(facts.usual_memory);
        judge_first(self.rules(Directive::Layout, memory), verdicts, |rule| {
            let is_alike = |attempt: &Attempt, _, layout: crate::rules::Layout| {
                let wanted = attempt.shapes[0].layout;
                (wanted.array_of_structs, wanted.compact)
                    == (layout.array_of_structs, layout.compact)
                    && (wanted.c_order == layout.c_order || facts.dimensions == 1)
                    && wanted.alignment <= layout.alignment
            };
            self.without_instance(winner, rule)
                .or_else(|| self.against_sharing(winner, is_alike))
                .or_else(|| {
                    winner?.conflict.map(|(predicate, hint)| self.objection(predicate, hint))
                })
        });
    }

    fn judge_collection(&self, winner: Option<&Attempt>, verdicts: &mut Vec<Verdict>) {
        let facts = &self.plan.facts;
        judge_first(self.rules(Directive::GarbageCollect, None), verdicts, |rule| {
            let (predicate, hint) = if let Some(objection) = self.without_instance(winner, rule) {
                return Some(objection);
            } else if facts.privilege != Privilege::Read {
                let is_write = facts.privilege == Privilege::Write;
                let predicate = if is_write { "writes REGION" } else { "reduces into REGION" };
                (predicate, "`GarbageCollect` frees only read-only instances")
            } else if !can_collect(facts) {
                ("shares REGION with other tasks", "`GarbageCollect` needs exclusive coherence")
            } else if facts.may_have_pending_reductions {
                if self.rules(Directive::Region, None).is_empty()
                    && let Some(objection) = self.against_larger_memory(winner)
                {
                    return Some(objection);
                }
                ("may be the first to read what was reduced into REGION", FLUSH_FIRST)
            } else {
                return None;
            };
            let is_by_name =
                matches!(rule.region(), RegionSelector::Index(_) | RegionSelector::Name(_));
            let objection = self.objection(&format!("{predicate}, so it is not collected"), hint);
            Some(objection.expected(!is_by_name))
        });
    }

    /// For an instance that went to a memory that neither a rule nor the base mapper chose.
    fn against_larger_memory(&self, winner: Option<&Attempt>) -> Option<Objection> {
        let memory = winner.filter(|attempt| attempt.memory_rule.is_none())?.memory?;
        let predicate = format!(
            "may be the first to read what was reduced into REGION, so Legion must keep that \
             instance; it goes to {memory}, which has more room"
        );
        Some(self.objection(&predicate, FLUSH_FIRST))
    }

    fn against_sharing(
        &self,
        winner: Option<&Attempt>,
        agrees: impl Fn(&Attempt, Option<Memory>, crate::rules::Layout) -> bool,
    ) -> Option<Objection> {
        let attempt = winner.filter(|attempt| attempt.source == Source::Shared)?;
        let (memory, layout) = self.plan.facts.shared_instance?;
        (!agrees(attempt, memory, layout)).then(|| {
            self.objection(
                "shares REGION with simultaneous coherence, so it takes the instance that is in use",
                "give all the tasks that share it the same rules",
            )
        })
    }

    fn failure(&self, place: &str) -> Diagnostic {
        let (problem, hint) = self.problem(&format!(" on {place}"));
        let last = self.plan.attempts.last();
        let layout = last.and_then(|attempt| attempt.layout_rule.as_ref());
        let is_impossible = matches!(self.failures.last(), Some(AttemptFailure::Impossible(_)));
        let rule = (layout.filter(|_| is_impossible))
            .or(self.rules(Directive::Region, None).first().copied())
            .or(layout)
            .or(self.plan.collect_rule.as_ref())
            .or_else(|| self.subject.all_rules().next());
        Diagnostic::error(
            rule.map(Rule::span).unwrap_or_default(),
            self.subject.sentence(&problem),
            hint,
        )
    }

    /// What kept the requirement from the listed memories, and a hint.
    fn problem(&self, place: &str) -> (String, String) {
        let (plan, region) = (self.plan, &self.region);
        let mut tried: Vec<_> = (plan.unusable.iter())
            .map(|&(_, memory, reason)| format!("{memory} ({})", describe(reason)))
            .collect();
        for (attempt, failure) in plan.attempts.iter().zip(self.failures) {
            let memory = attempt.memory.or(plan.facts.usual_memory);
            let memory = memory.map_or("its usual memory", Memory::name);
            if attempt.source == Source::Asked && *failure != AttemptFailure::Missed {
                let is_full = matches!(failure, AttemptFailure::Full(_));
                let entry =
                    format!("{memory} ({})", if is_full { "full" } else { "no such layout" });
                tried.extend((!tried.contains(&entry)).then_some(entry));
            }
        }
        let tried = tried.join(", ");
        match self.failures.iter().rfind(|failure| **failure != AttemptFailure::Missed) {
            Some(AttemptFailure::Full(bytes)) => (
                format!("is out of memory: {bytes} bytes for {region}{place}; tried {tried}"),
                self.ways_to_make_room(),
            ),
            Some(AttemptFailure::Impossible(constraint)) => (
                format!(
                    "cannot have its layout for {region}: no instance meets the {constraint} constraint"
                ),
                "loosen the variant's layout constraints, or the `Layout` rule".to_owned(),
            ),
            _ => {
                let has = |wanted: fn(Unusable) -> bool| {
                    plan.unusable.iter().any(|entry| wanted(entry.2))
                };
                let hint = if has(|reason| reason == Unusable::AgainstVariant) {
                    "list the memory that the variant demands, or change its constraints"
                } else if has(|reason| reason != Unusable::OutOfReach) {
                    "add a memory such as SYSMEM or ZCMEM to the list"
                } else {
                    "list a memory that this kind of processor reaches"
                };
                (
                    format!("has no usable memory for {region}{place}; tried {tried}"),
                    hint.to_owned(),
                )
            }
        }
    }

    /// Leaves out the statements that the task has already.
    fn ways_to_make_room(&self) -> String {
        let subject = self.subject;
        let lacking = [Directive::GarbageCollect, Directive::Backpressure]
            .into_iter()
            .filter(|&directive| subject.facts.operation.is_none() && !subject.has(directive));
        let lacking: Vec<_> = lacking.map(|directive| format!("`{directive}`")).collect();
        let add = if lacking.is_empty() {
            String::new()
        } else {
            format!("add {}, ", lacking.join(" and "))
        };
        format!("list another memory, {add}or give Legion more (-ll:csize, -ll:fsize, -ll:zsize)")
    }
}

const FLUSH_FIRST: &str =
    "have a task or inline mapping read the region first, in a memory that holds it all";

fn describe(reason: Unusable) -> &'static str {
    match reason {
        Unusable::OutOfReach => "out of reach",
        Unusable::AgainstVariant => "against the variant's constraints",
        Unusable::NotForPartitions => "not for a partition",
        Unusable::NeedsInstance(why) => why,
    }
}
