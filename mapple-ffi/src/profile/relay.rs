//! Gives the profiled mapper exactly the reports that it asked Legion for.

use std::collections::HashMap;

#[derive(Default)]
pub struct Relay(HashMap<u64, Asked>);

struct Asked {
    of_task: bool,
    of_copies: bool,
    seen: u32,
}

impl Relay {
    pub fn expect(&mut self, operation: u64, of_task: bool, of_copies: bool) {
        if of_task || of_copies {
            self.0.insert(operation, Asked { of_task, of_copies, seen: 0 });
        }
    }

    /// The total that the mapper would have been told, if it would have had this report.
    pub fn pass(
        &mut self,
        operation: u64,
        is_task: bool,
        is_of_task: bool,
        total: u32,
    ) -> Option<u32> {
        let asked = self.0.get_mut(&operation)?;
        asked.seen += 1;
        let Asked { of_task, of_copies, seen } = *asked;
        if seen >= total {
            self.0.remove(&operation);
        }
        match (of_task, of_copies) {
            (true, false) => is_of_task.then_some(1),
            // With no copies, Legion sends an empty report as if of the task.
            (false, true) if is_task => {
                (total <= 1 || !is_of_task).then_some(total.saturating_sub(1))
            }
            _ => Some(total),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a task's own report, followed by those of its copies.
    fn passed(of_task: bool, of_copies: bool, copies: u32) -> Vec<Option<u32>> {
        let mut relay = Relay::default();
        relay.expect(7, of_task, of_copies);
        let passed =
            (0..=copies).map(|report| relay.pass(7, true, report == 0, copies + 1)).collect();
        assert!(relay.0.is_empty());
        passed
    }

    #[test]
    fn a_mapper_gets_what_it_asked_for() {
        assert_eq!(passed(false, false, 1), [None, None]);
        assert_eq!(passed(true, false, 1), [Some(1), None]);
        assert_eq!(passed(true, true, 1), [Some(2), Some(2)]);
        assert_eq!(passed(false, true, 1), [None, Some(1)]);
        assert_eq!(passed(false, true, 0), [Some(0)]);
    }
}
