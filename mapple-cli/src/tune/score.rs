//! Judges a run by its output.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use regex::bytes::Regex;

/// A longer line is read in pieces.
const LONGEST_LINE: u64 = 1 << 20;

#[derive(Default)]
pub struct Judge {
    pub metric: Option<Regex>,
    pub expect: Option<Regex>,
}

pub fn parse_metric(text: &str) -> Result<Regex, String> {
    let pattern = Regex::new(text).map_err(|error| error.to_string())?;
    if pattern.captures_len() < 2 {
        return Err("it needs a group around the number, as in 'in ([0-9.]+) s'".to_owned());
    }
    Ok(pattern)
}

impl Judge {
    /// The score of a run that succeeded in `seconds`, or why it has none.
    pub fn score(&self, output: &Path, seconds: f64) -> io::Result<Result<f64, String>> {
        let (mut is_expected, mut number) = (self.expect.is_none(), None);
        for_each_line(output, |line| {
            is_expected =
                is_expected || self.expect.as_ref().is_some_and(|expect| expect.is_match(line));
            if let Some(group) =
                self.metric.as_ref().and_then(|metric| metric.captures(line)?.get(1))
            {
                number = Some(String::from_utf8_lossy(group.as_bytes()).into_owned());
            }
        })?;
        Ok(match (&self.metric, number) {
            _ if !is_expected => Err("no line of its output matches --expect".to_owned()),
            (None, _) => Ok(seconds),
            (_, None) => Err("no line of its output matches --metric".to_owned()),
            (_, Some(number)) => (number.trim().parse().ok())
                .filter(|score: &f64| score.is_finite() && *score > 0.0)
                .ok_or_else(|| format!("--metric found `{number}`, which is not a number above 0")),
        })
    }
}

/// The end of an output, where the reason for a failure tends to be.
pub fn last_lines(output: &Path, count: usize) -> Vec<String> {
    let mut lines = VecDeque::new();
    let _ = for_each_line(output, |line| {
        if !line.trim_ascii().is_empty() {
            lines.push_back(String::from_utf8_lossy(line).chars().take(200).collect());
            lines.drain(..lines.len().saturating_sub(count));
        }
    });
    lines.into()
}

fn for_each_line(path: &Path, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
    let (mut reader, mut line) = (BufReader::new(File::open(path)?), Vec::new());
    while reader.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? > 0 {
        let text = line.strip_suffix(b"\n").unwrap_or(&line);
        visit(text.strip_suffix(b"\r").unwrap_or(text));
        line.clear();
    }
    Ok(())
}
