//! The core's kinds, memories and machines as the files spell them.

use mapple_core::{Kind, Machine, Memory};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "String", into = "&str")]
pub struct KindName(pub Kind);

impl TryFrom<String> for KindName {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        Kind::parse(&word).map(Self).ok_or_else(|| format!("`{word}` is not a kind of processor"))
    }
}

impl From<KindName> for &str {
    fn from(kind: KindName) -> Self {
        kind.0.name()
    }
}

/// `None` is a kind of memory that the language has no word for.
pub fn memory_name(memory: Option<Memory>) -> &'static str {
    memory.map_or("OTHER", Memory::name)
}

/// Splits `2x4@0..2+5` into the shape, and the only nodes that have it.
pub fn split_node_list(shape: &str) -> Result<(&str, Option<Vec<i64>>), String> {
    const MOST_LISTED: i64 = 1 << 20;
    let Some((shape, list)) = shape.split_once('@') else { return Ok((shape, None)) };
    let mut nodes = Vec::new();
    for run in list.split('+') {
        let (first, last) = run.split_once("..").unwrap_or((run, run));
        match (first.trim().parse::<i64>(), last.trim().parse()) {
            (Ok(first @ 0..), Ok(last @ ..MOST_LISTED)) if first <= last => {
                nodes.extend(first..=last)
            }
            _ => {
                return Err(
                    "after `@`, list the nodes that have the kind, as in @0..2+5".to_owned()
                );
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
    }
    Ok((shape, Some(nodes)))
}

/// The host of each node; none if each has its own.
pub fn hosts_of(machine: &Machine) -> Vec<u64> {
    let listed = if machine.hosts() < machine.nodes() { machine.nodes() } else { 0 };
    (0..listed).map(|node| machine.host_of(node) as u64).collect()
}

/// A machine as it displays itself, without its hosts: `CPU=2x8,GPU=2x4`.
pub(crate) mod machine_text {
    use mapple_core::Machine;
    use serde::{Deserialize, Deserializer, Serializer, de};

    use super::{KindName, split_node_list};

    /// Far more than Realm allows. A set of processors is listed in full, so it must fit in memory.
    const MOST_PER_NODE: i64 = 1 << 20;

    pub fn serialize<S: Serializer>(machine: &Machine, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(&machine.clone().with_nodes_per_host(1).expect("1 divides any count"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Machine, D::Error> {
        parse(&String::deserialize(from)?).map_err(de::Error::custom)
    }

    pub(super) fn parse(text: &str) -> Result<Machine, String> {
        const FORM: &str = "write KIND=NODESxPER_NODE for each kind, as in GPU=2x4,CPU=2x8";
        let number = |text: &str| text.trim().parse::<i64>().map_err(|_| FORM);
        let (mut all_nodes, mut counts, mut partial) = (None, Vec::new(), Vec::new());
        for entry in text.split(',') {
            let (name, shape) = entry.split_once('=').ok_or(FORM)?;
            let (shape, only) = split_node_list(shape)?;
            let (nodes, per_node) = shape.split_once(['x', 'X', '×']).ok_or(FORM)?;
            let KindName(kind) = name.trim().to_owned().try_into()?;
            let (nodes, per_node) = (number(nodes)?, number(per_node)?);
            if counts.iter().any(|&(other, _)| other == kind) {
                return Err(format!("{kind} is given twice"));
            } else if per_node > MOST_PER_NODE {
                return Err(format!("the limit is {MOST_PER_NODE} processors of a kind per node"));
            } else if *all_nodes.get_or_insert(nodes) != nodes {
                let (first, _) = counts[0];
                return Err(format!("{first} and {kind} must have the same number of nodes"));
            }
            counts.push((kind, per_node));
            partial.extend(only.map(|nodes| (kind, nodes)));
        }
        if counts.iter().all(|&(_, per_node)| per_node == 0) {
            return Err("a machine needs at least one processor".to_owned());
        }
        let whole = Machine::new(all_nodes.ok_or(FORM)?, &counts);
        let machine =
            partial.iter().fold(whole, |it, (kind, nodes)| it?.with_kind_only_on(*kind, nodes));
        machine.map_err(|error| error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::machine_text::parse;

    #[test]
    fn a_machine_is_read_as_it_is_written() {
        for text in
            ["CPU=1x1", "CPU=8x1,GPU=8x2@0..2+5", "CPU=2x8,GPU=2x4,OMP=2x1,IO=2x1,PY=2x1,PROC=2x3"]
        {
            assert_eq!(parse(text).unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_machine_that_no_run_had_is_refused() {
        for (text, reason) in [
            ("", "write KIND="),
            ("CPU=2", "write KIND="),
            ("CPU=1..2x4", "write KIND="),
            ("TPU=1x1", "not a kind"),
            ("CPU=1x1,CPU=1x2", "twice"),
            ("CPU=1x1,GPU=2x1", "same number of nodes"),
            ("CPU=1x0", "at least one processor"),
            ("CPU=1x2000000", "the limit is"),
            ("CPU=2x1@2", "has no node 2"),
            ("CPU=2x1@", "list the nodes"),
            ("CPU=0x1", "1 to 2^32 nodes"),
            ("CPU=1x-1", "outside the limit"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.contains(reason), "{text}: {error}");
        }
    }
}
