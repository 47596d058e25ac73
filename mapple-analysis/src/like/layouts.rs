//! The `Layout` rules of a file.

use std::collections::BTreeSet;

use mapple_core::rules::CollectionPriority;
use mapple_record::log::{Asked, Instance};
use rustc_hash::FxHashMap;

use super::Launches;
use super::rules::{Rules, commonest, only, split};
use crate::run::{Decision, Run};

const USUAL_LAYOUT: &str = "SOA F_order";
/// The collection priorities that `DefaultMapper` gives the instances of reductions, and the others.
const FIRST: i32 = CollectionPriority::FIRST.0;
const LAST: i32 = CollectionPriority::LAST.0;

/// The parts of a rule: interleaving, order, bounds, fields, privacy, storage, alignment, collection.
const PARTS: usize = 8;
const BOUNDS: usize = 2;
const FIELDS: usize = 3;
const PRIVACY: usize = 4;

/// For each part, the word that the instances need, which is empty where `DefaultMapper`'s choice is
/// right. `None` where any word would do.
type Form = [Option<String>; PARTS];

/// One mapping of a requirement.
struct Use<'a> {
    layout: &'a str,
    asked: &'a Asked,
    instance: &'a Instance,
    /// What `DefaultMapper` widens to the root of its tree.
    is_usually_root: bool,
    /// Then `GarbageCollect` says how long it stays.
    is_freed: bool,
}

/// The bounds that each instance's first user asked for, by the instance.
struct Makers<'a>(FxHashMap<u64, &'a [i64]>);

impl<'a> Makers<'a> {
    fn of(run: &'a Run) -> Self {
        let mut first = FxHashMap::default();
        for region in run.decisions.iter().flat_map(|it| &it.regions) {
            if let (Some(asked), Some(instance)) = (&region.asked, &region.instance) {
                first.entry(instance.id).or_insert(&asked.bounds[..]);
            }
        }
        Self(first)
    }

    fn was_widened(&self, instance: &Instance) -> bool {
        self.0.get(&instance.id).is_some_and(|asked| *asked != instance.bounds)
    }
}

impl Use<'_> {
    fn word(&self, start: &str) -> String {
        self.layout.split(' ').find(|it| it.starts_with(start)).unwrap_or_default().to_owned()
    }
}

/// The word that they all need. The outer `None` is for uses that disagree.
fn agreed(words: impl Iterator<Item = String>) -> Option<Option<String>> {
    let mut words = words.peekable();
    if words.peek().is_none() { Some(None) } else { only(words).map(Some) }
}

/// A larger instance may happen to fit one of its users exactly, so each word must suit them all.
fn bounds(uses: &[&Use<'_>], makers: &Makers<'_>) -> Option<&'static str> {
    let parts = Vec::from_iter(uses.iter().filter(|it| it.asked.subregion));
    let is_root = parts.iter().all(|it| it.instance.root);
    Some(match () {
        _ if parts.is_empty() => return None,
        _ if is_root && parts.iter().all(|it| it.is_usually_root) => "",
        _ if parts.iter().all(|it| it.instance.bounds == it.asked.bounds) => "Exact",
        _ if !parts.iter().any(|it| makers.was_widened(it.instance)) => "OwnBounds",
        _ if is_root => "RootBounds",
        _ => "",
    })
}

fn fields(uses: &[&Use<'_>]) -> Option<&'static str> {
    let parts = Vec::from_iter(uses.iter().filter(|it| it.asked.fields < it.asked.all_fields));
    Some(match () {
        _ if parts.is_empty() => return None,
        _ if parts.iter().all(|it| it.instance.fields <= it.asked.fields) => "OwnFields",
        _ if parts.iter().all(|it| it.instance.fields >= it.asked.all_fields) => "AllFields",
        _ => "",
    })
}

/// It shows only where two reduce into one region.
fn privacy(reductions: &[&Use<'_>]) -> Option<&'static str> {
    let regions = BTreeSet::from_iter(reductions.iter().map(|it| &it.asked.bounds)).len();
    let instances = BTreeSet::from_iter(reductions.iter().map(|it| it.instance.id)).len();
    (regions < reductions.len()).then_some(if instances == reductions.len() {
        "Private"
    } else {
        ""
    })
}

/// An instance that is shared has the priority that its first user gave it, so the commonest counts.
fn collection(uses: &[Use<'_>]) -> Option<String> {
    let word = |it: &Use<'_>| {
        let priority = it.instance.collection?.min(FIRST);
        let is_usual = it.is_freed || priority == if it.asked.reduces { FIRST } else { LAST };
        Some(if is_usual {
            String::new()
        } else {
            format!("Collect=={}", CollectionPriority(priority))
        })
    };
    let mut words = uses.iter().filter_map(word).peekable();
    words.peek().is_some().then(|| commonest(words))
}

/// `None` if they disagree.
fn form(run: &Run, makers: &Makers<'_>, decisions: &[&Decision], index: u32) -> Option<Form> {
    let uses = Vec::from_iter(decisions.iter().filter_map(|it| {
        let region = it.region(index)?;
        Some(Use {
            layout: region.layout.as_deref()?,
            asked: region.asked.as_ref()?,
            instance: region.instance.as_ref()?,
            is_freed: region.untracked,
            is_usually_root: run.machine.nodes() == 1
                && !["FBMEM", "ZCMEM"].contains(&&*region.memory),
        })
    }));
    let (reductions, others): (Vec<_>, Vec<_>) = uses.iter().partition(|it| it.asked.reduces);
    let privacy = privacy(&reductions);
    let alignment = |it: &Use<'_>| {
        let word = it.word("Align==");
        let is_plain =
            word.strip_prefix("Align==").is_some_and(|bytes| bytes.parse::<u32>().is_ok());
        if is_plain { word } else { String::new() }
    };
    Some([
        agreed(uses.iter().filter(|it| it.instance.fields > 1).map(|it| it.word("AOS")))?,
        agreed(uses.iter().filter(|it| it.instance.bounds.len() > 2).map(|it| it.word("C_order")))?,
        bounds(&others, makers).map(str::to_owned),
        fields(&others).map(str::to_owned),
        privacy.map(str::to_owned),
        agreed(uses.iter().map(|it| it.word("Compact")))?,
        agreed(uses.iter().map(alignment))?,
        collection(&uses).filter(|_| privacy != Some("Private") || !others.is_empty()),
    ])
}

pub fn layouts(run: &Run, all: &[Launches<'_>], unsaid: &mut BTreeSet<String>) -> String {
    let (makers, mut found) = (Makers::of(run), Vec::new());
    for of in all {
        for (index, decisions) in of.requirements(|_, region| region.instance.is_some()) {
            let cases = split(&decisions, |some| form(run, &makers, some, index)).or_else(|| {
                unsaid.insert(format!("the layout of region {index} of `{}` varies", of.name));
                Some(vec![(String::new(), form(run, &makers, &decisions[..1], index)?)])
            });
            let cases = cases.into_iter().flatten();
            found.extend(cases.map(|(condition, form)| (of, index, condition, form)));
        }
    }
    // What would change nothing follows the others, so that one pattern serves many.
    let usual: [String; PARTS] =
        std::array::from_fn(|at| commonest(found.iter().filter_map(|it| it.3[at].clone())));
    let mut rules = Rules::default();
    for (of, index, condition, form) in found {
        let is_operation = of.decisions[0].is_operation();
        let mut words: [&str; PARTS] =
            std::array::from_fn(|at| form[at].as_deref().unwrap_or(&usual[at]));
        match is_operation {
            true => words[PRIVACY] = "",
            // `DefaultMapper` gives a task that anyway.
            false if words[FIELDS] == "AllFields" => words[FIELDS] = "",
            false => {}
        }
        // Of the words for bounds only this acts on reductions, which may otherwise find a larger instance.
        let reduces = |it: &&Decision| {
            it.region(index).and_then(|it| it.asked.as_ref()).is_some_and(|it| it.reduces)
        };
        if words[BOUNDS] == "Exact" && words[PRIVACY].is_empty() && of.decisions.iter().all(reduces)
        {
            words[BOUNDS] = "";
        }
        let is_compact = words.contains(&"Compact");
        let words =
            words.into_iter().filter(|&it| !(it.is_empty() || (is_compact && it == "RootBounds")));
        let words = Some(Vec::from_iter(words).join(" ")).filter(|it| !it.is_empty());
        if words.is_some() || !is_operation {
            let words = words.unwrap_or(USUAL_LAYOUT.to_owned());
            rules.add(&of.selector, Some(index), words, condition, is_compact);
        }
    }
    rules.text("Layout", "*", USUAL_LAYOUT)
}
