//! What `-mapple:log` says of a task or an operation.

use mapple_core::rules::{Directive, Layout};
use mapple_core::{Kind, decide};
use serde_json::{Value, json};

use crate::log::version_name;
use crate::shared::{Memory, Record, RegionRecord};
use crate::subject::Ruled;

pub struct Entry<'a> {
    pub subject: &'a Ruled,
    pub placing: &'a decide::Placing,
    /// Whether a function chose its processor.
    pub is_placed: bool,
}

impl Entry<'_> {
    pub fn write_mapping(&self, record: &Record, schedule: &decide::Schedule) {
        self.write(|| {
            let (decider, target) = (&self.subject.decider, &record.target);
            let kind = Kind::from(target.kind);
            let rule = self.mapping_line().or(self.placing.kind.as_ref().map(|(_, rule)| rule.line));
            let regions: Vec<_> = record.regions.iter().map(|region| self.region(region)).collect();
            let event = if decider.facts().operation.is_some() { "operation" } else { "task" };
            let mut line = json!({
                "event": event,
                event: decider.name(),
                "point": record.point,
                "processor": {"kind": kind.name(), "node": target.node, "index": target.processors[0]},
                "alternatives": target.processors[1..],
                "rule": rule,
                "by": self.author(rule.is_some(), false),
                "regions": regions,
            });
            if event == "task" {
                let winner = |directive| decider.rules().of(directive).next().map(|rule| rule.line);
                let followed = |directive, is_followed: bool| winner(directive).filter(|_| is_followed);
                line["priority"] = json!(record.priority);
                line["priority_rule"] = json!(winner(Directive::Priority));
                line["priority_by"] = json!(self.author(decider.has(Directive::Priority), false));
                line["backpressure_rule"] = json!(followed(Directive::Backpressure, schedule.limit.is_some()));
                line["balance_rule"] = json!(followed(Directive::LoadBalance, schedule.balances));
                line["replicate_rule"] = json!(followed(Directive::ControlReplicate, !schedule.replica_nodes.is_empty()));
            }
            line
        });
    }

    pub fn write_sharding(&self) {
        self.write(|| {
            json!({
                "event": "sharding",
                "launch": self.subject.decider.name(),
                "is_index": self.subject.key.is_index,
                "rule": self.mapping_line(),
                "by": self.author(self.is_placed, false),
            })
        });
    }

    fn write(&self, event: impl FnOnce() -> Value) {
        let Some(log) = &self.subject.context.log else { return };
        let mut event = event();
        event["mapper"] = json!(version_name(self.subject.key.version));
        log.write(&event);
    }

    fn mapping_line(&self) -> Option<usize> {
        Some(self.placing.placement.as_ref().filter(|_| self.is_placed)?.rule.line)
    }

    fn author(&self, is_ruled: bool, is_remapped: bool) -> &'static str {
        let is_program = self.subject.decider.facts().base == decide::Base::Program;
        match (is_ruled, is_program && !is_remapped) {
            (true, _) => "rule",
            (_, true) => "program",
            _ => "default",
        }
    }

    fn region(&self, region: &RegionRecord) -> Value {
        let ruling = region.ruling;
        let layout = Layout { exact: ruling.is_exact, ..region.layout.into() };
        let own_fields = if ruling.has_own_fields { " OwnFields" } else { "" };
        let private = if ruling.is_private { " Private" } else { "" };
        let line = |line: u32| (line > 0).then_some(line);
        json!({
            "index": region.index,
            "memory": region.memory.named().map_or("OTHER", |memory| memory.name()),
            "memory_rule": line(ruling.memory),
            "memory_by": self.author(ruling.memory > 0, ruling.is_remapped),
            "layout": (region.memory != Memory::Virtual).then(|| format!("{layout}{own_fields}{private}")),
            "layout_rule": line(ruling.layout),
            "layout_by": self.author(ruling.layout > 0, false),
            "collect_rule": line(ruling.collect),
        })
    }
}
