//! What a search has to show: the tuned file, and the evidence for it.

use std::io::{self, Write};

use serde::Serialize;

use super::search::{Confirmation, Finding, Ratio, Record};
use super::space::Space;
use crate::terminal::{count, printable};

#[derive(Serialize)]
pub struct Verdict<'a> {
    pub format: u32,
    pub improved: bool,
    /// The file that was written.
    pub file: Option<String>,
    /// The fresh runs of the best candidate, whether or not they showed a gain.
    pub confirmation: Option<Confirmation>,
    pub changes: Vec<Effect<'a>>,
    pub warnings: Vec<String>,
    /// The number of mappers in the space.
    pub candidates: f64,
    pub rejected: usize,
    pub alike: usize,
    /// Placements that the model of traffic ruled out.
    pub worse: usize,
    pub complete: bool,
    pub noise: f64,
    pub runs: &'a [Record],
}

#[derive(Serialize)]
pub struct Effect<'a> {
    #[serde(skip)]
    knob: usize,
    pub change: &'a str,
    pub speedup: Ratio,
    /// Whether it was measured by taking it out of the result, rather than during the search.
    pub beside_the_rest: bool,
}

impl Effect<'_> {
    fn remark(&self) -> String {
        let when = if self.beside_the_rest { "" } else { " during the search" };
        format!("{}{when}", self.speedup)
    }
}

impl<'a> Verdict<'a> {
    pub fn new(space: &'a Space, finding: &'a Finding, file: String, is_checked: bool) -> Self {
        let improved = finding.improvement().is_some();
        let picked = || space.changes(&finding.best.picks);
        let changes = picked().filter_map(|(knob, change)| {
            let &(gain, beside_the_rest) = finding.effects.get(&knob)?;
            Some(Effect { knob, change: &change.label, speedup: gain.ratio(), beside_the_rest })
        });
        let risky =
            picked().filter(|(_, change)| improved && !is_checked && space.changes_layout(change));
        let warnings = risky.map(|(_, change)| {
            format!(
                "`{}` was picked without --expect. A kernel that assumes its strides can be quick and \
                 WRONG under another layout: check the program's answer before you use this file",
                change.label
            )
        });
        Self {
            format: 1,
            improved,
            file: improved.then_some(file),
            confirmation: finding.confirmation,
            changes: changes.collect(),
            warnings: warnings.collect(),
            candidates: space.size(),
            rejected: finding.skipped.0,
            alike: finding.skipped.1,
            worse: space.worse_placements,
            complete: finding.is_complete,
            noise: finding.noise,
            runs: &finding.records,
        }
    }

    /// `start` says what the speed-up is over.
    pub fn file_text(&self, space: &Space, finding: &Finding, start: &str) -> String {
        let mut head = Vec::from_iter(self.confirmation.map(|found| {
            let (machine, Confirmation { speedup, pairs, .. }) = (&space.profile.machine, found);
            format!("Tuned on {machine}: {speedup} over {start}, from {pairs} pairs of runs.")
        }));
        head.extend(self.warnings.iter().map(|warning| format!("Warning: {warning}.")));
        let remark = |knob| {
            let effect = self.changes.iter().find(|effect| effect.knob == knob)?;
            Some(format!("{} from {}", effect.remark(), space.summary(knob, &finding.best.picks)))
        };
        let head: String = head.iter().map(|line| format!("# {}\n", printable(line))).collect();
        format!("{head}\n{}", space.text(&finding.best.picks, &remark))
    }

    pub fn write(&self, out: &mut impl Write, start: &str) -> io::Result<()> {
        let mut lines = Vec::new();
        let dropped =
            self.runs.iter().filter_map(|run| Some((&run.candidate, run.trial.fault.as_ref()?)));
        for (candidate, fault) in dropped {
            lines.extend([format!("Dropped: {candidate}"), format!("  {}", fault.reason)]);
        }
        let spent = self.runs.last().map_or(0.0, |last| last.trial.spent);
        lines.push(format!(
            "{} in {spent:.0} s, with {:.1}% noise. Never run: {} that cannot work, {} that would move more data or balance worse, and {} that would decide nothing new.",
            count(self.runs.len(), "run"),
            100.0 * self.noise,
            count(self.rejected, "change"),
            self.worse,
            self.alike,
        ));
        match (self.confirmation, &self.file) {
            (Some(Confirmation { speedup, pairs, start_score, tuned_score }), Some(file)) => {
                lines.push(format!("Wrote {file}: {speedup} over {start}, at 95% confidence."));
                // Four digits that count, whatever the metric's unit.
                let places = (3.0 - start_score.min(tuned_score).log10().floor()).max(0.0) as usize;
                lines.push(format!("In {pairs} pairs of fresh runs the score went from {start_score:.places$} to {tuned_score:.places$}."));
                lines.extend(self.changes.iter().map(|effect| format!("  {}: {}", effect.change, effect.remark())));
            }
            (Some(Confirmation { speedup, pairs, .. }), None) => lines.push(format!(
                "No improvement: in {pairs} pairs of fresh runs the best candidate was {speedup} over {start}. No file is written."
            )),
            (None, _) if self.changes.is_empty() => {
                lines.push(format!("No improvement: no candidate beat {start}. No file is written."));
            }
            (None, _) => lines.push("No improvement: too little was left to confirm the best candidate. No file is written.".into()),
        }
        if !self.complete {
            lines.push("Candidates are still to try: what was left of --budget or --runs was too little to try and confirm another.".to_owned());
        }
        lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line)))
    }
}
