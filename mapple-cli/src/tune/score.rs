//! Judges a run by its output.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::LazyLock;

use regex::bytes::{Match, Regex};

/// A longer line is read in pieces.
const LONGEST_LINE: u64 = 1 << 20;

const ANY_NUMBER: &str = "([0-9.,]+(?:[eE][-+]?[0-9]+)?)";

static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?:[0-9]+(?:[,_'][0-9]+)*(?:\.[0-9]+)?|\.[0-9]+)(?:\.?[eEdD][-+]?[0-9]+)?")
});
static THOUSANDS: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?$"));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

#[derive(Default)]
pub struct Judge {
    pub metric: Option<Regex>,
    pub expect: Option<Regex>,
}

pub fn parse_metric(text: &str) -> Result<Regex, String> {
    let pattern = Regex::new(text).map_err(|error| error.to_string())?;
    if pattern.captures_len() < 2 {
        return Err(format!("it needs a group around the number, as in 'in {ANY_NUMBER} s'"));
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
            if let Some(found) = self.metric.as_ref().and_then(|it| it.captures(line)) {
                number = found
                    .get(1)
                    .map(|group| read_number(line, found.get_match(), group))
                    .or(number.take());
            }
        })?;
        Ok(match (&self.metric, number) {
            _ if !is_expected => Err("no line of its output matches --expect".to_owned()),
            (None, _) => Ok(seconds),
            (_, None) => Err("no line of its output matches --metric".to_owned()),
            (_, Some(number)) => number,
        })
    }
}

/// `whole` is what the pattern matched, which may itself say what stands beside its `group`.
fn read_number(line: &[u8], whole: Match<'_>, group: Match<'_>) -> Result<f64, String> {
    let text = String::from_utf8_lossy(group.as_bytes());
    let is_in_group = |it: &Match<'_>| it.end() > group.start() && it.start() < group.end();
    let has_said = |it: &Match<'_>| {
        (it.start() >= group.start()
            || whole.start() < group.start() && line[group.start() - 1] == b',')
            && (it.end() <= group.end() || whole.end() > group.end() && line[group.end()] == b',')
    };
    // In `[8,128]` the comma parts two numbers.
    let is_list = |it: &Match<'_>| {
        line[..it.start()].ends_with(b"[")
            && line[it.end()..].starts_with(b"]")
            && it.as_bytes().contains(&b',')
    };
    if let Some(longer) =
        NUMBER.find_iter(line).filter(is_in_group).find(|it| !has_said(it) && !is_list(it))
    {
        let longer = String::from_utf8_lossy(longer.as_bytes());
        return Err(format!(
            "--metric cuts `{longer}` short at `{text}`; use the group {ANY_NUMBER}"
        ));
    }
    let digits = text.trim().trim_end_matches(['.', ',']);
    let digits =
        if THOUSANDS.is_match(digits.as_bytes()) { digits.replace(',', "") } else { digits.into() };
    let score = digits.parse().ok().filter(|score: &f64| score.is_finite() && *score > 0.0);
    score.ok_or_else(|| format!("--metric found `{text}`, which is not a number above 0"))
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
        // A progress line is redrawn after each carriage return.
        text.strip_suffix(b"\r").unwrap_or(text).split(|&byte| byte == b'\r').for_each(&mut visit);
        line.clear();
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(metric: &str, output: &str) -> Result<f64, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, output).unwrap();
        Judge { metric: parse_metric(metric).ok(), expect: None }.score(file.path(), 0.0).unwrap()
    }

    #[test]
    fn a_number_is_read_whole_or_refused_with_a_pattern_that_works() {
        for (text, value) in
            [("1.8e+00", 1.8), ("2E3", 2e3), ("1,900.0", 1900.0), ("12,345,678", 12345678.0)]
        {
            let output = format!("took {text} s\n");
            for short in ["took ([0-9.]+)", "([0-9.]+) s", "took.*([0-9.]+) s"] {
                assert!(
                    score(short, &output).unwrap_err().ends_with(ANY_NUMBER),
                    "{short} on {text}"
                );
            }
            assert_eq!(score(&format!("took {ANY_NUMBER}"), &output), Ok(value));
        }
        assert!(score("took ([0-9]+)", "took 1.5").is_err());
        assert!(score("([0-9]+)", "8,128").is_err());
        assert_eq!(score("([0-9]+)", "[8,128]"), Ok(8.0), "in brackets it is a list");
        assert!(score(&format!("took {ANY_NUMBER}"), "took 1,5").is_err(), "a decimal comma");
    }

    #[test]
    fn what_only_stands_beside_a_number_is_no_part_of_it() {
        for (metric, output) in [
            ("took ([0-9.]+)", "took 2.5, then 7"),
            ("took ([0-9.]+)", "took 2.5."),
            ("took ([0-9.]+)", "took 2.5,7.5"),
            ("took ([0-9.]+)", "took 2.5elapsed"),
            ("^1,([0-9.]+),", "1,2.5,3"),
            ("took ([0-9.]+)", "took 9\rtook 7\rtook 2.5\r\n"),
        ] {
            assert_eq!(score(metric, output), Ok(2.5), "{output}");
        }
    }
}
