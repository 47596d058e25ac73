//! What is worth trying for a profiled program.

use std::collections::BTreeSet;

use mapple_core::rules::{Action, Directive, RegionFacts};
use mapple_core::{Choice, Kind, Mapper, Memory};
use mapple_record::profile::{Privilege, Profile, Requirement, Task};

use super::scopes::{Data, Scopes};
use super::start::Start;
use super::statement::{LayoutScope, Selection, Statement};
use super::text::DISTRIBUTIONS;
use super::{Change, Edit, Knob};
use crate::profile::{base_instance, has_own_layout, names};

struct Builder<'a> {
    profile: &'a Profile,
    start: &'a Start,
    mapper: &'a Mapper,
    is_checked: bool,
    scopes: Scopes<'a>,
    knobs: Vec<Knob>,
    layouts: Vec<LayoutScope>,
}

pub fn list(
    profile: &Profile,
    start: &Start,
    mapper: &Mapper,
    is_checked: bool,
) -> (Vec<Knob>, Vec<LayoutScope>) {
    let scopes = Scopes::new(profile);
    let (all, groups, costly) = (scopes.tasks.clone(), scopes.groups(), scopes.costly_tasks());
    let (everything, trees) =
        (Data { selector: Some("*".into()), uses: scopes.uses() }, scopes.trees());
    let mut builder = Builder {
        profile,
        start,
        mapper,
        is_checked,
        scopes,
        knobs: Vec::new(),
        layouts: Vec::new(),
    };

    builder.starting_file();
    builder.placement(&all, DISTRIBUTIONS.len());
    for group in groups.iter().filter(|group| (2..all.len()).contains(&group.len())) {
        builder.placement(group, DISTRIBUTIONS.len());
    }
    for &task in &costly {
        if all.len() > 1 {
            builder.placement(&[task], 2);
        }
        builder.scheduling(task);
    }
    builder.memories(&everything);
    let outer = builder.layout(&everything, None);
    for tree in &trees {
        if tree.uses.len() < everything.uses.len() {
            builder.memories(tree);
            builder.layout(tree, outer);
        }
        builder.scopes.parts(tree).iter().for_each(|part| builder.memories(part));
    }
    (builder.knobs, builder.layouts)
}

impl Builder<'_> {
    fn push(&mut self, options: impl IntoIterator<Item = Change>) {
        let options: Vec<_> = options.into_iter().collect();
        if !options.is_empty() {
            self.knobs.push(Knob { options, scale: Vec::new() });
        }
    }

    fn selectors(&self, directive: Directive, tasks: &[&Task], covers_all: bool) -> Vec<String> {
        if covers_all && !self.start.is_specific_about(directive) {
            return vec!["*".to_owned()];
        }
        tasks.iter().filter_map(|task| names::selector(&task.name)).collect()
    }

    fn selection(&self, directive: Directive, data: &Data<'_>) -> Selection {
        if let Some(selector) = &data.selector {
            // A rule for `*` would yield to the program's mapper.
            let must_name =
                directive == Directive::Layout && self.is_checked && self.has_own_layout(data);
            let tasks = self.selectors(directive, &data.tasks(), !must_name);
            return vec![(tasks, vec![selector.clone()])];
        }
        let by_task = data.uses.chunk_by(|a, b| a.0.name == b.0.name).map(|uses| {
            let indices = BTreeSet::from_iter(uses.iter().map(|at| at.1.index));
            (
                self.selectors(directive, &[uses[0].0], false),
                indices.iter().map(u32::to_string).collect(),
            )
        });
        by_task.collect()
    }

    fn has_own_layout(&self, data: &Data<'_>) -> bool {
        data.uses.iter().any(|(_, region)| has_own_layout(self.profile, region))
    }

    fn usable_kinds(&self, tasks: &[&Task]) -> Vec<Kind> {
        let is_usable = |kind: &Kind| tasks.iter().any(|task| task.variant_set().contains(*kind));
        self.profile.machine.kinds().iter().filter(is_usable).collect()
    }

    fn starting_file(&mut self) {
        let Start { statements, choices, .. } = self.start;
        for Choice { name, values, span, .. } in choices {
            let values: Vec<_> = values.iter().map(ToString::to_string).collect();
            let option = |pick: usize| {
                let mut reordered = values.clone();
                reordered[..=pick].rotate_right(1);
                let edit = Edit::Choose(*span, format!("choice({})", reordered.join(", ")));
                Change { label: format!("{name} = {}", values[pick]), edit }
            };
            let number = |pick: &usize| values[*pick].parse::<i64>().ok();
            let mut scale: Vec<_> =
                (0..values.len()).filter(|pick| number(pick).is_some()).collect();
            scale.sort_by_key(number);
            self.knobs.push(Knob { options: (1..values.len()).map(option).collect(), scale });
        }
        for (index, written) in statements.iter().enumerate() {
            let label = format!("no {}", written.statement);
            self.push([Change { label, edit: Edit::Remove(index) }]);
        }
    }

    fn placement(&mut self, tasks: &[&Task], distributions: usize) {
        let is_all = tasks.len() == self.scopes.tasks.len();
        let kinds = self.usable_kinds(tasks);
        let selectors = self.selectors(Directive::Task, tasks, is_all);
        let preferring = |first: &Kind| {
            let order = [first].into_iter().chain(kinds.iter().filter(|kind| *kind != first));
            let order: Vec<_> = order.map(|kind| kind.name()).collect();
            add(vec![Statement::new(Directive::Task, selectors.clone(), order.join(" "))])
        };
        self.push(kinds.iter().filter(|_| kinds.len() > 1).map(preferring));

        let launched: Vec<_> =
            tasks.iter().copied().filter(|task| task.has_index_launch()).collect();
        if launched.is_empty() {
            return;
        }
        let selectors = self.selectors(Directive::IndexTaskMap, &launched, is_all);
        let by = |function| {
            add(vec![Statement::new(Directive::IndexTaskMap, selectors.clone(), function)])
        };
        self.push(DISTRIBUTIONS.iter().take(distributions).map(|(name, _)| by(*name)));
        let selectors = self.selectors(Directive::LoadBalance, &launched, is_all);
        self.push([add(vec![Statement::new(Directive::LoadBalance, selectors, "")])]);
    }

    fn scheduling(&mut self, task: &Task) {
        let tasks = Vec::from_iter(names::selector(&task.name));
        let rule = |directive, answer: &str| Statement::new(directive, tasks.clone(), answer);
        if task.count > 1 {
            self.push(["1", "4"].map(|limit| add(vec![rule(Directive::Backpressure, limit)])));
        }
        if self.scopes.tasks.len() > 1 {
            self.push([add(vec![rule(Directive::Priority, "1")])]);
        }
        let collect =
            Statement { regions: vec!["*".to_owned()], ..rule(Directive::GarbageCollect, "") };
        if task.regions.iter().any(|region| region.privilege == Privilege::Reads) {
            self.push([add(vec![collect])]);
        }
    }

    fn memories(&mut self, data: &Data<'_>) {
        let (tasks, selection) = (data.tasks(), self.selection(Directive::Region, data));
        for kind in self.usable_kinds(&tasks) {
            let reached: Vec<_> = self.profile.memories_of(kind).collect();
            // The usual memory comes last, so that a larger input still fits.
            let usual = if kind == Kind::Gpu { Memory::Framebuffer } else { Memory::System };
            let option = |&memory: &Memory| {
                let answer =
                    if memory == usual { usual.to_string() } else { format!("{memory} {usual}") };
                add(Statement::for_each_of(
                    &selection,
                    Directive::Region,
                    Some(kind.name()),
                    &answer,
                ))
            };
            let options = reached.iter().filter(|_| reached.len() > 1).map(option);
            self.push(options);
        }
    }

    fn layout(&mut self, data: &Data<'_>, outer: Option<usize>) -> Option<usize> {
        let &(task, region) = data.uses.first()?;
        let (scope, words) = (self.layouts.len(), self.starting_layout(task, region));
        let selection = self.selection(Directive::Layout, data);
        let any = |holds: fn(&Requirement) -> bool| data.uses.iter().any(|at| holds(at.1));
        let base =
            if self.profile.own_mapper { base_instance(region).layout } else { Default::default() };
        // The word that departs from the base mapper comes first, unless the start has the other.
        let pair = |[usual, other]: [&'static str; 2], is_other: bool| {
            let is_swapped = words.contains(usual) || (is_other && !words.contains(other));
            if is_swapped { (usual, other) } else { (other, usual) }
        };
        let order = pair(["F_order", "C_order"], base.c_order);
        let interleaving = pair(["SOA", "AOS"], base.array_of_structs);
        let facets = [
            (order.0, order.1, any(|region| region.dimensions > 1)),
            (interleaving.0, interleaving.1, any(|region| region.fields > 1)),
            ("Private", "not Private", any(|region| region.privilege == Privilege::Reduces)),
            ("Exact", "not Exact", true),
            ("OwnFields", "not OwnFields", outer.is_none()),
        ];
        for (word, opposite, _) in facets.into_iter().filter(|facet| facet.2) {
            let answer = if words.contains(word) { opposite } else { word };
            let label =
                add(Statement::for_each_of(&selection, Directive::Layout, Some("*"), answer)).label;
            self.push([Change { label, edit: Edit::Flip { scope, word } }]);
        }
        self.layouts.push(LayoutScope { selection, words, outer });
        Some(scope)
    }

    fn starting_layout(&self, task: &Task, region: &Requirement) -> BTreeSet<String> {
        let rules = self.mapper.rules_for_task(&task.name, Some(0)).unwrap_or_default();
        let facts = RegionFacts { index: region.index, names: &region.names, kind: region.kind.0 };
        let matching = rules.for_region(Directive::Layout, facts, Memory::parse(&region.memory));
        let Some((rule, Action::Layout(layout))) =
            matching.first().map(|rule| (rule, rule.action()))
        else {
            return BTreeSet::new();
        };
        let text = format!("{layout}{}", rule.new_instances());
        let extras =
            [rule.own_fields().then_some("OwnFields"), rule.is_private().then_some("Private")];
        let words = text.split(' ').chain(extras.into_iter().flatten());
        // Over the program's mapper these two mean something only if the rule has them.
        let written = &self.mapper.policy().source().text()[rule.span().range()];
        let is_written =
            |word: &str| written.split([' ', ',', ';']).any(|it| it.eq_ignore_ascii_case(word));
        let counts = |word: &&str| {
            !["SOA", "F_order"].contains(word) || (self.profile.own_mapper && is_written(word))
        };
        words.filter(counts).map(String::from).collect()
    }
}

fn add(statements: Vec<Statement>) -> Change {
    let label = statements.iter().map(Statement::to_string).collect::<Vec<_>>().join("; ");
    Change { label, edit: Edit::Add(statements) }
}
