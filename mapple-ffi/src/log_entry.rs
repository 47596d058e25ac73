//! What `-mapple:log` says of a task or an operation.

use mapple_core::decide::internal::destinations::is_placed;
use mapple_core::decide::{self, Placing, Schedule};
use mapple_core::rules::{Directive, Layout};
use mapple_record::KindName;
use mapple_record::log::{self, Author, Event, version_name};

use crate::convert::{path_text, text_if_any};
use crate::shared::{Outcome, RegionOutcome};
use crate::subject::Subject;

pub struct Entry<'a> {
    pub subject: &'a Subject,
    pub placing: &'a Placing,
}

impl Entry<'_> {
    pub fn mapping(&self, outcome: &Outcome, schedule: &Schedule) -> Event {
        let (decider, topology) = (&self.subject.decider, &self.subject.context.topology);
        let first = topology.name(outcome.processors[0]);
        let mut indexes = Vec::new();
        for index in outcome.processors.iter().map(|&id| topology.name(id).index as u32) {
            indexes.extend((!indexes.contains(&index)).then_some(index));
        }
        let rule = self.mapping_line().or(self.placing.kind.as_ref().map(|(_, rule)| rule.line));
        let mapping = log::Mapping {
            parent: (!self.subject.key.is_top_level).then(|| path_text(&outcome.path)),
            order: (!self.subject.key.is_top_level).then_some(outcome.order),
            point: outcome.point.clone(),
            launch: if self.subject.key.is_index { outcome.bounds.clone() } else { Vec::new() },
            tag: Some(outcome.tag),
            from: topology.find(outcome.launched_from).map(|it| log::Processor {
                kind: KindName(it.kind),
                node: it.node as u32,
                index: it.index as u32,
            }),
            processor: log::Processor {
                kind: KindName(first.kind),
                node: first.node as u32,
                index: indexes.remove(0),
            },
            alternatives: indexes,
            rule,
            by: Some(self.author(rule.is_some(), false)),
            yielded_rules: decider.yielded_lines(),
            provenance: text_if_any(&outcome.provenance),
            regions: outcome.regions.iter().map(|region| self.region(region)).collect(),
        };
        let (name, mapper) = (decider.name().to_owned(), version_name(self.subject.key.version));
        if decider.facts().operation.is_some() {
            return Event::Operation(log::Operation { operation: name, mapping, mapper });
        }
        let winner = |directive| decider.acting_rules().of(directive).next().map(|rule| rule.line);
        let followed = |directive, is_followed: bool| winner(directive).filter(|_| is_followed);
        Event::Task(log::Task {
            task: name,
            mapping,
            variant: Some(log::Variant {
                id: outcome.variant,
                leaf: outcome.is_leaf,
                inner: outcome.is_inner,
            }),
            priority: outcome.priority,
            priority_rule: winner(Directive::Priority),
            priority_by: Some(self.author(decider.has(Directive::Priority), false)),
            backpressure_rule: followed(Directive::Backpressure, schedule.limit.is_some()),
            balance_rule: followed(
                Directive::LoadBalance,
                schedule.balances || schedule.is_unbalanced,
            ),
            replicate_rule: followed(
                Directive::ControlReplicate,
                !schedule.replica_nodes.is_empty(),
            ),
            mapper,
        })
    }

    pub fn sharding(&self) -> Event {
        let rule = self.mapping_line();
        Event::Sharding(log::Sharding {
            launch: self.subject.decider.name().to_owned(),
            is_index: self.subject.key.is_index,
            rule,
            by: self.author(rule.is_some(), false),
            mapper: version_name(self.subject.key.version),
        })
    }

    fn mapping_line(&self) -> Option<usize> {
        let placement = self.placing.placement.as_ref()?;
        is_placed(&self.subject.decider, self.placing).then_some(placement.rule.line)
    }

    fn author(&self, is_ruled: bool, is_remapped: bool) -> Author {
        let is_program = self.subject.decider.facts().base == decide::Base::Program;
        match (is_ruled, is_program && !is_remapped) {
            (true, _) => Author::Rule,
            (_, true) => Author::Program,
            _ => Author::Default,
        }
    }

    fn region(&self, region: &RegionOutcome) -> log::Region {
        let ruling = region.ruling;
        let layout = Layout { exact: ruling.is_exact, ..region.layout.into() };
        let own_fields = if ruling.has_own_fields { " OwnFields" } else { "" };
        let private = if ruling.is_private { " Private" } else { "" };
        let line = |line: u32| (line > 0).then_some(line as usize);
        log::Region {
            index: region.index,
            memory: region.memory.name().to_owned(),
            memory_rule: line(ruling.memory),
            memory_by: Some(self.author(ruling.memory > 0, ruling.is_remapped)),
            layout: region.memory.facts().map(|_| format!("{layout}{own_fields}{private}")),
            layout_rule: line(ruling.layout),
            layout_by: Some(self.author(ruling.layout > 0, false)),
            collect_rule: line(ruling.collect),
            untracked: region.is_untracked,
            asked: (region.fields > 0).then(|| log::Asked {
                bounds: region.bounds.clone(),
                subregion: region.is_subregion,
                fields: region.fields,
                all_fields: region.all_fields,
                reduces: region.reduces,
                tag: region.tag,
            }),
            instance: (region.serial != 0).then(|| log::Instance {
                id: region.serial,
                bounds: region.held_bounds.clone(),
                fields: region.held_fields,
                root: region.holds_root,
                collection: region.has_collection.then_some(region.collection),
            }),
            yielded_rules: [ruling.yielded_memory, ruling.yielded_layout]
                .into_iter()
                .filter_map(line)
                .collect(),
        }
    }
}
