//! Spelling suggestions.

/// Longer text is no typed name, and comparing it would take quadratic time.
const LONGEST_NAME: usize = 128;
/// Keeps a generated file with thousands of names and errors quick to report.
const MOST_CANDIDATES: usize = 2000;

fn ranked<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<(usize, &'a str)> {
    if word.len() > LONGEST_NAME {
        return None;
    }
    let word = word.to_lowercase();
    (known.into_iter().take(MOST_CANDIDATES))
        .filter(|name| name.len() <= LONGEST_NAME)
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name))
        .min()
}

/// The known name nearest to `word`, however far that is.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    ranked(word, known).map(|(_, name)| name)
}

/// The known name that `word` is likely a misspelling of.
pub fn similar<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (distance, name) = ranked(word, known)?;
    (distance <= (word.len().max(name.len()) + 1) / 3).then_some(name)
}

/// "did you mean ...?" where a name is near, and `otherwise` where none is.
pub fn hint<'a>(word: &str, known: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    similar(word, known)
        .map_or_else(|| otherwise.to_owned(), |name| format!("did you mean `{name}`?"))
}

/// Like [`hint`], for a closed set that is short enough to list.
pub fn one_of<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    hint(word, known.iter().copied(), &format!("use one of: {}", known.join(", ")))
}
