//! How the decisions of two runs of one program differ.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use mapple_core::format_tuple;
use mapple_core::rules::CollectionPriority;
use mapple_record::log::{Author, Region};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::run::{Decision, Run};

/// A part of a decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Aspect {
    Mapped,
    Shard,
    Processor,
    Variant,
    Priority,
    Memory,
    Layout,
    Bounds,
    Fields,
    Sharing,
    Collection,
}

impl Aspect {
    pub const ALL: [Self; 11] = {
        use Aspect::*;
        [
            Mapped, Shard, Processor, Variant, Priority, Memory, Layout, Bounds, Fields, Sharing,
            Collection,
        ]
    };

    pub fn name(self) -> &'static str {
        const NAMES: [&str; 11] = [
            "mapped",
            "shard",
            "processor",
            "variant",
            "priority",
            "memory",
            "layout",
            "bounds",
            "fields",
            "sharing",
            "collection",
        ];
        NAMES[self as usize]
    }

    fn needs_keys(self) -> bool {
        matches!(self, Self::Shard | Self::Variant) || self >= Self::Bounds
    }
}

#[derive(Default, Serialize)]
pub struct Comparison {
    /// How many decisions both runs made, and how many only one did as the other replayed them.
    pub compared: u64,
    pub replayed: u64,
    /// The aspects that an older log does not have.
    pub lacking: Vec<&'static str>,
    pub differences: Vec<Difference>,
}

/// All those of one task, requirement and aspect.
#[derive(Serialize)]
pub struct Difference {
    pub task: String,
    pub region: Option<u32>,
    pub aspect: &'static str,
    pub count: u64,
    /// The task's decisions.
    pub of: u64,
    pub example: Example,
}

#[derive(Serialize)]
pub struct Example {
    pub parent: Option<String>,
    pub order: Option<u64>,
    pub point: Vec<i64>,
    pub a: Side,
    pub b: Side,
}

#[derive(Serialize)]
pub struct Side {
    pub value: String,
    pub by: Option<Author>,
    pub rule: Option<usize>,
}

/// The first requirement to use an instance, among those that both runs mapped.
type User<'a> = (u64, u32, &'a Decision);

/// Its launch's place, and its bounds.
type Reduction<'a> = (Option<u64>, &'a [i64]);

struct Tally<'a> {
    aspects: Vec<Aspect>,
    compared: u64,
    totals: FxHashMap<&'a str, u64>,
    found: BTreeMap<(&'a str, Option<u32>, Aspect), (u64, Example)>,
    /// For each run, by instance and, for a reduction, by its launch and bounds: whether any other
    /// finds that instance is a race.
    users: [FxHashMap<(u64, Option<Reduction<'a>>), User<'a>>; 2],
    /// For each run, the instances that some reduction fills.
    filled: [FxHashSet<u64>; 2],
}

/// The error says why they cannot be compared.
pub fn compare(a: &mut Run, b: &mut Run, ignored: &[Aspect]) -> Result<Comparison, String> {
    if a.machine != b.machine {
        return Err(format!("these runs had different machines: {} and {}", a.machine, b.machine));
    }
    let has_keys = a.has_keys && b.has_keys;
    if !has_keys {
        [&mut *a, &mut *b].into_iter().filter(|run| run.has_keys).for_each(Run::forget_keys);
    }
    let (aspects, lacking) = (Aspect::ALL.into_iter().filter(|it| !ignored.contains(it)))
        .partition::<Vec<_>, _>(|it| has_keys || !it.needs_keys());
    let (totals, found, users) = Default::default();
    let filled = [&*a, &*b].map(filled_by_reductions);
    let (mut tally, mut replayed) =
        (Tally { aspects, compared: 0, totals, found, users, filled }, 0);
    let (mut ours, mut theirs) = (a.decisions.iter().peekable(), b.decisions.iter().peekable());
    let mut lone = [Vec::new(), Vec::new()];
    loop {
        let next = match (ours.peek(), theirs.peek()) {
            (Some(one), Some(other)) => one.by_key(other),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => break,
        };
        match (ours.next_if(|_| next.is_le()), theirs.next_if(|_| next.is_ge())) {
            (Some(one), Some(other)) => tally.pair(one, other),
            (one, other) => lone[usize::from(one.is_none())].extend(one.or(other)),
        }
    }
    require_one_program(&lone, tally.compared, has_keys)?;
    for (side, other) in [(0, &*b), (1, &*a)] {
        for it in &lone[side] {
            let place = it.parent.as_ref().zip(it.order);
            if place.is_some_and(|(parent, order)| other.places.is_traced(parent, order)) {
                replayed += 1;
                continue;
            }
            *tally.totals.entry(&it.name).or_default() += 1;
            let sides = [side == 0, side == 1];
            tally.note(it, None, Aspect::Mapped, sides, |at| {
                plain(if sides[at] { "yes" } else { "no" })
            });
        }
    }
    let difference =
        |((task, region, aspect), (count, example)): ((&str, _, Aspect), _)| Difference {
            task: task.to_owned(),
            region,
            aspect: aspect.name(),
            count,
            of: tally.totals[task],
            example,
        };
    Ok(Comparison {
        compared: tally.compared,
        replayed,
        lacking: lacking.into_iter().map(Aspect::name).collect(),
        differences: tally.found.into_iter().map(difference).collect(),
    })
}

fn filled_by_reductions(run: &Run) -> FxHashSet<u64> {
    let regions = run.decisions.iter().flat_map(|it| &it.regions);
    let uses = regions.filter_map(|it| it.asked.as_ref().zip(it.instance.as_ref()));
    uses.filter(|(asked, held)| asked.reduces && asked.bounds == held.bounds)
        .map(|it| it.1.id)
        .collect()
}

/// `lone` has each run's decisions that the other lacks.
fn require_one_program(
    lone: &[Vec<&Decision>; 2],
    compared: u64,
    has_keys: bool,
) -> Result<(), String> {
    let by_place = |one: &Decision, other: &Decision| {
        (&one.parent, one.order).cmp(&(&other.parent, other.order))
    };
    let clash = lone[0].iter().find_map(|one| {
        let other = lone[1][lone[1].binary_search_by(|other| by_place(other, one)).ok()?];
        ((has_keys || compared <= 1) && (one.name != other.name || one.launch != other.launch))
            .then_some((one, other))
    });
    let Some((one, other)) = clash else { return Ok(()) };
    let launch = |it: &Decision| match it.launch.is_empty() {
        true => format!("`{}`", it.name),
        false => format!("`{}` over {}", it.name, bounds(&it.launch)),
    };
    Err(format!(
        "these logs are of different programs or inputs: where the first has {}, the second has {}",
        launch(one),
        launch(other)
    ))
}

/// Then it is freed once it has been applied, whatever the other run's mapper would do.
fn is_private(region: &&Region) -> bool {
    region.layout.as_ref().is_some_and(|words| words.ends_with(" Private"))
}

fn plain(value: impl ToString) -> Side {
    Side { value: value.to_string(), by: None, rule: None }
}

fn bounds(corners: &[i64]) -> String {
    let (low, high) = corners.split_at(corners.len() / 2);
    format!("{} to {}", format_tuple(low), format_tuple(high))
}

/// The words that tell its bytes' order. Those that the other aspects cover are left out, and so are
/// those that one field or one dimension makes moot.
fn layout_words<'a>(region: &'a Region, other: &'a Region) -> impl Iterator<Item = &'a str> {
    let held = || [region, other].into_iter().map(|it| it.instance.as_ref());
    let has_one_field = held().all(|it| it.is_some_and(|it| it.fields == 1));
    let has_one_dimension = held().any(|it| it.is_some_and(|it| it.bounds.len() == 2));
    region.layout.iter().flat_map(|text| text.split(' ')).filter(move |word| match *word {
        "Exact" | "OwnFields" | "Private" => false,
        "SOA" | "AOS" => !has_one_field,
        "F_order" | "C_order" => !has_one_dimension,
        _ => true,
    })
}

impl<'a> Tally<'a> {
    /// `side` describes the value of the run at that place.
    fn note<T: PartialEq>(
        &mut self,
        of: &'a Decision,
        region: Option<u32>,
        aspect: Aspect,
        [one, other]: [T; 2],
        side: impl Fn(usize) -> Side,
    ) {
        if one != other && self.aspects.contains(&aspect) {
            let example = || {
                let (parent, order, point) = (of.parent.clone(), of.order, of.point.clone());
                (0, Example { parent, order, point, a: side(0), b: side(1) })
            };
            self.found.entry((&of.name, region, aspect)).or_insert_with(example).0 += 1;
        }
    }

    fn pair(&mut self, one: &'a Decision, other: &'a Decision) {
        let both = [one, other];
        self.compared += 1;
        *self.totals.entry(&one.name).or_default() += 1;
        let placed = |at: usize, value| Side { value, by: both[at].by, rule: both[at].rule };
        let shards = both.map(|it| it.from.map(|from| from.node));
        if one.has_replicated_parent && other.has_replicated_parent {
            self.note(one, None, Aspect::Shard, shards, |at| {
                placed(at, format!("that of node {}", shards[at].unwrap_or(0)))
            });
        }
        // An operation has a processor only for its rules to be relative to.
        if !one.is_operation() {
            let places = both.map(|it| (it.processor.kind.0, it.processor.node, it.processors()));
            self.note(one, None, Aspect::Processor, places.each_ref(), |at| {
                let (kind, node, indices) = &places[at];
                let indices = Vec::from_iter(indices.iter().map(u32::to_string)).join("|");
                placed(at, format!("{kind} {node}:{indices}"))
            });
        }
        let variants = both.map(|it| it.variant.map_or(0, |variant| variant.id));
        self.note(one, None, Aspect::Variant, variants, |at| plain(variants[at]));
        let priorities = both.map(|it| it.priority.unwrap_or(0));
        self.note(one, None, Aspect::Priority, priorities, |at| Side {
            by: both[at].priority_by,
            rule: both[at].priority_rule,
            ..plain(priorities[at])
        });
        for region in &one.regions {
            if let Some(theirs) = other.region(region.index) {
                self.regions(both, [region, theirs]);
            }
        }
    }

    fn regions(&mut self, of: [&'a Decision; 2], both: [&'a Region; 2]) {
        let (index, [one, other]) = (Some(both[0].index), both);
        self.note(of[0], index, Aspect::Memory, both.map(|it| &it.memory), |at| Side {
            by: both[at].memory_by,
            rule: both[at].memory_rule,
            ..plain(&both[at].memory)
        });
        if both.iter().any(|it| it.layout.is_none()) {
            return;
        }
        let laid_out =
            |at: usize, value| Side { value, by: both[at].layout_by, rule: both[at].layout_rule };
        let is_alike = layout_words(one, other).eq(layout_words(other, one));
        self.note(of[0], index, Aspect::Layout, [true, is_alike], |at| {
            laid_out(at, both[at].layout.clone().unwrap_or_default())
        });
        let (Some(ours), Some(theirs)) = (&one.instance, &other.instance) else { return };
        let held = [ours, theirs];
        let reduction = one.asked.as_ref().filter(|it| it.reduces).map(|it| &it.bounds[..]);
        let spans = [0, 1].map(|at| {
            reduction.filter(|_| self.filled[at].contains(&held[at].id)).unwrap_or(&held[at].bounds)
        });
        self.note(of[0], index, Aspect::Bounds, spans, |at| laid_out(at, bounds(&held[at].bounds)));
        self.note(of[0], index, Aspect::Fields, held.map(|it| it.fields), |at| {
            laid_out(at, held[at].fields.to_string())
        });
        if one.untracked || other.untracked {
            self.note(of[0], index, Aspect::Collection, both.map(|it| it.untracked), |at| Side {
                rule: both[at].collect_rule,
                ..plain(if both[at].untracked { "freed after use" } else { "kept while valid" })
            });
        } else if let Some(priorities) =
            ours.collection.zip(theirs.collection).filter(|_| !both.iter().any(is_private))
        {
            // Whether a reduction's is freed at once or first depends on which ranks know of it.
            let most = if reduction.is_some() { CollectionPriority::FIRST.0 } else { i32::MAX };
            let priorities =
                <[i32; 2]>::from(priorities).map(|it| CollectionPriority(it.min(most)));
            self.note(of[0], index, Aspect::Collection, priorities, |at| {
                laid_out(at, priorities[at].to_string())
            });
        }

        let now = (self.compared, one.index);
        let users = [0, 1].map(|at| {
            let key = (held[at].id, reduction.map(|bounds| (of[at].order, bounds)));
            *self.users[at].entry(key).or_insert((now.0, now.1, of[at]))
        });
        self.note(of[0], index, Aspect::Sharing, users.map(|it| (it.0, it.1)), |at| {
            let (number, index, user) = users[at];
            let point = if user.launch.is_empty() {
                String::new()
            } else {
                format!(" at {}", format_tuple(&user.point))
            };
            laid_out(
                at,
                match (number, index) == now {
                    true => "a new instance".to_owned(),
                    false => format!("the instance of `{}`{point}, region {index}", user.name),
                },
            )
        });
    }
}
