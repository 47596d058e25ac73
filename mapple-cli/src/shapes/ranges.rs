//! Ranges and lists of extents and machines, for `check` to try.

use std::ops::RangeInclusive;
use std::str::FromStr;

use mapple_core::{Kind, Machine, ShapeError};
use mapple_record::split_node_list;

use super::{Parsed, TIMES, integer, kind, parts};

type Range = RangeInclusive<i64>;

/// Far more than Realm allows. A set of processors is listed in full, so it must fit in memory.
const MOST_PER_NODE: i64 = 1 << 20;

/// `4`, or `1..8` with both ends included.
fn range(text: &str) -> Parsed<Range> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    match (integer(low)?, integer(high)?) {
        (low, _) if low < 0 => Err(format!("{low} is negative")),
        (low, high) if low > high => Err(format!("the range {low}..{high} is empty")),
        (low, high) => Ok(low..=high),
    }
}

/// The values of one place: `1..4/8/16`.
#[derive(Clone, Debug, PartialEq)]
struct Values(Vec<Range>);

impl Values {
    /// Sorts them, and joins ranges that overlap so that no value comes twice.
    fn parse(text: &str) -> Parsed<Self> {
        let mut ranges = text.split(['/', ',']).map(range).collect::<Parsed<Vec<_>>>()?;
        ranges.sort_by_key(|range| *range.start());
        ranges.dedup_by(|next, kept| {
            let is_joined = next.start() - 1 <= *kept.end();
            if is_joined {
                *kept = *kept.start()..=*kept.end().max(next.end());
            }
            is_joined
        });
        Ok(Self(ranges))
    }

    fn first(&self) -> i64 {
        *self.0[0].start()
    }

    fn after(&self, value: i64) -> Option<i64> {
        let range = self.0.iter().find(|range| *range.end() > value)?;
        Some((value + 1).max(*range.start()))
    }

    fn count(&self) -> u64 {
        self.0.iter().map(|range| range.end().abs_diff(*range.start()) + 1).sum()
    }
}

/// Values in each place, standing for every combination: `1..8x4/8`.
#[derive(Clone, Debug)]
pub struct Tuples {
    places: Vec<Values>,
    /// Whether both `x` and `,` part its places, as if the commas were meant for a list.
    pub is_ambiguous: bool,
}

impl Tuples {
    /// Saturates.
    pub fn count(&self) -> u64 {
        self.places.iter().map(Values::count).fold(1, u64::saturating_mul)
    }

    /// The last place changes fastest.
    pub fn iter(&self) -> impl Iterator<Item = Vec<i64>> + '_ {
        let first = self.places.iter().map(Values::first).collect();
        std::iter::successors(Some(first), |previous: &Vec<i64>| {
            let step = |at: usize| Some((at, self.places[at].after(previous[at])?));
            let (place, value) = (0..previous.len()).rev().find_map(step)?;
            let restarted = self.places[place + 1..].iter().map(Values::first);
            let kept = previous[..place].iter().copied();
            Some(kept.chain([value]).chain(restarted).collect())
        })
    }
}

impl FromStr for Tuples {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        let places = parts(text).map(Values::parse).collect::<Parsed<_>>()?;
        Ok(Self { places, is_ambiguous: text.contains(TIMES) && text.contains(',') })
    }
}

/// `GPU=1..8x4,CPU=1..8x16`, or `GPU=1,2,4,8x4`.
#[derive(Clone, Debug)]
pub struct Machines {
    /// Each with the only nodes that have it, if some do not.
    kinds: Vec<(Kind, Option<Vec<i64>>)>,
    /// The hosts, the nodes of each, then the processors per node of each kind.
    counts: Tuples,
}

impl Machines {
    pub fn count(&self) -> u64 {
        self.counts.count()
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Machine, ShapeError>> + '_ {
        self.counts.iter().map(|counts| {
            let per_node = self.kinds.iter().map(|it| it.0).zip(counts[2..].iter().copied());
            let whole =
                Machine::new(counts[0].saturating_mul(counts[1]), &Vec::from_iter(per_node))?;
            self.kinds.iter().try_fold(whole.with_nodes_per_host(counts[1])?, |it, (kind, only)| {
                match only {
                    Some(nodes) => it.with_kind_only_on(*kind, nodes),
                    None => Ok(it),
                }
            })
        })
    }
}

impl FromStr for Machines {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        const FORM: &str = "write KIND=NODESxPER_NODE for each kind, as in GPU=2x4,CPU=2x8, \
            or KIND=HOSTSxNODESxPER_NODE";
        let (mut kinds, mut counts) = (Vec::<(Kind, _)>::new(), Vec::new());
        let pieces: Vec<_> = text.split(',').collect();
        for entry in pieces.chunk_by(|_, next| !next.contains('=')).map(|pieces| pieces.join(",")) {
            let (name, shape) = entry.split_once('=').ok_or(FORM)?;
            let (kind, (shape, only)) = (kind(name)?, split_node_list(shape)?);
            let mut places = shape.replace(',', "/").parse::<Tuples>()?.places;
            if places.len() == 2 {
                places.insert(1, Values(vec![1..=1]));
            }
            let [hosts, nodes, per_node] = <[Values; 3]>::try_from(places).map_err(|_| FORM)?;
            let nodes = [hosts, nodes];
            if kinds.iter().any(|it| it.0 == kind) {
                return Err(format!("{kind} is given twice"));
            } else if per_node.after(MOST_PER_NODE).is_some() {
                return Err(format!("the limit is {MOST_PER_NODE} processors of a kind per node"));
            } else if kinds.is_empty() {
                counts.extend(nodes);
            } else if counts[..2] != nodes {
                return Err(format!(
                    "{} and {kind} must have the same number of nodes; if only some have a kind, \
                     list them, as in GPU=4x1@1..3",
                    kinds[0].0
                ));
            }
            kinds.push((kind, only));
            counts.push(per_node);
        }
        if counts[2..].iter().all(|per_node| per_node.first() == 0) {
            return Err("a machine needs at least one processor".to_owned());
        }
        Ok(Self { kinds, counts: Tuples { places: counts, is_ambiguous: false } })
    }
}
