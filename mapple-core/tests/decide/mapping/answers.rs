//! Answers the steps of one callback at random, and keeps what was said.

use mapple_core::decide::internal::instances::{InstanceFacts, InstanceKey};
use mapple_core::decide::internal::mapping::{
    Answer, BaseAnswer, GroupFacts, Mapping, MappingFacts, Notice, RankFacts, Requirement, Step,
};
use mapple_core::decide::internal::memories::MemoryFacts;
use mapple_core::decide::internal::reductions::Event;
use mapple_core::decide::{AttemptFailure, Base, Demands, Role, Source, Subject, Variant};
use mapple_core::rules::Operation;
use mapple_core::{Kind, Processor};
use proptest::prelude::{Rng, RngExt};

use crate::cases::Case;
use crate::memories::machine;

/// The parent and order of every launch.
pub const PLACE: (u64, u64) = (1, 5);
pub const MOST_STEPS: usize = 300;

pub fn key_of(number: u32) -> InstanceKey {
    InstanceKey { id: number.into(), tree: 9, bytes: 8 }
}

pub struct Dialogue {
    pub facts: MappingFacts,
    /// The last is `Finish` or `Fail`, and has no answer.
    pub steps: Vec<(Step, Answer)>,
    /// By number. The first is the virtual one.
    pub instances: Vec<InstanceFacts>,
    pub reach: Vec<MemoryFacts>,
    /// For each requirement.
    pub has_pending: Vec<bool>,
    pub colocated: Vec<u32>,
    pub notices: Vec<Notice>,
}

fn requirement(index: u32, role: Role, random: &mut impl Rng) -> Requirement {
    let privilege = if role == Role::Output { 2 } else { random.random_range(0..4) };
    let is_simultaneous = random.random_bool(0.1);
    Requirement {
        index,
        role,
        tree: index.into(),
        dimensions: 2,
        fields: vec![0, 1],
        has_access: role != Role::Access || random.random_bool(0.9),
        has_no_access_flag: random.random_bool(0.2),
        is_read_only: privilege < 2 || role == Role::CopySource,
        operator: i32::from(privilege == 3 && !matches!(role, Role::CopySource | Role::Partition)),
        is_exclusive: !is_simultaneous,
        is_simultaneous,
        ..Requirement::default()
    }
}

impl Dialogue {
    pub fn hold(case: &Case, random: &mut impl Rng) -> Self {
        Self::hold_for(&case.subject(), case, random)
    }

    pub fn hold_for(subject: &Subject, case: &Case, random: &mut impl Rng) -> Self {
        Self::hold_on(RankFacts::default(), subject, case, random)
    }

    /// `earlier` is what other callbacks have left on the rank.
    pub fn hold_on(
        earlier: RankFacts,
        subject: &Subject,
        case: &Case,
        random: &mut impl Rng,
    ) -> Self {
        let kind = case.requirement.kind;
        let roles: &[Role] = match case.launch.operation {
            None => &[Role::Access, Role::Access, Role::Access, Role::Output]
                [..random.random_range(0..=4)],
            Some(Operation::Copy) => &[Role::CopySource, Role::CopyEnd],
            Some(Operation::Partition) => &[Role::Partition],
            Some(_) => &[Role::Access],
        };
        let facts = MappingFacts {
            requirements: (0..)
                .zip(roles)
                .map(|(at, &role)| requirement(at, role, random))
                .collect(),
            is_over_subclass: case.launch.base == Base::Default && random.random_bool(0.3),
            has_replicated_parent: random.random(),
            has_parent_on_gpu: kind == Kind::Gpu,
            place: PLACE,
            ..MappingFacts::default()
        };
        let has_pending: Vec<_> = roles.iter().map(|_| random.random_bool(0.3)).collect();
        let mut rank = RankFacts {
            has_layouts: true,
            has_region_rules: true,
            sees_every_mapping: random.random(),
            memories: machine(),
            ..earlier
        };
        for (tree, _) in (0..).zip(&has_pending).filter(|it| *it.1) {
            rank.reductions.learn(tree, 1, Event::Operator(1));
        }
        let reached: &[usize] = if kind == Kind::Gpu { &[2, 3, 4] } else { &[1, 4, 5] };
        let mut dialogue = Self {
            facts: facts.clone(),
            steps: Vec::new(),
            instances: vec![InstanceFacts::default()],
            reach: reached.iter().map(|&at| machine()[at]).collect(),
            has_pending,
            notices: Vec::new(),
            colocated: if random.random_bool(0.2) { vec![0, 2] } else { Vec::new() },
        };
        let (mut mapping, mut answer) = (Mapping::new(subject, &mut rank, facts), Answer::Nothing);
        loop {
            let step = mapping.next(subject, &mut rank, answer).clone();
            dialogue.notices.extend(mapping.take_notices());
            answer = dialogue.answer(&step, case, random);
            dialogue.steps.push((step.clone(), answer.clone()));
            assert!(dialogue.steps.len() < MOST_STEPS, "it does not end: {step:?}");
            if matches!(step, Step::Finish(_) | Step::Fail(_)) {
                return dialogue;
            }
        }
    }

    pub fn base(&self) -> Option<&BaseAnswer> {
        self.steps
            .iter()
            .find_map(|it| if let Answer::Base(base) = &it.1 { Some(base) } else { None })
    }

    fn instance(
        &mut self,
        memory: MemoryFacts,
        fields: Vec<u32>,
        is_marked: bool,
    ) -> InstanceFacts {
        let number = self.instances.len() as u32;
        let (memory, is_in_reach) = (Some(memory), self.reach.contains(&memory));
        let facts = InstanceFacts {
            number,
            memory,
            fields,
            is_marked,
            is_normal: true,
            is_in_reach,
            ..InstanceFacts::default()
        };
        self.instances.push(facts.clone());
        facts
    }

    fn answer(&mut self, step: &Step, case: &Case, random: &mut impl Rng) -> Answer {
        let anywhere = machine()[random.random_range(1..6)];
        match step {
            Step::ListMemory(_) => Answer::Keys(Vec::new()),
            Step::Identify(numbers) => Answer::Keys(numbers.iter().copied().map(key_of).collect()),
            Step::ListValid(_) => {
                let count = random.random_range(0..3);
                let instance = |_| {
                    self.instance(
                        anywhere,
                        vec![0, random.random_range(0..2)],
                        random.random_bool(0.3),
                    )
                };
                Answer::Instances((0..count).map(instance).collect())
            }
            Step::ListBaseChoice(at) if self.facts.requirements[*at].role == Role::CopySource => {
                Answer::Instances(vec![InstanceFacts::default()])
            }
            Step::ListBaseChoice(_) => Answer::Instances(vec![self.instance(
                anywhere,
                vec![0, 1],
                random.random_bool(0.1),
            )]),
            Step::ListNames(_) => Answer::Names(case.requirement.names.clone()),
            Step::ListColocations => Answer::Colocations(vec![self.colocated.clone()]),
            Step::FindPendingReductions(at) => Answer::Whether(self.has_pending[*at]),
            Step::ListConstraints => Answer::Constraints(Vec::new()),
            Step::AcquirePools => Answer::Whether(false),
            Step::Describe(_) => Answer::Group(GroupFacts {
                processor: Processor { kind: case.requirement.kind, node: 0, index: 0 },
                variant: Variant::Leaf,
                demands: vec![Demands::default()],
                demanded_memory: None,
                base_memory: (case.launch.base == Base::Default).then_some(self.reach[0]),
                reach: self.reach.clone(),
                base_layout: None,
                has_holes: false,
                renews_reductions: false,
            }),
            Step::AskBase { .. } => {
                let may_move = case.launch.base == Base::Program && case.launch.operation.is_none();
                Answer::Base(BaseAnswer {
                    is_moved: may_move && random.random(),
                    ..BaseAnswer::default()
                })
            }
            Step::Try(attempt) if random.random_bool(0.6) => Answer::Instances(vec![match attempt
                .candidates
                .first()
            {
                Some(&number) => self.instances[number as usize].clone(),
                None => self.instance(machine()[attempt.memory as usize - 1], vec![0, 1], false),
            }]),
            Step::Try(attempt) if attempt.source == Source::Asked => {
                Answer::Failed(AttemptFailure::Full(64))
            }
            Step::Try(_) => Answer::Failed(AttemptFailure::Missed),
            Step::ShapeOutput(..) | Step::StartOver | Step::Finish(_) | Step::Fail(_) => {
                Answer::Nothing
            }
        }
    }
}
