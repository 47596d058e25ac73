//! Plans, as sharding and slicing use them.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use mapple_core::{Call, Launch, Owner, Placement, Plan, format_tuple};

use crate::bridge::ffi::{ShardTable, Slices, Target};
use crate::guard::{Failure, guarded, or_stop, print};
use crate::job::Shared;
use crate::task::{TaskPolicy, rule_number};

pub struct LaunchPlan {
    job: Arc<Shared>,
    version: u64,
    task: Arc<str>,
    rule: u32,
    plan: Option<Arc<Plan>>,
}

/// One mapping function, ready for any launch. It lives as long as the job, so it holds no mapper.
pub struct Planner {
    job: Arc<Shared>,
    version: u64,
    task: Arc<str>,
    rule: u32,
    call: Call,
}

/// The same on every rank, since they run one program.
pub fn fingerprint(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// `bounds` is a lower corner and then an upper one.
pub fn launch_within(bounds: &[i64]) -> Result<Launch, Failure> {
    let (low, high) = bounds.split_at(bounds.len() / 2);
    let extent = |(&low, &high): (&i64, &i64)| high.saturating_sub(low).saturating_add(1).max(0);
    Ok(Launch::new(low, &low.iter().zip(high).map(extent).collect::<Vec<_>>())?)
}

impl LaunchPlan {
    pub fn new(task: &TaskPolicy, placement: Option<Placement>) -> Self {
        Self {
            job: Arc::clone(&task.job),
            version: task.version,
            task: Arc::clone(&task.name),
            rule: placement.as_ref().map_or(0, |placement| rule_number(&placement.rule)),
            plan: placement.map(|placement| placement.plan),
        }
    }

    #[inline]
    fn plan(&self) -> &Plan {
        self.plan.as_deref().expect("a rule places the launch")
    }

    pub fn rule(&self) -> u32 {
        self.rule
    }

    pub fn shard(&self, corners: &[i64], table: &ShardTable, out: &mut [u32]) {
        guarded(|| {
            let (plan, (low, high)) = (self.plan(), corners.split_at(corners.len() / 2));
            let (starts, shards) = (&table.starts[..], &table.shards[..]);
            let among_several = |owner: Owner| {
                let Some(target) = plan.target(owner) else { return 0 };
                let choices = &shards[starts[target.node as usize] as usize
                    ..starts[target.node as usize + 1] as usize];
                choices[target.processors[0] as usize % choices.len()]
            };
            let only = |owner: Owner| shards.get(plan.node(owner) as usize).copied().unwrap_or(0);
            match out {
                _ if starts.len() != shards.len() + 1 => {
                    plan.owners_within(low, high, out, among_several)
                }
                [shard] => *shard = only(plan.owner(low)),
                // Shard N is usually on node N, and without the table the loop vectorises.
                _ if out.len() >= shards.len()
                    && (0..).zip(shards).all(|(n, &shard)| n == shard) =>
                {
                    plan.owners_within(low, high, out, |owner| {
                        (plan.node(owner) as i32).max(0) as u32
                    })
                }
                _ => plan.owners_within(low, high, out, only),
            }
        });
    }

    pub fn target(&self, point: &[i64]) -> Target {
        or_stop(|| {
            self.plan()
                .target(self.plan().owner(point))
                .map(Target::from)
                .ok_or_else(|| self.fault(point))
        })
    }

    pub fn slices(&self, boxes: &[i64]) -> Slices {
        or_stop(|| {
            if self.plan().may_print() {
                self.print(boxes)?;
            }
            let mut slices = Slices::default();
            let mut numbers = HashMap::new();
            self.visit_slices(boxes, |low, high, owner| {
                let number = *numbers.entry(owner).or_insert_with(|| {
                    slices.targets.extend(self.plan().target(owner).map(Target::from));
                    slices.targets.len() as u32 - 1
                });
                slices.owners.push(number);
                slices.corners.extend(low.iter().chain(high));
            })?;
            Ok(slices)
        })
    }

    pub fn visit_slices(
        &self,
        boxes: &[i64],
        mut visit: impl FnMut(&[i64], &[i64], Owner),
    ) -> Result<(), Failure> {
        let rank = self.plan().launch().rank();
        boxes.chunks_exact(2 * rank).try_for_each(|corners| {
            self.plan()
                .slices(&corners[..rank], &corners[rank..], &mut visit)
                .map_err(|point| self.fault(&point))
        })
    }

    /// Stops after the first point that faults, whose output is the most useful.
    fn print(&self, boxes: &[i64]) -> Result<(), Failure> {
        for corners in boxes.chunks_exact(2 * self.plan().launch().rank()) {
            for point in launch_within(corners)?.points() {
                let evaluation = self.plan().evaluate(&point);
                evaluation.printed.iter().for_each(|line| print(&format!("{line}\n")));
                if evaluation.result.is_err() {
                    return Err(self.fault(&point));
                }
            }
        }
        Ok(())
    }

    fn fault(&self, point: &[i64]) -> Failure {
        let report =
            self.plan().launch().contains(point).then(|| self.plan().fault(&self.task, point));
        report.flatten().map(Failure::from).unwrap_or_else(|| {
            let (task, point) = (&self.task, format_tuple(point));
            Failure::new(format!(
                "point {point} of task `{task}` is outside the launch's sharding space"
            ))
        })
    }

    pub fn planner_key(&self) -> u64 {
        guarded(|| fingerprint(&(self.version, self.plan().call())))
    }

    pub fn planner(&self) -> Box<Planner> {
        guarded(|| {
            let (job, task) = (Arc::clone(&self.job), Arc::clone(&self.task));
            Box::new(Planner {
                job,
                version: self.version,
                task,
                rule: self.rule,
                call: self.plan().call().clone(),
            })
        })
    }
}

impl Planner {
    pub fn plan(&self, bounds: &[i64]) -> Box<LaunchPlan> {
        or_stop(|| {
            let plan =
                self.job.versions.mapper(self.version)?.plan(&self.call, &launch_within(bounds)?);
            let (job, task) = (Arc::clone(&self.job), Arc::clone(&self.task));
            Ok(Box::new(LaunchPlan {
                job,
                version: self.version,
                task,
                rule: self.rule,
                plan: Some(plan),
            }))
        })
    }
}
