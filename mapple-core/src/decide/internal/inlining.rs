//! The tasks that a leaf task may run in place, on its own instances. Legion does not say which it
//! will, and by then nothing can give them others.

use rustc_hash::FxHashSet;

use crate::Kind;
use crate::decide::{Demands, Storage};

/// One set of layout constraints of a registered leaf variant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constrained {
    pub task: u32,
    pub name: String,
    pub kind: Kind,
    /// 0 if it gives no order, and so suits any.
    pub dimensions: u32,
    pub demands: Demands,
}

#[derive(Debug, Default)]
pub struct Inlining {
    /// Those that are launched in the ordinary way are taken never to be inlined.
    launched: FxHashSet<u32>,
    surveyed_for: FxHashSet<u32>,
    constrained: Vec<Constrained>,
}

impl Inlining {
    pub fn launch(&mut self, task: u32) {
        self.launched.insert(task);
    }

    /// Variants can be registered at any time, so they are read anew for each task.
    pub fn needs_survey(&self, task: u32) -> bool {
        !self.surveyed_for.contains(&task)
    }

    pub fn survey(&mut self, task: u32, mut constrained: Vec<Constrained>) {
        // With no file, the others would not have had what they demand either.
        constrained.retain(|Constrained { demands, .. }| {
            demands.forbidden_orders & 1 == 0
                && demands.most_alignment.is_none()
                && matches!(demands.storage, None | Some(Storage::Affine))
        });
        self.launched.insert(task);
        self.surveyed_for.insert(task);
        self.constrained = constrained;
    }

    /// One task for each sort of demand.
    pub fn candidates(&self, kind: Kind, dimensions: u32) -> Vec<(String, Demands)> {
        let mut found: Vec<(String, Demands)> = Vec::new();
        for it in &self.constrained {
            let suits = it.kind == kind && [0, dimensions].contains(&it.dimensions);
            let is_new = found.iter().all(|known| known.1 != it.demands);
            if suits && is_new && !self.launched.contains(&it.task) {
                found.push((it.name.clone(), it.demands));
            }
        }
        found
    }
}
