//! Every decision about a task in the ordinary case, and where a fact that was not given changes it.

use mapple_core::rules::{Keyword, Place, RegionSelector, Rule};
use mapple_core::{Memory, Report};

use super::answers::{Answer, Topic};
use super::guesses;
use crate::input::{Guess, Question, Region, Ruling};
use crate::terminal::printable;

/// Bounds the regions that are made up from the rules' selectors.
pub const MOST_REGIONS: usize = 100;

pub struct Decision {
    pub heading: String,
    pub topic: Topic,
    pub answer: Answer,
    /// The other answers, each with what would bring it about.
    pub exceptions: Vec<(Vec<Guess>, Answer)>,
}

pub struct Survey {
    pub ruling: Ruling,
    /// All that select the task, whatever their conditions.
    pub rules: Vec<Rule>,
    pub decisions: Vec<Decision>,
    /// Whether the rules select more regions than were looked at.
    pub is_cut_short: bool,
}

impl Survey {
    /// Unless `is_launched`, the question's launch and its sort are only stand-ins.
    pub fn take(question: &Question<'_>, is_launched: bool) -> Result<Self, Report> {
        let (ruling, rules) = (question.decide(&[])?, question.task.rules(question.mapper)?);
        let mut survey = Self { ruling, rules, decisions: Vec::new(), is_cut_short: false };
        let others: Vec<_> = (guesses::open(question, &survey.ruling, is_launched).into_iter())
            .map(|guesses| (question.decide(&guesses), guesses))
            .collect();
        let point = is_launched.then_some(question.point);
        for &keyword in Keyword::ALL {
            // With no launch, each mapping statement is shown for its own sort.
            let is_index = keyword == Keyword::IndexTaskMap;
            let is_mapping = is_index || keyword == Keyword::SingleTaskMap;
            let flip =
                (is_mapping && is_index != question.is_index).then_some(Guess::IsIndex(is_index));
            let mut worlds = others.iter().filter(|(_, guesses)| {
                !is_mapping
                    || guesses.iter().copied().find(|at| matches!(at, Guess::IsIndex(_))) == flip
            });
            let Some((usual, _)) = worlds.next() else { continue };
            for (heading, topic) in survey.topics(keyword, &question.data.region) {
                let answer_in = |ruling: &Result<Ruling, Report>| match ruling {
                    Ok(ruling) => topic.answer(ruling, point),
                    Err(report) => survey.blame(keyword, report),
                };
                let Some(answer) = answer_in(usual) else { continue };
                let mut exceptions = Vec::<(Vec<_>, Answer)>::new();
                for (ruling, guesses) in worlds.clone() {
                    let guesses: Vec<_> =
                        guesses.iter().copied().filter(|at| Some(*at) != flip).collect();
                    let is_news = |other: &Answer| {
                        let is_known = exceptions.iter().any(|known| known.1.text == other.text);
                        other.text != answer.text && (guesses.len() == 1 || !is_known)
                    };
                    if let Some(other) = answer_in(ruling).filter(is_news) {
                        exceptions.push((guesses, other));
                    }
                }
                survey.decisions.push(Decision { heading, topic, answer, exceptions });
            }
        }
        Ok(survey)
    }

    pub fn of(&self, keyword: Keyword) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.keyword() == keyword)
    }

    /// An error is the answer for the statement that it points to.
    fn blame(&self, keyword: Keyword, report: &Report) -> Option<Answer> {
        let error = &report.diagnostics[0];
        // It goes without saying that a task needs a variant for the only kind that there is.
        let has_choice = self.ruling.subject.mapper().machine().kinds().iter().count() > 1;
        let is_blamed = self.of(keyword).any(|rule| rule.span() == error.span);
        (is_blamed && (has_choice || keyword != Keyword::Task)).then(|| Answer::failed(error))
    }

    fn topics(&mut self, keyword: Keyword, given: &[Region]) -> Vec<(String, Topic)> {
        if self.of(keyword).next().is_none() {
            return Vec::new();
        } else if !keyword.takes_regions() {
            return vec![(keyword.to_string(), Topic { keyword, region: None, memory: None })];
        }
        let regions = if given.is_empty() { &self.selected(keyword) } else { given };
        let is_named = |&memory: &Memory| {
            self.of(keyword).any(|rule| rule.statement.place == Place::Memory(memory))
        };
        let (named, unnamed): (Vec<_>, Vec<_>) = self.ruling.reach().partition(is_named);
        let mut places: Vec<_> = named.iter().map(|&at| (format!(" in {at}"), Some(at))).collect();
        if places.is_empty() {
            places.push((String::new(), None));
        } else if let Some(&other) = unnamed.first() {
            places.push((" in other memories".to_owned(), Some(other)));
        }
        let mut topics = Vec::new();
        for region in regions {
            let parts = region.index.iter().map(u32::to_string).chain(region.names.iter().cloned());
            let name = match parts.collect::<Vec<_>>().join(",") {
                text if !text.is_empty() => format!("region {}", printable(&text)),
                _ if regions.len() == 1 => "every region".to_owned(),
                _ => "other regions".to_owned(),
            };
            topics.extend(places.iter().map(|(place, memory)| {
                let topic = Topic { keyword, region: Some(region.clone()), memory: *memory };
                (format!("{keyword} for {name}{place}"), topic)
            }));
        }
        topics
    }

    /// A requirement for each region selector in the rules, then one that only `*` matches.
    fn selected(&mut self, keyword: Keyword) -> Vec<Region> {
        let mut regions = Vec::new();
        for rule in self.rules.iter().filter(|rule| rule.keyword() == keyword) {
            let region = match rule.region() {
                RegionSelector::Index(index) => Region { index: Some(*index), names: Vec::new() },
                // A pattern matches its own text.
                RegionSelector::Name(text) | RegionSelector::Glob(text) => {
                    Region { index: None, names: vec![text.to_string()] }
                }
                RegionSelector::Every => continue,
            };
            if regions.len() == MOST_REGIONS {
                self.is_cut_short = true;
                break;
            } else if !regions.contains(&region) {
                regions.push(region);
            }
        }
        regions.push(Region::default());
        regions
    }
}
