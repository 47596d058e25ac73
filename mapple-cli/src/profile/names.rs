//! A program's names, written so that a rule selects exactly them.

use mapple_core::rules::site::{Site, split_provenance};
use mapple_core::rules::{RegionSelector, TaskSelector};
use mapple_core::{Kind, Policy};

use crate::terminal;

/// `None` if no rule can hold the name, as when it has a line break.
pub fn selector(name: &str) -> Option<String> {
    let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if is_word && Kind::parse(name).is_none() && !["if", "on"].contains(&name) {
        return Some(name.to_owned());
    }
    if terminal::printable(name) != name {
        return None;
    }
    [format!("\"{name}\""), format!("'{name}'")].into_iter().find(|word| selects(word, name))
}

/// The parser is the judge of what a quoted word means.
fn selects(word: &str, name: &str) -> bool {
    Policy::load("", format!("GarbageCollect {word} {word}").as_bytes()).is_ok_and(|policy| {
        matches!(policy.rules(), [rule] if *rule.task() == TaskSelector::Name(name.into())
            && *rule.region() == RegionSelector::Name(name.into()))
    })
}

/// What follows a task's selector to pick the launches from one line. The file goes by its last part,
/// unless one of `others` would then match too.
pub fn site<'a>(provenance: &str, others: impl Iterator<Item = &'a str> + Clone) -> Option<String> {
    let (path, line) = split_provenance(provenance);
    let line = line.map_or("*".to_owned(), |line| line.to_string());
    let is_exact = |text: &String| {
        let is_another_file = |other: &&str| split_provenance(other).0 != path;
        Site::parse(text).is_some_and(|site| {
            site.matches(provenance)
                && !others.clone().filter(is_another_file).any(|it| site.matches(it))
        })
    };
    let files = [path.rsplit('/').next()?, path];
    let text = files.map(|file| format!("{file}:{line}")).into_iter().find(is_exact)?;
    let is_read_back = |word: &String| {
        Policy::load("", format!("LoadBalance {word}").as_bytes()).is_ok_and(
            |it| matches!(it.rules(), [rule] if rule.site() == Site::parse(&text).as_ref()),
        )
    };
    let words = [format!("@{text}"), format!("@\"{text}\""), format!("@'{text}'")];
    words.into_iter().find(is_read_back).filter(|word| terminal::printable(word) == *word)
}
