//! What the command and a run tell each other through the environment.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

/// One for each `-mapple:` flag.
pub const VARIABLES: [&str; 9] = [
    "MAPPLE_FILE",
    "MAPPLE_SET",
    "MAPPLE_BASE",
    "MAPPLE_LOG",
    "MAPPLE_PROFILE",
    "MAPPLE_PATIENCE",
    "MAPPLE_RELOAD",
    "MAPPLE_WATCH",
    "MAPPLE_WRAPPER",
];

/// Legion reads its words before those of the command line.
pub const DEFAULT_ARGUMENTS: &str = "LEGION_DEFAULT_ARGS";

/// Legate's launcher passes other hosts the variables that begin with `LEGION_`, and not Mapple's.
pub fn forwarded_name(name: &str) -> String {
    format!("LEGION_{name}")
}

/// One of [`VARIABLES`]. An empty one counts as not set.
pub fn variable(name: &str) -> Option<OsString> {
    let value = std::env::var_os(name).or_else(|| std::env::var_os(forwarded_name(name)));
    value.filter(|value| !value.is_empty())
}

/// `None` if the word says neither yes nor no.
pub fn switch(word: &OsStr) -> Option<bool> {
    match word.to_ascii_lowercase().as_bytes() {
        b"1" | b"true" | b"yes" | b"on" => Some(true),
        b"0" | b"false" | b"no" | b"off" => Some(false),
        _ => None,
    }
}

/// The words of `LEGION_DEFAULT_ARGS`.
pub fn default_arguments() -> Vec<Vec<u8>> {
    split_words(std::env::var_os(DEFAULT_ARGUMENTS).unwrap_or_default().as_bytes())
}

/// As in Legion, quotes of either sort around a whole word keep its spaces.
fn split_words(mut text: &[u8]) -> Vec<Vec<u8>> {
    let mut words = Vec::new();
    while let trimmed @ [first, ..] = text.trim_ascii_start() {
        let is_quoted = b"\"'".contains(first);
        let mut parts = trimmed[usize::from(is_quoted)..]
            .splitn(2, |byte| if is_quoted { byte == first } else { byte.is_ascii_whitespace() });
        words.extend(parts.next().map(<[u8]>::to_vec));
        text = parts.next().unwrap_or_default();
    }
    words
}

/// What a run's flags ask for that must be arranged before it starts.
#[derive(Clone, Copy, Debug)]
pub struct StartUpNeeds {
    pub swaps: bool,
    pub profiles: bool,
}

impl StartUpNeeds {
    /// `variable` gives the run's value of one of [`VARIABLES`].
    pub fn of<'a>(
        command: impl Iterator<Item = &'a [u8]>,
        variable: impl Fn(&str) -> Option<OsString>,
    ) -> Self {
        let words: Vec<_> = command.map(<[u8]>::to_vec).chain(default_arguments()).collect();
        let has = |flag: &str| words.iter().any(|word| word == flag.as_bytes());
        let is_on = |name| variable(name).is_some_and(|word| switch(&word) == Some(true));
        Self {
            swaps: ["-mapple:reload", "-mapple:watch"].into_iter().any(has)
                || ["MAPPLE_RELOAD", "MAPPLE_WATCH"].into_iter().any(is_on),
            profiles: has("-mapple:profile") || variable("MAPPLE_PROFILE").is_some(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_keep_a_default_argument_whole() {
        let words = split_words(b" -mapple:file \"my file\"\t-x 'a \"b' it's");
        assert_eq!(words, [&b"-mapple:file"[..], b"my file", b"-x", b"a \"b", b"it's"]);
    }
}
