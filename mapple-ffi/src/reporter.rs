//! Gathers warnings, verdicts and sightings on the first rank, so that a job says each thing once.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};

use mapple_core::decide::{Outcome, Verdict};
use mapple_core::{Kind, Mapper, Policy, Sighting, Usage};

use crate::guard::{locked, print};
use crate::messages::{News, Notice, Outbox, RuleId};
use crate::shared::Operation;

const UNREACHED: &str = "mapple: note: this program was linked without Mapple's `--wrap` flags, so rules \
    reach only tasks of mapper ID 0; link with `pkg-config --libs mapple` to reach the others\n";

#[derive(Default)]
struct Gathered {
    heard: HashSet<Notice>,
    usage: Usage,
    declined: BTreeMap<RuleId, String>,
}

pub struct Reporter {
    outbox: Arc<Outbox>,
    gathered: Mutex<Gathered>,
}

impl Reporter {
    pub fn new(outbox: Arc<Outbox>) -> Self {
        let usage = if outbox.ranks == 1 { Usage::unsharded() } else { Usage::default() };
        Self { outbox, gathered: Mutex::new(Gathered { usage, ..Gathered::default() }) }
    }

    pub fn say_once(&self, text: &str) {
        if !text.is_empty() {
            self.notice(Notice::Warning(text.to_owned()));
        }
    }

    pub fn report(&self, version: u64, policy: &Policy, verdicts: &[Verdict]) {
        for verdict in verdicts {
            let rule = (version, verdict.rule.span().start);
            match (&verdict.outcome, verdict.diagnostic()) {
                (Outcome::Declined(objection), Some(warning)) if objection.is_expected => {
                    if self.is_settled(rule) {
                        continue;
                    }
                    let warning = warning.with_note("this rule had no effect anywhere in the run");
                    let text = policy.report(warning).render(false);
                    locked(&self.gathered).declined.insert(rule, text.clone());
                    self.notice(Notice::Declined(rule, text));
                }
                (_, Some(warning)) => {
                    self.say_once(&policy.report(warning).render(false));
                    self.notice(Notice::Accounted(rule));
                }
                (Outcome::Followed, _) => self.notice(Notice::Accounted(rule)),
                _ => {}
            }
        }
    }

    fn is_settled(&self, rule: RuleId) -> bool {
        let gathered = locked(&self.gathered);
        gathered.declined.contains_key(&rule) || gathered.heard.contains(&Notice::Accounted(rule))
    }

    pub fn notice(&self, notice: Notice) {
        let gathered = &mut *locked(&self.gathered);
        let is_new = match &notice {
            Notice::Sighting { operation, task, is_index, kind, regions, provenance } => {
                let (usage, kind) = (&mut gathered.usage, Kind::ALL[usize::from(*kind)]);
                let (is_index, regions) = (*is_index, regions.clone());
                let sighting = Sighting { task: task.clone(), is_index, kind, regions };
                let operation = Operation { repr: *operation }.named();
                let is_new = match operation {
                    Some(operation) => usage.record_operation(operation, &sighting),
                    None => usage.record(&sighting),
                };
                provenance.as_ref().is_some_and(|it| usage.record_provenance(task, operation, it))
                    || is_new
            }
            _ => !gathered.heard.contains(&notice) && gathered.heard.insert(notice.clone()),
        };
        match notice {
            _ if !is_new => {}
            _ if self.outbox.rank != 0 => self.outbox.tell(&News::Notice(notice)),
            Notice::Warning(text) => print(&text),
            Notice::Declined(rule, text) => drop(gathered.declined.entry(rule).or_insert(text)),
            _ => {}
        }
    }

    /// Warns of the rules that matched nothing, or that could apply to nothing that they matched.
    pub fn finish(&self, version: u64, mapper: &Mapper, reaches_every_mapper: bool) {
        let gathered = locked(&self.gathered);
        let unmatched = gathered.usage.unmatched_in_force(mapper).render(false);
        let declined = gathered.declined.range((version, 0)..=(version, usize::MAX));
        let idle =
            declined.filter(|(rule, _)| !gathered.heard.contains(&Notice::Accounted(**rule)));
        let mut warnings: Vec<_> = idle.map(|(_, text)| text.clone()).collect();
        drop(gathered);
        let may_be_unreached = !reaches_every_mapper && unmatched.contains("matched no task");
        warnings.push(unmatched);
        warnings.extend(may_be_unreached.then(|| UNREACHED.to_owned()));
        warnings.iter().for_each(|text| self.say_once(text));
    }
}
