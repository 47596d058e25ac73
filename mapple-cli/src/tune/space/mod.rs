//! The mappers that the tuner may try: the starting file, with any setting of a list of knobs.

mod knobs;
mod placement;
mod scopes;
mod start;
mod statement;
mod text;

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use mapple_core::rules::{Directive, Keyword};
use mapple_core::{Diagnostic, Mapper, Report, Span};
use mapple_record::profile::Profile;

pub use self::scopes::LEAST_SHARE;
use self::start::Start;
use self::statement::{LayoutScope, Statement};
use crate::profile::{Decision, Decisions, Replay, load_mapper};

/// For each knob, 0 to leave it as it starts, or else an option counted from 1.
pub type Picks = Vec<usize>;
/// A knob and its new setting.
pub type Move = (usize, usize);

pub struct Space {
    pub profile: Profile,
    /// Where the result goes, which is where its tables are looked for.
    path: PathBuf,
    start: Start,
    starting_decisions: Decisions,
    /// Where a candidate may go against the program's mapper; `None` for anywhere.
    may_insist: Option<BTreeSet<(usize, Keyword)>>,
    /// Where two give rules with the same selectors, the later wins.
    pub knobs: Vec<Knob>,
    layouts: Vec<LayoutScope>,
    /// The change to what `mapple place` would write, if that moves fewer bytes than the start.
    pub placed: Option<Move>,
    /// The functions of that file.
    placed_definitions: String,
    /// How many placements were left out, as they would move more bytes for no better balance.
    pub worse_placements: usize,
}

pub struct Knob {
    pub options: Vec<Change>,
    /// For numbers, the picks in the order of their values, since near ones tend to score alike.
    pub scale: Vec<usize>,
}

pub struct Change {
    /// How progress and messages name it.
    pub label: String,
    edit: Edit,
}

enum Edit {
    Add(Vec<Statement>),
    /// Turns a word of a scope's `Layout` rules on or off.
    Flip {
        scope: usize,
        word: &'static str,
    },
    /// One of the starting file's statements.
    Remove(usize),
    /// Rewrites a `choice(...)`, with another value first.
    Choose(Span, String),
}

#[derive(Clone, Debug)]
pub struct Candidate {
    pub picks: Picks,
    /// Equal for candidates that decide alike.
    pub identity: u64,
    /// What it decides otherwise than the start.
    pub changes: Rc<BTreeSet<Decision>>,
    /// `None` to run with no file.
    pub text: Option<String>,
}

impl Space {
    /// `start` is in the current syntax. Only if runs are checked may a candidate change what the
    /// program's answer can depend on, beyond what the start does.
    pub fn new(
        profile: Profile,
        path: PathBuf,
        start: Option<&str>,
        is_checked: bool,
    ) -> Result<Self, Report> {
        let mapper = load_mapper(&profile, &path, start.unwrap_or(""))?;
        let start = Start::new(&mapper, start.is_some());
        let (knobs, layouts) = knobs::list(&profile, &start, &mapper, is_checked);
        let Replay { decisions: starting_decisions, insisted, .. } = Replay::of(&mapper, &profile);
        let may_insist = (!is_checked).then(|| insisted.into_keys().collect());
        let (placed, placed_definitions, worse_placements) = Default::default();
        let mut space = Self {
            profile,
            path,
            start,
            starting_decisions,
            may_insist,
            knobs,
            layouts,
            placed,
            placed_definitions,
            worse_placements,
        };
        placement::apply_model(&mut space);
        Ok(space)
    }

    pub fn size(&self) -> f64 {
        self.knobs.iter().map(|knob| knob.options.len() as f64 + 1.0).product()
    }

    pub fn mapper(&self, text: Option<&str>) -> Result<Arc<Mapper>, Report> {
        load_mapper(&self.profile, &self.path, text.unwrap_or(""))
    }

    /// The error is the core's reason to reject it.
    pub fn candidate(&self, picks: Picks) -> Result<Candidate, Report> {
        let has_file = self.start.is_given || self.changes(&picks).next().is_some();
        let text = has_file.then(|| self.text(&picks, &|_| None));
        let mapper = self.mapper(text.as_deref())?;
        let replay = Replay::of(&mapper, &self.profile);
        if !replay.errors.is_empty() {
            return Err(Report::new(mapper.policy().source(), replay.errors));
        }
        let is_new = |at: &_| self.may_insist.as_ref().is_some_and(|known| !known.contains(at));
        if let Some((_, &span)) = replay.insisted.iter().find(|it| is_new(it.0)) {
            let message = "this rule goes against a choice that the answer may depend on";
            return Err(mapper.policy().report(Diagnostic::error(span, message, "give --expect")));
        }
        let changes = Rc::new(replay.decisions.beyond(&self.starting_decisions));
        let identity = BuildHasherDefault::<DefaultHasher>::new().hash_one(&changes);
        Ok(Candidate { identity, changes, picks, text })
    }

    /// A candidate with some changes, unless the core rejects that.
    pub fn vary(&self, candidate: &Candidate, moves: &[Move]) -> Option<Candidate> {
        let mut picks = candidate.picks.clone();
        moves.iter().for_each(|&(knob, pick)| picks[knob] = pick);
        self.candidate(picks).ok()
    }

    /// The knobs that are set, with their options.
    pub fn changes<'a>(&'a self, picks: &'a [usize]) -> impl Iterator<Item = (usize, &'a Change)> {
        let picked = picks.iter().enumerate();
        picked.filter_map(|(knob, pick)| {
            Some((knob, &self.knobs[knob].options[pick.checked_sub(1)?]))
        })
    }

    /// How a candidate differs from the start.
    pub fn label(&self, picks: &[usize]) -> String {
        let labels: Vec<_> = self.changes(picks).map(|(_, change)| &*change.label).collect();
        if labels.is_empty() { "the start".to_owned() } else { labels.join("; ") }
    }

    /// Names a knob's change in a comment that stands above its rule, if it has one.
    pub fn summary(&self, knob: usize, picks: &[usize]) -> String {
        let change = &self.knobs[knob].options[picks[knob] - 1];
        match change.edit {
            Edit::Add(_) => "this".to_owned(),
            Edit::Flip { scope, word } => {
                let is_flipped = |at: (usize, &Change)| matches!(at.1.edit, Edit::Flip { scope: other, word: same } if same == word && Some(other) == self.layouts[scope].outer);
                let had_it =
                    self.layouts[scope].words.contains(word) != self.changes(picks).any(is_flipped);
                if had_it { format!("leaving out {word}") } else { word.to_owned() }
            }
            Edit::Remove(_) | Edit::Choose(..) => format!("the change above: {}", change.label),
        }
    }

    pub fn sets_memory(&self, (knob, pick): Move) -> bool {
        let edit = pick.checked_sub(1).map(|option| &self.knobs[knob].options[option].edit);
        matches!(edit, Some(Edit::Add(rules)) if rules.iter().any(|rule| rule.directive == Directive::Region))
    }

    /// Whether it may give a kernel other strides than at the start.
    pub fn changes_layout(&self, change: &Change) -> bool {
        match change.edit {
            Edit::Flip { .. } => true,
            Edit::Remove(index) => self.start.statements[index].is_layout(),
            Edit::Add(_) | Edit::Choose(..) => false,
        }
    }
}
