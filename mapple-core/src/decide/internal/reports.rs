//! Gives a mapper exactly the profiling reports that it asked Legion for, where Mapple asked for more.

use rustc_hash::FxHashMap;

#[derive(Debug, Default)]
pub struct ReportRelay(FxHashMap<u64, Asked>);

#[derive(Debug)]
struct Asked {
    of_task: bool,
    of_copies: bool,
    seen: u32,
}

/// One of Legion's reports.
#[derive(Clone, Copy, Debug)]
pub struct ProfilingReport {
    pub operation: u64,
    pub is_for_task: bool,
    /// Of the task itself, and not one of its copies.
    pub is_of_task: bool,
    /// How many the operation gets.
    pub total: u32,
}

impl ReportRelay {
    /// What the mapper itself asked for.
    pub fn expect(&mut self, operation: u64, of_task: bool, of_copies: bool) {
        self.0.insert(operation, Asked { of_task, of_copies, seen: 0 });
    }

    pub fn expects(&self, operation: u64) -> bool {
        self.0.contains_key(&operation)
    }

    /// The total that the mapper would have been told, if it would have had this report.
    pub fn pass(&mut self, report: ProfilingReport) -> Option<u32> {
        let ProfilingReport { operation, is_for_task, is_of_task, total } = report;
        let asked = self.0.get_mut(&operation)?;
        asked.seen += 1;
        let Asked { of_task, of_copies, seen } = *asked;
        if seen >= total {
            self.0.remove(&operation);
        }
        match (of_task, of_copies) {
            (false, false) => None,
            (true, false) => is_of_task.then_some(1),
            // With no copies, Legion sends an empty report as if of the task.
            (false, true) if is_for_task => {
                (total <= 1 || !is_of_task).then_some(total.saturating_sub(1))
            }
            _ => Some(total),
        }
    }
}
