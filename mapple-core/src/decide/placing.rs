//! Where a launch goes: `IndexTaskMap`, `SingleTaskMap` and `Task`.

use rustc_hash::FxHashSet;

use super::verdict::judge_first;
use super::{Decided, Objection, Subject, Verdict, deal_members};
use crate::rules::{Directive, Keyword, Rule, TaskSelector};
use crate::{Kind, KindSet, Launch, LaunchInputs, PassedOver, Placement, Processor, Report};

/// Who chooses a launch's processors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placing {
    /// The function that does. Without one, the base mapper chooses.
    pub placement: Option<Placement>,
    /// Where no function places the launch, the kind that a `Task` rule holds the base mapper to.
    pub kind: Option<(Kind, Rule)>,
    /// Whether the function may give a point a set of processors.
    pub has_sets: bool,
    /// The launch's bounds.
    pub launch: Launch,
    pub(super) parent: Option<Processor>,
    pub(super) inputs: LaunchInputs,
}

impl Placing {
    /// The kinds that the rules send it to; none if the base mapper chooses.
    pub fn kinds(&self) -> KindSet {
        match (&self.placement, &self.kind) {
            (_, Some((kind, _))) => KindSet::of(*kind),
            (Some(placement), _) => placement.plan.kinds(),
            _ => KindSet::default(),
        }
    }
}

/// What is known of one launch besides its bounds.
#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    /// For `task.parent`.
    pub parent: Option<Processor>,
    /// Its shards are in many places, for which that processor stands.
    pub has_replicated_parent: bool,
    /// The parent's absolute point and its launch; `None` if it is a single task.
    pub parent_point: Option<(Vec<i64>, Launch)>,
    /// As for [`Subject::place`].
    pub colors: Vec<Option<Vec<i64>>>,
    /// Those of a concurrent launch that does not fill its bounds.
    pub points: Option<Vec<Vec<i64>>>,
}

impl Subject {
    /// `colors` has the colour of each requirement's region, and may be empty if no rule reads them.
    pub fn place(
        &self,
        launch: &Launch,
        parent: Option<Processor>,
        colors: Vec<Option<Vec<i64>>>,
    ) -> Result<Decided<Placing>, Report> {
        self.place_in(launch, Surroundings { parent, colors, ..Surroundings::default() })
    }

    /// Like [`Self::place`], with all that a run knows.
    #[doc(hidden)]
    pub fn place_in(
        &self,
        launch: &Launch,
        surroundings: Surroundings,
    ) -> Result<Decided<Placing>, Report> {
        let Surroundings { parent, has_replicated_parent, parent_point, colors, points } =
            surroundings;
        let parent = parent.filter(|_| !self.facts.is_top_level);
        let (tag, depth) = (self.facts.tag.unwrap_or(0), Some(self.facts.depth()));
        let inputs = LaunchInputs { tag, colors, depth, parent_point };
        let volume = points.as_ref().map_or(launch.volume(), |points| points.len() as u64);
        let mut passed_over = Vec::new();
        let placement = if self.facts.is_local_function || launch.volume() == 0 {
            None
        } else {
            let task = crate::TaskFacts { parent, ..self.task_facts() };
            self.mapper.place_with(&self.acting, &task, &inputs, launch, &mut passed_over)?
        };
        let mut verdicts = self.judge_mappings(placement.as_ref(), &passed_over, launch);
        let placement = placement.filter(|placement| {
            let objection = self
                .against_shared_processors(placement, points.as_deref())
                .or_else(|| self.against_leaving(placement, parent, has_replicated_parent));
            if objection.is_some() {
                let own = verdicts
                    .iter()
                    .position(|it| it.rule.task_span() == placement.rule.task_span());
                let verdict = Verdict::new(&placement.rule, objection.clone());
                match own {
                    Some(at) => verdicts[at] = verdict,
                    None => verdicts.push(verdict),
                }
            }
            objection.is_none()
        });
        verdicts.extend(placement.as_ref().and_then(|it| self.spare_entries(it)));
        let mapping = self.mapping_directive().into();
        verdicts.extend(self.left_alone(|it| it == Keyword::Task || it == mapping));
        // The tasks of a must-epoch launch get their kind first, and keep it.
        let kind = match &placement {
            Some(placement) if !self.facts.is_must_epoch => {
                self.judge_kinds_beside(placement, &mut verdicts);
                None
            }
            _ => {
                let (kind, rule) = self.mapper.kind(&self.task_facts(), &self.acting)?;
                if rule.is_none() {
                    judge_first(self.acting.of(Directive::Task), &mut verdicts, |_| {
                        let hint = "give the top-level task a rule of its own";
                        Some(
                            self.objection("has a variant for none of these kinds", hint)
                                .expected(true),
                        )
                    });
                }
                match (rule, self.against_too_few(kind, volume)) {
                    (Some(_), Some(objection)) => {
                        judge_first(self.acting.of(Directive::Task), &mut verdicts, |_| {
                            Some(objection)
                        });
                        None
                    }
                    _ => rule.map(|rule| (kind, rule.clone())),
                }
            }
        };
        let has_sets = placement.as_ref().is_some_and(|placement| placement.plan.may_give_sets());
        let value = Placing { placement, kind, has_sets, launch: launch.clone(), parent, inputs };
        Ok(Decided { value, verdicts })
    }

    /// The priority that a rule gives a point, in absolute coordinates.
    pub fn priority(
        &self,
        placing: &Placing,
        kind: Kind,
        point: &[i64],
    ) -> Result<Option<i32>, Report> {
        let Placing { parent, inputs, launch, .. } = placing;
        let rule = self.acting.of(Directive::Priority).next();
        rule.map(|rule| self.mapper.priority(rule, kind, *parent, inputs, launch, point))
            .transpose()
    }

    /// The rule is followed, but a header that was read as an entry would have shifted every owner.
    fn spare_entries(&self, placement: &Placement) -> Option<Verdict> {
        let (name, length, used) = placement.plan.longer_table()?;
        let objection = self.objection(
            &format!("reads only the first {used} of the {length} entries of the table `{name}`"),
            "if its first line is a count, or a header such as the `0` that pandas writes, remove that line",
        );
        Some(Verdict::new(&placement.rule, Some(objection)))
    }

    /// Legion ends the job if two points of a concurrent launch get one processor.
    fn against_shared_processors(
        &self,
        placement: &Placement,
        points: Option<&[Vec<i64>]>,
    ) -> Option<Objection> {
        let (plan, machine) = (&placement.plan, self.mapper.machine());
        let volume = points.map_or(plan.launch().volume(), |points| points.len() as u64);
        let processors: i64 = Kind::ALL.iter().map(|&it| machine.processors(it)).sum();
        let collides = || {
            let points = points.map_or_else(|| plan.launch().points().collect(), <[_]>::to_vec);
            let targets = points.iter().filter_map(|at| plan.target(plan.owner(at)));
            let dealt = deal_members(&targets.collect::<Vec<_>>());
            dealt.iter().collect::<FxHashSet<_>>().len() < dealt.len()
        };
        let is_alone = self.facts.is_concurrent && !self.facts.is_must_epoch;
        (is_alone && (volume > processors as u64 || collides())).then(|| {
            let base = self.base_name();
            self.objection(
                &format!(
                    "is in a concurrent launch that would have two points on one processor, so \
                     {base} places it"
                ),
                "give each of its points a processor of its own",
            )
        })
    }

    fn against_too_few(&self, kind: Kind, points: u64) -> Option<Objection> {
        let (machine, base) = (self.mapper.machine(), self.base_name());
        let processors = machine.processors(kind) as u64;
        let runs_at_once = self.facts.is_concurrent || self.facts.is_must_epoch;
        (runs_at_once && points > processors).then(|| {
            self.objection(
                &format!(
                    "has more points that run at once than there are {kind} processors, so {base} \
                     chooses its kind"
                ),
                "put first a kind that has a processor for each of its points",
            )
        })
    }

    fn judge_mappings(
        &self,
        placement: Option<&Placement>,
        passed_over: &[PassedOver],
        launch: &Launch,
    ) -> Vec<Verdict> {
        let is_same = |one: &Rule, other: &Rule| one.task_span() == other.task_span();
        let chosen_kind = || Some(self.mapper.kind(&self.task_facts(), &self.acting).ok()?.0);
        let judge = |rule: &Rule| {
            let objection = if let Some(passed) =
                passed_over.iter().find(|passed| is_same(&passed.rule, rule))
            {
                let kind = passed.kind;
                self.objection(
                    &format!("has no {kind} variant, so this rule is passed over for it"),
                    "map it into `task.machine`, which has the kind that the task can run on",
                )
            } else if matches!(rule.task(), TaskSelector::Kind(kind) if Some(*kind) != chosen_kind())
            {
                return None;
            } else if let Some(placement) = placement {
                return if !is_same(&placement.rule, rule) {
                    Some(Verdict::lost(rule, &placement.rule))
                } else {
                    // `place_epoch` has the last word on a must-epoch launch.
                    (!self.facts.is_must_epoch).then(|| Verdict::new(rule, None))
                };
            } else if self.facts.is_local_function {
                self.objection(
                    "is a local function task, so it runs beside its parent",
                    "remove the rule, or launch the task in the ordinary way",
                )
                .expected(!rule.names_task())
            } else if launch.volume() == 0 || self.facts.is_top_level {
                // No point is left to place, or the rule is a pattern, which spares the top-level task.
                return None;
            } else {
                self.objection("is not placed by this rule", "check its selector")
            };
            Some(Verdict::new(rule, Some(objection)))
        };
        self.acting.of(self.mapping_directive()).filter_map(judge).collect()
    }

    /// A function's processor is final, so a `Task` rule counts only as far as the two agree.
    fn judge_kinds_beside(&self, placement: &Placement, verdicts: &mut Vec<Verdict>) {
        let chosen = self.mapper.kind(&self.task_facts(), &self.acting);
        let rules = self.acting.of(Directive::Task);
        if chosen.is_ok_and(|(kind, rule)| rule.is_some() && placement.plan.kinds().contains(kind))
        {
            judge_first(rules, verdicts, |_| None);
        } else {
            verdicts.extend(rules.map(|rule| Verdict::lost(rule, &placement.rule)));
        }
    }
}
