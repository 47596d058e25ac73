//! Extents, points and machines as they are typed on a command line.

mod ranges;

use std::str::FromStr;

use mapple_core::{Kind, Machine, Processor, suggest};

pub use self::ranges::{Machines, Tuples};

type Parsed<T> = Result<T, String>;

const TIMES: [char; 3] = ['x', 'X', '×'];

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
        _ if text.contains("..") || text.contains('/') => {
            "only `mapple check` takes a range".to_owned()
        }
        _ => format!("`{}` is not a whole number", text.escape_debug()),
    })
}

pub fn kind(text: &str) -> Parsed<Kind> {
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
