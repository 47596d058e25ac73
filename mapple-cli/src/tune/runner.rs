//! Gives the search its runs: from the journal where that has them, and otherwise from the command.

use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mapple_record::profile::Profile;

use super::journal::{Entry, Journal};
use super::launcher::{Files, Launcher};
use super::search::{Request, Runner, Stage, Trial};
use crate::destination::{Destination, cannot_write};
use crate::failure::Outcome;
use crate::terminal::{self, printable};

pub struct Session<'a> {
    launcher: &'a Launcher,
    destination: &'a Destination,
    folder: &'a Path,
    journal: Journal,
    budget: f64,
    runs: usize,
    /// The budget that was spent when the last run ended, and when that was.
    spent: (f64, Instant),
    bar: ProgressBar,
}

impl<'a> Session<'a> {
    pub fn new(
        launcher: &'a Launcher,
        destination: &'a Destination,
        folder: &'a Path,
        journal: Journal,
        budget: f64,
    ) -> Self {
        let style = ProgressStyle::with_template("{bar:20} {pos}/{len} s  {wide_msg}");
        let bar = ProgressBar::new(budget.ceil() as u64)
            .with_style(style.expect("the template is valid"))
            .with_finish(ProgressFinish::AndClear);
        Self {
            launcher,
            destination,
            folder,
            journal,
            budget,
            runs: 0,
            spent: (0.0, Instant::now()),
            bar,
        }
    }

    pub fn profile(&mut self, start: Option<&str>) -> Outcome<(Trial, Profile)> {
        if let Some(Entry { trial, profile: Some(profile), .. }) =
            self.replay(Stage::Profiling, start, 0.0)
        {
            return Ok((trial, profile));
        }
        self.show(Stage::Profiling, "the start");
        let draft = start.map(|text| self.destination.draft(self.runs, text)).transpose()?;
        let mapper = draft.as_ref().map(|draft| &*draft.0);
        let (seconds, score, profile) =
            self.launcher.profile(mapper, self.folder, self.budget, &|| self.tick())?;
        let trial = Trial { seconds, spent: self.spent(), score: Some(score), fault: None };
        let mapper = start.map(String::from);
        self.record(&Entry {
            stage: Stage::Profiling,
            mapper,
            trial: trial.clone(),
            profile: Some(profile.clone()),
        })?;
        Ok((trial, profile))
    }

    fn spent(&self) -> f64 {
        self.spent.0 + self.spent.1.elapsed().as_secs_f64()
    }

    fn tick(&self) {
        self.bar.set_position(self.spent() as u64);
    }

    fn show(&self, stage: Stage, label: &str) {
        let stage = format!("{stage:?}").to_lowercase();
        self.bar.set_message(printable(&format!("run {}, {stage}: {label}", self.runs)));
    }

    fn replay(&mut self, stage: Stage, mapper: Option<&str>, limit: f64) -> Option<Entry> {
        self.runs += 1;
        let (cost, mut entry) = self.journal.replay(stage, mapper, limit)?;
        self.spent = (self.spent.0 + cost, Instant::now());
        entry.trial.spent = self.spent.0;
        Some(entry)
    }

    fn record(&mut self, entry: &Entry) -> Outcome {
        self.spent = (entry.trial.spent, Instant::now());
        self.journal.append(entry).map_err(|error| cannot_write(self.folder, &error))
    }
}

impl Runner for Session<'_> {
    fn run(&mut self, &Request { text, label, stage, limit }: &Request<'_>) -> Outcome<Trial> {
        if let Some(entry) = self.replay(stage, text, limit) {
            return Ok(entry.trial);
        }
        self.show(stage, label);
        let draft = text.map(|text| self.destination.draft(self.runs, text)).transpose()?;
        let output = self.folder.join("output");
        let files = Files {
            mapper: draft.as_ref().map(|draft| &*draft.0),
            profiles: None,
            output: &output,
        };
        let (seconds, result) = self.launcher.run(&files, limit, &|| self.tick())?;
        let trial = Trial {
            seconds,
            spent: self.spent(),
            score: result.as_ref().ok().copied(),
            fault: result.err(),
        };
        // A batch job's log has no bar, so it gets a line at each tenth of the budget.
        let tenth = |spent: f64| (10.0 * spent / self.budget) as u32;
        if self.bar.is_hidden() && tenth(trial.spent) > tenth(self.spent.0) {
            terminal::tell(&format!(
                "{:.0} of {:.0} s, {}",
                trial.spent,
                self.budget,
                self.bar.message()
            ));
        }
        self.record(&Entry {
            stage,
            mapper: text.map(String::from),
            trial: trial.clone(),
            profile: None,
        })?;
        Ok(trial)
    }

    fn announce(&mut self, news: &str) {
        self.bar.suspend(|| terminal::tell(&format!("run {}: {news}", self.runs)));
    }
}
