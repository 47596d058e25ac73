//! The part of a selector that picks launches by their provenance, as in `step@solver.py:12`.

use std::fmt;
use std::ops::RangeInclusive;

/// Some lines of a program's source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    file: String,
    /// `None` for `*`.
    lines: Option<RangeInclusive<u32>>,
}

impl Site {
    /// Reads `FILE:12`, `FILE:10-20` or `FILE:*`.
    pub fn parse(text: &str) -> Option<Self> {
        let (file, lines) = text.rsplit_once(':').filter(|parts| !parts.0.is_empty())?;
        let (first, last) = lines.split_once('-').unwrap_or((lines, lines));
        let lines = match lines {
            "*" => None,
            _ => Some(Some(first.parse().ok()?..=last.parse().ok()?).filter(|it| !it.is_empty())?),
        };
        Some(Self { file: file.to_owned(), lines })
    }

    /// The file may be any number of a path's last parts.
    pub fn matches(&self, provenance: &str) -> bool {
        let (path, line) = split_provenance(provenance);
        let is_in_file =
            path.strip_suffix(&self.file).is_some_and(|it| it.is_empty() || it.ends_with('/'));
        is_in_file && self.lines.as_ref().is_none_or(|all| line.is_some_and(|it| all.contains(&it)))
    }
}

/// The path, and the first number that follows a colon. A column or a function may come after that.
pub fn split_provenance(provenance: &str) -> (&str, Option<u32>) {
    let with_line = |(colon, _): (usize, &str)| {
        let digits = provenance[colon + 1..].split(|it: char| !it.is_ascii_digit()).next()?;
        Some((&provenance[..colon], Some(digits.parse().ok()?)))
    };
    provenance.match_indices(':').find_map(with_line).unwrap_or((provenance, None))
}

impl fmt::Display for Site {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.lines.clone().map(RangeInclusive::into_inner) {
            None => write!(out, "{}:*", self.file),
            Some((first, last)) if first == last => write!(out, "{}:{first}", self.file),
            Some((first, last)) => write!(out, "{}:{first}-{last}", self.file),
        }
    }
}
