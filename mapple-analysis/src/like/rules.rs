//! Writes the rules of one statement in few lines.

use std::collections::BTreeMap;

use crate::run::Decision;

/// More conditions than this would make a file that nobody reads.
const MOST_CASES: usize = 8;

/// The value that they all have.
pub fn only<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|other| other == first).then_some(first)
}

pub fn commonest<T: Ord + Default>(values: impl Iterator<Item = T>) -> T {
    let mut counts = BTreeMap::<_, usize>::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    counts.into_iter().max_by_key(|it| it.1).map(|it| it.0).unwrap_or_default()
}

/// The fewest cases that each have an answer, with their conditions.
pub fn split<T: PartialEq>(
    decisions: &[&Decision],
    mut answer: impl FnMut(&[&Decision]) -> Option<T>,
) -> Option<Vec<(String, T)>> {
    [(false, false), (false, true), (true, false), (true, true)].into_iter().find_map(
        |(by_tag, by_depth)| {
            let mut cases = BTreeMap::<_, Vec<_>>::new();
            for &it in decisions {
                cases
                    .entry((by_tag.then_some(it.tag as i64), by_depth.then(|| it.depth())))
                    .or_default()
                    .push(it);
            }
            let is_new = cases.len() > 1 || !(by_tag || by_depth);
            (is_new && cases.len() <= MOST_CASES).then_some(())?;
            let case = |((tag, depth), some): ((Option<i64>, Option<usize>), Vec<&Decision>)| {
                let tests = [
                    tag.map(|it| format!("task.tag == {it}")),
                    depth.map(|it| format!("task.depth == {it}")),
                ];
                Some((Vec::from_iter(tests.into_iter().flatten()).join(" and "), answer(&some)?))
            };
            cases.into_iter().map(case).collect()
        },
    )
}

struct Entry {
    task: String,
    region: Option<u32>,
    answer: String,
    condition: String,
    /// A pattern would not select it, or would not act.
    must_name: bool,
}

#[derive(Default)]
pub struct Rules(Vec<Entry>);

impl Rules {
    pub fn add(
        &mut self,
        task: &str,
        region: Option<u32>,
        answer: String,
        condition: String,
        must_name: bool,
    ) {
        let must_name = must_name || task.starts_with('@');
        self.0.push(Entry { task: task.to_owned(), region, answer, condition, must_name });
    }

    /// The commonest answer gets a pattern, unless it is the `usual` one. `place` is what a
    /// statement about regions has before its answer.
    pub fn text(&self, keyword: &str, place: &str, usual: &str) -> String {
        let open = self.0.iter().filter(|it| !it.must_name);
        let pattern = commonest(open.map(|it| it.answer.as_str()));
        let line = |tasks: &str, regions: &str, answer: &str, condition: &str| {
            let condition =
                if condition.is_empty() { String::new() } else { format!("if {condition}") };
            let words = [keyword, tasks, regions, place, answer, &condition];
            Vec::from_iter(words.into_iter().filter(|word| !word.is_empty())).join(" ") + "\n"
        };
        let every_region = if place.is_empty() { "" } else { "*" };
        let mut text = match pattern.is_empty() || pattern == usual {
            true => String::new(),
            false => line("*", every_region, pattern, ""),
        };
        let mut by_task = BTreeMap::<_, Vec<_>>::new();
        for it in self.0.iter().filter(|it| it.must_name || it.answer != pattern) {
            by_task.entry((&it.task, &it.answer, &it.condition)).or_default().push(it.region);
        }
        let mut merged = BTreeMap::<_, Vec<_>>::new();
        for ((task, answer, condition), regions) in by_task {
            // The task may have others that are virtual, which a rule that names it would not leave so.
            let is_whole = self
                .0
                .iter()
                .filter(|it| it.task == *task)
                .all(|it| regions.contains(&it.region) && !it.must_name);
            let listed = Vec::from_iter(regions.iter().flatten().map(u32::to_string)).join(", ");
            let regions = if is_whole { every_region.to_owned() } else { listed };
            merged.entry((answer, condition, regions)).or_default().push(task.as_str());
        }
        for ((answer, condition, regions), tasks) in merged {
            text += &line(&tasks.join(", "), &regions, answer, condition);
        }
        text
    }
}
