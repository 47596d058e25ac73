//! Extents, points and machines as they are typed on a command line.

use std::ops::RangeInclusive;
use std::str::FromStr;

use mapple_core::{Kind, Machine, Processor, ShapeError, suggest};

type Parsed<T> = Result<T, String>;
type Range = RangeInclusive<i64>;

/// Far more than Realm allows. A set of processors is listed in full, so it must fit in memory.
const MOST_PER_NODE: i64 = 1 << 20;

/// The parts of `6x6`, `6,6` or `(6, 6)`.
fn parts(text: &str) -> impl Iterator<Item = &str> {
    let text = text.trim();
    let inner = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inner.map_or(text, |inner| inner.strip_suffix(',').unwrap_or(inner)).split(['x', 'X', '×', ','])
}

fn integer(text: &str) -> Parsed<i64> {
    use std::num::IntErrorKind::{Empty, NegOverflow, PosOverflow};
    let text = text.trim();
    text.parse().map_err(|error: std::num::ParseIntError| match error.kind() {
        Empty => "a number is missing".to_owned(),
        PosOverflow | NegOverflow => format!("{text} does not fit in 64 bits"),
        _ if text.contains("..") => "only `mapple check` takes a range".to_owned(),
        _ => format!("`{}` is not a whole number", text.escape_debug()),
    })
}

/// `4`, or `1..8` with both ends included.
fn range(text: &str) -> Parsed<Range> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    match (integer(low)?, integer(high)?) {
        (low, _) if low < 0 => Err(format!("{low} is negative")),
        (low, high) if low > high => Err(format!("the range {low}..{high} is empty")),
        (low, high) => Ok(low..=high),
    }
}

fn kind(text: &str) -> Parsed<Kind> {
    let text = text.trim();
    Kind::parse(text).ok_or_else(|| {
        let hint = suggest::one_of(text, Kind::NAMES.iter().copied());
        format!("`{}` is not a kind of processor; {hint}", text.escape_debug())
    })
}

/// Extents or a point.
#[derive(Clone, Debug)]
pub struct Tuple(pub Vec<i64>);

impl FromStr for Tuple {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        parts(text).map(integer).collect::<Parsed<_>>().map(Self)
    }
}

/// `6x6`.
pub fn format_extents(extents: &[impl ToString]) -> String {
    extents.iter().map(ToString::to_string).collect::<Vec<_>>().join("x")
}

/// A range in each place, standing for every combination: `1..8x4`.
#[derive(Clone, Debug)]
pub struct Tuples(Vec<Range>);

impl Tuples {
    /// Saturates.
    pub fn count(&self) -> u64 {
        let length = |range: &Range| range.end().abs_diff(*range.start()) + 1;
        self.0.iter().map(length).fold(1, u64::saturating_mul)
    }

    /// The last place changes fastest.
    pub fn iter(&self) -> impl Iterator<Item = Vec<i64>> + '_ {
        let first = self.0.iter().map(|range| *range.start()).collect();
        std::iter::successors(Some(first), |previous: &Vec<i64>| {
            let place = (0..previous.len()).rfind(|&at| previous[at] < *self.0[at].end())?;
            let restarted = self.0[place + 1..].iter().map(|range| *range.start());
            let kept = previous[..place].iter().copied();
            Some(kept.chain([previous[place] + 1]).chain(restarted).collect())
        })
    }
}

impl FromStr for Tuples {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        parts(text).map(range).collect::<Parsed<_>>().map(Self)
    }
}

/// `GPU=1..8x4,CPU=1..8x16`.
#[derive(Clone, Debug)]
pub struct Machines {
    kinds: Vec<Kind>,
    /// The nodes, then the processors per node of each kind.
    counts: Tuples,
}

impl Machines {
    pub fn count(&self) -> u64 {
        self.counts.count()
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Machine, ShapeError>> + '_ {
        self.counts.iter().map(|counts| {
            let per_node = self.kinds.iter().copied().zip(counts[1..].iter().copied());
            Machine::new(counts[0], &per_node.collect::<Vec<_>>())
        })
    }
}

impl FromStr for Machines {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        const FORM: &str = "write KIND=NODESxPER_NODE for each kind, as in GPU=2x4,CPU=2x8";
        let (mut kinds, mut counts) = (Vec::new(), Vec::new());
        for entry in text.split(',') {
            let (name, shape) = entry.split_once('=').ok_or(FORM)?;
            let (kind, Tuples(shape)) = (kind(name)?, shape.parse()?);
            let [nodes, per_node] = <[Range; 2]>::try_from(shape).map_err(|_| FORM)?;
            if kinds.contains(&kind) {
                return Err(format!("{kind} is given twice"));
            } else if *per_node.end() > MOST_PER_NODE {
                return Err(format!("the limit is {MOST_PER_NODE} processors of a kind per node"));
            } else if kinds.is_empty() {
                counts.push(nodes);
            } else if counts[0] != nodes {
                return Err(format!("{} and {kind} must have the same number of nodes", kinds[0]));
            }
            kinds.push(kind);
            counts.push(per_node);
        }
        if counts[1..].iter().all(|per_node| *per_node.start() == 0) {
            return Err("a machine needs at least one processor".to_owned());
        }
        Ok(Self { kinds, counts: Tuples(counts) })
    }
}

pub fn machine(text: &str) -> Parsed<Machine> {
    let machines: Machines = text.parse()?;
    match machines.iter().next() {
        Some(only) if machines.count() == 1 => only.map_err(|error| error.to_string()),
        _ => Err("only `mapple check` takes a range".to_owned()),
    }
}

/// `GPU,1,0`, as a row of the CSV ends.
pub fn processor(text: &str) -> Parsed<Processor> {
    match text.split(',').collect::<Vec<_>>()[..] {
        [name, node, index] => {
            Ok(Processor { kind: kind(name)?, node: integer(node)?, index: integer(index)? })
        }
        _ => Err("write KIND,NODE,PROC, as in GPU,1,0".to_owned()),
    }
}
