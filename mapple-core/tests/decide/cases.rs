//! A random file with the facts of one launch and one requirement, as Legion could give them.

use std::fmt;
use std::sync::Arc;

use mapple_core::decide::{
    AttemptFailure, Base, Demands, InstancePlan, LaunchFacts, Privilege, RequirementFacts, Role,
    Source, Storage, Subject, Variant,
};
use mapple_core::rules::{Directive, Layout, Operation};
use mapple_core::{Kind, KindSet, Machine, Memory};
use proptest::bool::weighted;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use crate::files::{self, Line, TAG};
use crate::support::mapper;

#[derive(Clone)]
pub struct Case {
    pub lines: Vec<Line>,
    pub nodes: i64,
    pub launch: LaunchFacts,
    pub requirement: RequirementFacts,
}

impl fmt::Debug for Case {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { lines, nodes, launch, requirement } = self;
        write!(out, "\n{}on {nodes} nodes\n{launch:?}\n{requirement:?}", files::text(lines))
    }
}

impl Case {
    pub fn subject(&self) -> Subject {
        let machine = Machine::new(self.nodes, &[(Kind::Cpu, 3), (Kind::Gpu, 2)]).unwrap();
        let mapper = Arc::new(mapper(&files::text(&self.lines), machine));
        Subject::new(mapper, "t", self.launch.clone()).unwrap()
    }

    pub fn planned(&self) -> (Subject, InstancePlan) {
        let subject = self.subject();
        let instance_plan = subject.plan_instances(self.requirement.clone());
        (subject, instance_plan)
    }

    pub fn line(&self, number: usize) -> &Line {
        &self.lines[number - 1]
    }

    /// The numbers of the lines that select the launch and its requirement, worked out apart from
    /// the core. `places` are the kind and the memory.
    pub fn matching(&self, directive: Directive, places: &[&str]) -> Vec<usize> {
        let RequirementFacts { index, names, .. } = &self.requirement;
        let matches = |line: &Line| {
            let selects_launch = match self.launch.operation {
                Some(operation) => line.task == operation.name(),
                None => ["t", "t*", "*"].contains(&line.task) || places.contains(&line.task),
            };
            let selects_region = match line.region {
                "" | "*" => true,
                "tile" | "gr*" => !names.is_empty(),
                number => number == index.to_string(),
            };
            (line.directive == directive && selects_launch && selects_region)
                && (["", "*"].contains(&line.place) || places.contains(&line.place))
                && (!line.is_conditional || self.launch.tag == Some(TAG))
        };
        (1..=self.lines.len()).filter(|&number| matches(self.line(number))).collect()
    }
}

/// Why the first attempts fail, from `dice`. Only making an instance can be impossible, and a
/// virtual mapping never fails.
pub fn failures(instance_plan: &InstancePlan, count: usize, dice: u64) -> Vec<AttemptFailure> {
    let tried =
        instance_plan.attempts.iter().take_while(|attempt| attempt.source != Source::Virtual);
    let fail = |(turn, attempt): (usize, &mapple_core::decide::Attempt)| {
        let roll = dice.rotate_right(2 * turn as u32) % 4;
        match attempt.source {
            Source::Shared | Source::Valid => AttemptFailure::Missed,
            _ if attempt.spare_eighths > 0 && roll >= 2 => AttemptFailure::Missed,
            _ if roll == 0 => AttemptFailure::Impossible("ordering".to_owned()),
            _ => AttemptFailure::Full(4096),
        }
    };
    tried.take(count).enumerate().map(fail).collect()
}

prop_compose! {
    fn launch()(
        operation in prop::option::weighted(0.2, select(Operation::ALL)),
        tag in select(&[None, Some(0), Some(TAG), Some(TAG)]),
        [is_index, has_regions] in any::<[bool; 2]>(),
        rare in prop::array::uniform10(weighted(0.12)),
        (variants, leaf, replicable) in (1..4_u8, 0..4_u8, 0..4_u8),
    ) -> LaunchFacts {
        let mut facts = LaunchFacts::default();
        (facts.operation, facts.tag, facts.is_index) = (operation, tag, is_index);
        facts.base = if rare[0] { Base::Program } else { Base::Default };
        facts.is_swapped_in = rare[1];
        if operation.is_none() {
            facts.is_top_level = rare[2] && !is_index;
            facts.is_concurrent = rare[3] && is_index;
            facts.is_must_epoch = rare[4] && !facts.is_top_level;
            facts.is_local_function = rare[5] && !is_index && !facts.is_top_level;
            (facts.waits_on_barrier, facts.arrives_on_barrier) = (rare[6], rare[7]);
            facts.has_regions = has_regions;
            facts.has_nothing_to_collect = !has_regions;
            facts.has_collective_region = rare[8] && has_regions;
            facts.reduces_or_outputs = rare[9] && has_regions;
            facts.variants = KindSet(variants);
            facts.leaf_variants = KindSet(variants & leaf);
            facts.replicable_variants = KindSet(variants & replicable);
        }
        facts
    }
}

prop_compose! {
    fn demands()(
        storage in prop::option::weighted(0.3, select(&[Storage::Affine, Storage::Affine, Storage::Compact, Storage::Virtual])),
        forbidden_orders in prop_oneof![2 => Just(0), 1 => 0..15_u8],
        most_alignment in prop::option::weighted(0.2, select(&[2, 64])),
    ) -> Demands {
        let mut demands = Demands::default();
        (demands.storage, demands.forbidden_orders) = (storage, forbidden_orders);
        demands.most_alignment = most_alignment;
        demands
    }
}

fn roles(operation: Option<Operation>) -> &'static [Role] {
    match operation {
        None => &[Role::Access, Role::Access, Role::Access, Role::Output, Role::Shared],
        Some(Operation::Copy) => {
            &[Role::CopySource, Role::CopyEnd, Role::Indirect, Role::Restricted]
        }
        Some(Operation::Partition) => &[Role::Partition],
        Some(_) => &[Role::Access],
    }
}

prop_compose! {
    fn requirement(operation: Option<Operation>)(
        (index, dimensions, is_named, is_gpu) in (0..2_u32, 1..4_u32, any::<bool>(), any::<bool>()),
        role in select(roles(operation)),
        privilege in select(&[Privilege::Read, Privilege::Read, Privilege::Write, Privilege::Reduce]),
        variant in select(&[Variant::Leaf, Variant::Leaf, Variant::Inner, Variant::Mixed]),
        demands in prop::collection::vec(demands(), 1..3),
        reach in subsequence(&[Memory::ZeroCopy, Memory::Registered, Memory::Socket], 0..=3),
        capacities in prop::array::uniform4(1..5_u64),
        is_usually_virtual in prop::option::weighted(0.1, any::<bool>()),
        rare in prop::array::uniform10(weighted(0.2)),
    ) -> RequirementFacts {
        let mut facts = RequirementFacts::on_any_machine(if is_gpu { Kind::Gpu } else { Kind::Cpu });
        (facts.index, facts.dimensions, facts.role) = (index, dimensions, role);
        facts.names = ["tile", "grid"].iter().filter(|_| is_named).map(|name| name.to_string()).collect();
        facts.privilege = if role == Role::Output { Privilege::Write } else { privilege };
        facts.reach = facts.usual_memory.into_iter().chain(reach).zip(capacities).collect();
        facts.is_exclusive = !rare[0] && role != Role::Shared;
        let shared = Layout { c_order: rare[1], ..Layout::default() };
        facts.shared_instance =
            (!facts.is_exclusive && is_named && role == Role::Access).then_some((facts.usual_memory, shared));
        (facts.needs_mapping, facts.is_crowded) = (rare[2], rare[3]);
        facts.may_have_pending_reductions = rare[4] || rare[5];
        if operation.is_none() {
            (facts.variant, facts.demands) = (variant, demands);
            (facts.demands_memory, facts.is_colocated) = (rare[6], rare[7]);
            facts.is_tagged_virtual = rare[8] && rare[9];
            facts.is_usually_virtual = is_usually_virtual.filter(|_| role == Role::Access && facts.is_exclusive);
        }
        facts
    }
}

fn case(directives: &[Directive], most: usize) -> impl Strategy<Value = Case> + use<> {
    let facts = launch().prop_flat_map(|launch| (requirement(launch.operation), Just(launch)));
    (files::lines(directives, most), 1..3_i64, facts).prop_map(|(mut lines, nodes, facts)| {
        let (requirement, launch) = facts;
        launch.operation.inspect(|&operation| files::for_operation(&mut lines, operation));
        Case { lines, nodes, launch, requirement }
    })
}

/// With every statement.
pub fn of_launches() -> impl Strategy<Value = Case> {
    case(Directive::ALL, 16)
}

/// With the statements that bear on a requirement.
pub fn of_requirements() -> impl Strategy<Value = Case> {
    use Directive::{Backpressure, GarbageCollect, Layout, Region};
    case(&[Region, Region, Layout, Layout, GarbageCollect, GarbageCollect, Backpressure], 10)
}
