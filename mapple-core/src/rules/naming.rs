//! A program's name, written so that a rule selects exactly it.

use super::{RegionSelector, TaskSelector};
use crate::{Kind, Policy};

/// `None` if no rule can hold the name, as when it has a line break.
pub fn selector_for(name: &str) -> Option<String> {
    let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if is_word && Kind::parse(name).is_none() && !["if", "on"].contains(&name) {
        return Some(name.to_owned());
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
