//! A program's names, written so that a rule selects exactly them.

use mapple_core::Policy;
use mapple_core::rules::selector_for;
use mapple_core::rules::site::{Site, split_provenance};

use crate::terminal;

/// `None` if no rule can hold the name, as when it has a line break.
pub fn selector(name: &str) -> Option<String> {
    selector_for(name).filter(|_| terminal::printable(name) == name)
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
