//! Reads the copies in Realm's `xplan` log. A plan has a line for its points, and then one for each
//! source field and each destination field.

use std::collections::HashMap;

use crate::shared::Transfer;

#[derive(Default)]
pub struct CopyLog {
    open: HashMap<String, Plan>,
    /// Whether a sparse copy was counted as its bounding box, which is all that the log gives.
    pub has_bounded: bool,
}

struct Plan {
    points: u64,
    is_dense: bool,
    /// The instance of each field. A fill, gather or scatter has none.
    sources: Vec<Option<u64>>,
    destinations: usize,
}

impl CopyLog {
    pub fn read(&mut self, line: &str) -> Option<Transfer> {
        let (name, rest) = line.strip_prefix("created: plan=")?.split_once(' ')?;
        if let Some(domain) = rest.strip_prefix("domain=IS:<") {
            self.open.insert(name.to_owned(), Plan::over(domain)?);
            return None;
        }
        let plan = self.open.get_mut(name)?;
        let instance = word_after(rest, "inst=").and_then(|id| u64::from_str_radix(id, 16).ok());
        if rest.starts_with("srcs[") {
            plan.sources.push(instance);
            return None;
        }
        let source = plan.sources.get(plan.destinations).copied().flatten();
        let (points, is_dense) = (plan.points, plan.is_dense);
        plan.destinations += 1;
        if plan.destinations >= plan.sources.len() {
            self.open.remove(name);
        }
        let bytes = points.saturating_mul(word_after(rest, "size=")?.parse().ok()?);
        let transfer = Transfer { from: source?, to: instance?, bytes };
        self.has_bounded |= !is_dense;
        (bytes > 0).then_some(transfer)
    }
}

impl Plan {
    /// From the likes of `0,0>..<7,3>,dense`.
    fn over(domain: &str) -> Option<Self> {
        let (low, rest) = domain.split_once(">..<")?;
        let (high, rest) = rest.split_once('>')?;
        let mut points = 1_u64;
        for (low, high) in low.split(',').zip(high.split(',')) {
            let side = high.parse::<i128>().ok()? - low.parse::<i128>().ok()? + 1;
            points = points.saturating_mul(side.try_into().unwrap_or(0));
        }
        Some(Self {
            points,
            is_dense: rest.starts_with(",dense"),
            sources: vec![],
            destinations: 0,
        })
    }
}

fn word_after<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    text.split_once(label)?.1.split(|letter: char| !letter.is_ascii_alphanumeric()).next()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(log: &mut CopyLog, lines: &[&str]) -> Vec<(u64, u64, u64)> {
        let read = |line| log.read(&format!("created: plan={line}"));
        lines.iter().filter_map(read).map(|it| (it.from, it.to, it.bytes)).collect()
    }

    #[test]
    fn interleaved_plans_are_kept_apart_and_fills_left_out() {
        let mut log = CopyLog::default();
        let lines = [
            "0x1 domain=IS:<-1,0>..<2,2>,dense srcs=2 dsts=2",
            "0x2 domain=IS:<0>..<9>,dense srcs=1 dsts=1",
            "0x1 srcs[0]=field(0, inst=4a, size=8)",
            "0x2 srcs[0]=fill(size=8)",
            "0x1 srcs[1]=field(1, inst=4b, size=4)",
            "0x1 dsts[0]=field(0, inst=4c, size=8)",
            "0x2 dsts[0]=field(0, inst=4c, size=8)",
            "0x1 dsts[1]=field(1, inst=4c, size=4)",
        ];
        assert_eq!(read(&mut log, &lines), [(0x4a, 0x4c, 96), (0x4b, 0x4c, 48)]);
        assert!(log.open.is_empty() && !log.has_bounded);
    }

    #[test]
    fn a_sparse_copy_counts_as_its_bounds_and_says_so() {
        let mut log = CopyLog::default();
        let lines = [
            "0x1 domain=IS:<0>..<9>,sparse(30) srcs=1 dsts=1",
            "0x1 srcs[0]=field(0, inst=4a, size=8)",
            "0x1 dsts[0]=field(0, inst=4c, size=8)",
        ];
        assert_eq!(read(&mut log, &lines), [(0x4a, 0x4c, 80)]);
        assert!(log.has_bounded);
    }
}
