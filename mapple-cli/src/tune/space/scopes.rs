//! The sets of tasks and of data that the tuner moves as one.

use std::collections::{BTreeMap, BTreeSet};

use mapple_record::profile::{Profile, Requirement, Task};

use crate::profile::names;

/// Cheaper tasks and data are moved only as part of something larger.
pub const LEAST_SHARE: f64 = 0.04;
const MOST_OF_A_SORT: usize = 8;

/// One requirement of one task.
pub type Use<'a> = (&'a Task, &'a Requirement);

pub struct Data<'a> {
    /// `None` where only its requirements' indices select it.
    pub selector: Option<String>,
    pub uses: Vec<Use<'a>>,
}

pub struct Scopes<'a> {
    /// All that rules can name, but for the top-level task. Costliest first.
    pub tasks: Vec<&'a Task>,
    total: f64,
}

impl<'a> Scopes<'a> {
    pub fn new(profile: &'a Profile) -> Self {
        let is_movable = |task: &&Task| !task.top_level && names::selector(&task.name).is_some();
        let tasks: Vec<_> = profile.tasks.iter().filter(is_movable).collect();
        Self { total: tasks.iter().map(|task| task.cost()).sum(), tasks }
    }

    /// Of the time of all tasks.
    pub fn share(&self, tasks: &[&Task]) -> f64 {
        tasks.iter().map(|task| task.cost()).sum::<f64>() / self.total.max(f64::MIN_POSITIVE)
    }

    pub fn costly_tasks(&self) -> Vec<&'a Task> {
        self.costliest(self.tasks.clone(), |task| vec![task])
    }

    /// Tasks that share data, even through others. Moving only some would make the data travel.
    pub fn groups(&self) -> Vec<Vec<&'a Task>> {
        let mut groups: Vec<(BTreeSet<u32>, Vec<&Task>)> = Vec::new();
        for &task in &self.tasks {
            let mut joined =
                (BTreeSet::from_iter(task.regions.iter().map(|at| at.tree)), Vec::new());
            let trees = joined.0.clone();
            for (trees, tasks) in groups.extract_if(.., |group| !group.0.is_disjoint(&trees)) {
                joined.0.extend(trees);
                joined.1.extend(tasks);
            }
            joined.1.push(task);
            groups.push(joined);
        }
        self.costliest(groups.into_iter().map(|group| group.1).collect(), Vec::clone)
    }

    /// Those that have an instance.
    pub fn uses(&self) -> Vec<Use<'a>> {
        let uses =
            self.tasks.iter().flat_map(|&task| task.regions.iter().map(move |at| (task, at)));
        uses.filter(|(_, region)| !region.is_virtual()).collect()
    }

    /// Whole region trees, each under its outermost name.
    pub fn trees(&self) -> Vec<Data<'a>> {
        self.gather(&self.uses(), |region| {
            match region.names.last().and_then(|name| names::selector(name)) {
                Some(selector) => Some((Some(selector), 0)),
                None => Some((None, region.tree)),
            }
        })
    }

    /// The named parts of a tree, as its tasks ask for them.
    pub fn parts(&self, tree: &Data<'a>) -> Vec<Data<'a>> {
        let part = |region: &Requirement| Some((Some(names::selector(region.names.first()?)?), 0));
        let mut parts = self.gather(&tree.uses, part);
        parts.retain(|part| part.uses.len() < tree.uses.len() && part.selector != tree.selector);
        parts
    }

    fn gather(
        &self,
        uses: &[Use<'a>],
        key: impl Fn(&Requirement) -> Option<(Option<String>, u32)>,
    ) -> Vec<Data<'a>> {
        let mut data = BTreeMap::<_, Vec<_>>::new();
        for &(task, region) in uses {
            if let Some(key) = key(region) {
                data.entry(key).or_default().push((task, region));
            }
        }
        let data = data.into_iter().map(|((selector, _), uses)| Data { selector, uses });
        self.costliest(data.collect(), Data::tasks)
    }

    fn costliest<T>(&self, mut items: Vec<T>, tasks: impl Fn(&T) -> Vec<&'a Task>) -> Vec<T> {
        items.retain(|item| self.share(&tasks(item)) >= LEAST_SHARE);
        items.sort_by(|a, b| self.share(&tasks(b)).total_cmp(&self.share(&tasks(a))));
        items.truncate(MOST_OF_A_SORT);
        items
    }
}

impl<'a> Data<'a> {
    pub fn tasks(&self) -> Vec<&'a Task> {
        self.uses.chunk_by(|a, b| a.0.name == b.0.name).map(|uses| uses[0].0).collect()
    }
}
