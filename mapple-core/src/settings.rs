//! Values given from outside a file, which replace its globals.

use std::collections::BTreeMap;
use std::fmt;

use crate::syntax::{integer_literal, is_name};
use crate::{Span, limits};

/// What a global can be set to. `True` and `False` are 1 and 0.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// An integer.
    Int(i64),
    /// A tuple of integers.
    Tuple(Vec<i64>),
}

/// A global written `name = choice(...)`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The global's.
    pub name: String,
    /// As written, without repeats. The first is its value unless a setting replaces it.
    pub values: Vec<Setting>,
    /// From `choice` to its closing parenthesis.
    pub span: Span,
}

/// Text that is no list of settings.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}; write settings like `depth=4,tile=(2,3)`")]
pub struct SettingError(String);

/// Names of globals, each with its new value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Settings(BTreeMap<String, Setting>);

fn is_separator(character: char) -> bool {
    matches!(character, ',' | ';') || character.is_whitespace()
}

impl Settings {
    /// Reads `NAME=VALUE` entries with commas, semicolons or spaces between them; of two for one
    /// name, the later wins. A tuple of several elements needs no brackets: `tile=2,3`.
    pub fn parse(text: &str) -> Result<Self, SettingError> {
        let mut settings = Self::default();
        let mut rest = text.trim_matches(is_separator);
        while !rest.is_empty() {
            let Some((name, after)) = rest.split_once('=') else {
                return Err(SettingError(format!("`{}` has no `=`", rest.escape_debug())));
            };
            let name = name.trim();
            if !is_name(name) {
                return Err(SettingError(format!(
                    "`{}` is not the name of a global",
                    name.escape_debug()
                )));
            }
            // The value runs up to the name before the next `=`.
            let next_name = |(before, _): (&str, _)| before.trim_end().rfind(is_separator);
            let (value, later) =
                after.split_at(after.split_once('=').and_then(next_name).unwrap_or(after.len()));
            let value = value.trim_end_matches(is_separator).trim();
            let setting = Setting::parse(value).ok_or_else(|| {
                SettingError(format!(
                    "the value `{}` for `{name}` is neither a 64-bit integer nor a tuple of up to {}",
                    value.escape_debug(),
                    limits::TUPLE_LENGTH
                ))
            })?;
            settings.set(name, setting);
            rest = later.trim_start_matches(is_separator);
        }
        Ok(settings)
    }

    /// Adds a setting, or replaces the one of that name.
    pub fn set(&mut self, name: &str, value: Setting) {
        self.0.insert(name.to_owned(), value);
    }

    /// Adds `later`'s settings, which win over these.
    pub fn merge(&mut self, later: &Self) {
        self.0.extend(later.0.clone());
    }

    /// The value given for a global.
    pub fn get(&self, name: &str) -> Option<&Setting> {
        self.0.get(name)
    }

    /// In order of name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Setting)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Whether nothing is set.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Setting {
    fn parse(text: &str) -> Option<Self> {
        let within = |open, close| text.strip_prefix(open)?.strip_suffix(close);
        let list = match within('(', ')').or_else(|| within('[', ']')) {
            Some(list) => list.trim(),
            None if text.contains(',') => text,
            None => return integer(text).map(Self::Int),
        };
        let elements: Vec<_> = list.split_terminator(',').map(integer).collect::<Option<_>>()?;
        (elements.len() <= limits::TUPLE_LENGTH).then_some(Self::Tuple(elements))
    }
}

fn integer(text: &str) -> Option<i64> {
    match text.trim() {
        "True" | "true" => Some(1),
        "False" | "false" => Some(0),
        text => match text.strip_prefix('-') {
            Some(digits) => (-integer_literal(digits)?).try_into().ok(),
            None => integer_literal(text.strip_prefix('+').unwrap_or(text))?.try_into().ok(),
        },
    }
}

/// As a mapper or [`Settings::parse`] reads it, with no spaces.
impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => value.fmt(out),
            Self::Tuple(elements) => out.pad(&crate::format_tuple(elements).replace(' ', "")),
        }
    }
}

/// As [`Settings::parse`] reads them, with no spaces.
impl fmt::Display for Settings {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries: Vec<_> = self.iter().map(|(name, value)| format!("{name}={value}")).collect();
        out.pad(&entries.join(","))
    }
}
