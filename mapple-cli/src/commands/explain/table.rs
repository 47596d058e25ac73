//! Lists, for each decision about a task, the rule that wins and what became of the others.

use std::io::{self, Write};

use mapple_core::Source;
use mapple_core::decide::Outcome;
use mapple_core::rules::{Keyword, Rule};

use super::guesses;
use super::survey::{Decision, MOST_REGIONS, Survey};
use crate::input::{Access, Guess, Question};
use crate::terminal::{self, printable};

pub fn write(
    out: &mut impl Write,
    question: &Question<'_>,
    survey: &Survey,
    is_launched: bool,
) -> io::Result<()> {
    let (source, subject) = (question.mapper.policy().source(), &survey.ruling.subject);
    let same_sort = |one: &Decision, next: &Decision| one.topic.keyword == next.topic.keyword;
    for decisions in survey.decisions.chunk_by(same_sort) {
        decisions.iter().try_for_each(|decision| write_decision(out, source, survey, decision))?;
        let dormant = subject.rules().all_dormant().iter();
        let dormant = dormant.filter(|rule| rule.keyword() == decisions[0].topic.keyword);
        write_rules(out, source, dormant.map(|rule| ("unmet", rule, None)))?;
    }
    let is_other_sort = |keyword| {
        matches!(keyword, Keyword::IndexTaskMap | Keyword::SingleTaskMap)
            && is_launched
            && keyword != subject.mapping_directive().into()
    };
    let undecided = (Keyword::ALL.iter())
        .filter(|&&keyword| survey.of(keyword).next().is_none() && !is_other_sort(keyword));
    let undecided: Vec<_> = undecided.map(|keyword| keyword.name()).collect();
    if !undecided.is_empty() {
        writeln!(out, "No rule: {}", undecided.join(", "))?;
    }
    for (number, words) in guesses::assumptions(question, &survey.ruling).iter().enumerate() {
        writeln!(out, "{:8} {words}", if number == 0 { "Assumed:" } else { "" })?;
    }
    if survey.is_cut_short {
        terminal::tell(&format!(
            "note: only the first {MOST_REGIONS} regions are shown; use --region for another"
        ));
    }
    Ok(())
}

fn write_decision(
    out: &mut impl Write,
    source: &Source,
    survey: &Survey,
    decision: &Decision,
) -> io::Result<()> {
    let Decision { heading, topic, answer, exceptions } = decision;
    writeln!(out, "{heading}: {}{}", printable(&answer.text), proviso(decision))?;
    let mut is_past_winner = false;
    let verdicts = answer.verdicts.iter().map(|verdict| {
        is_past_winner |= matches!(verdict.outcome, Outcome::Followed);
        let (word, reason) = match &verdict.outcome {
            Outcome::Followed => ("wins", None),
            Outcome::Declined(objection) => ("void", Some(&objection.reason[..])),
            // When the memories of a `Region` rule are full, the next rule is tried.
            _ if is_past_winner && topic.keyword == Keyword::Region => ("next", None),
            _ => ("loses", None),
        };
        (word, &verdict.rule, reason)
    });
    write_rules(out, source, verdicts)?;
    if let Some(error) = &answer.error {
        let blamed = survey.rules.iter().filter(|rule| rule.span() == error.span);
        write_rules(out, source, blamed.map(|rule| ("fails", rule, None)))?;
    }
    exceptions.iter().try_for_each(|(guesses, other)| {
        writeln!(out, "  but    {}, if {}", printable(&other.text), guesses::describe(guesses))
    })
}

/// A bare "yes" would mislead where the exception is as common as the rule.
fn proviso(Decision { topic, answer, exceptions, .. }: &Decision) -> &'static str {
    let is_open = |guess| exceptions.iter().any(|exception| exception.0 == [guess]);
    match topic.keyword {
        _ if answer.followed().is_none() => "",
        Keyword::GarbageCollect if is_open(Guess::Access(Access::Write)) => ", if it is only read",
        Keyword::ControlReplicate if is_open(Guess::IsIndex(true)) => {
            ", if it is a replicable single task"
        }
        Keyword::ControlReplicate if is_open(Guess::NotReplicable) => ", if it is replicable",
        _ => "",
    }
}

/// A statement that matches through several selectors is written once.
fn write_rules<'a>(
    out: &mut impl Write,
    source: &Source,
    rules: impl Iterator<Item = (&'static str, &'a Rule, Option<&'a str>)>,
) -> io::Result<()> {
    let mut previous = None;
    for (word, rule, reason) in rules {
        if previous.replace(rule.span()) != Some(rule.span()) {
            writeln!(out, "  {word:5}  line {}: {}", rule.line, one_line(source, rule))?;
            reason.map_or(Ok(()), |reason| writeln!(out, "         {}", printable(reason)))?;
        }
    }
    Ok(())
}

fn one_line(source: &Source, rule: &Rule) -> String {
    const MOST_CHARACTERS: usize = 120;
    let mut text = String::new();
    for word in source.text()[rule.span().range()].split_whitespace() {
        if text.len() > MOST_CHARACTERS {
            text += "...";
            break;
        }
        text += word;
        text += " ";
    }
    printable(text.trim_end())
}
