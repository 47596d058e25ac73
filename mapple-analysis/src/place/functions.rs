//! The mapping functions that `place` chooses among, as text.

use mapple_core::{Kind, Machine, format_tuple, limits};

use super::graph::Graph;
use super::partition::partition;

/// A longer table goes in a file of its own, where there can be one.
const MOST_INLINE: usize = 256;

#[derive(Clone, Default)]
pub struct Function {
    pub name: String,
    /// Empty for one of the prelude.
    pub definition: String,
    /// The name and text of each file that it reads.
    pub tables: Vec<(String, String)>,
    /// It lists the owners of the recorded launches, and leaves others to the function of this name.
    pub lists_or_calls: Option<String>,
}

fn defined(name: &str, body: &str) -> Function {
    let definition = format!("def {name}(Task task):\n    {}\n", body.replace('\n', "\n    "));
    Function { name: name.to_owned(), definition, ..Function::default() }
}

/// The simplest first, as it wins a tie.
pub fn formulas(graph: &Graph) -> Vec<Function> {
    let named = |name: &str| Function { name: name.to_owned(), ..Function::default() };
    let mut all = Vec::from(["block", "hierarchical_block", "host_block"].map(named));
    all.extend(with_halo(graph));
    all.extend(["cyclic", "hilbert"].map(named));
    let rank = graph.shapes.iter().map(|it| it.bounds.rank()).max().unwrap_or(1);
    if rank == 1 {
        return all;
    }
    for first in 0..rank {
        let body = format!(
            "number = 0\nfor turn in range(len(task.ispace)):\n    \
             d = ({first} + turn) % len(task.ispace)\n    \
             number = number * task.ispace[d] + task.ipoint[d]\n\
             line = task.machine.swap(0, 1).merge(0, 1)\n\
             return line[number * line.volume / prod(task.ispace)]"
        );
        all.push(defined(&format!("slabs_of_dimension_{first}"), &body));
    }
    // It keeps each point with its transpose.
    all.push(defined(
        "diagonals",
        "nodes, processors = task.machine.size\n\
         return task.machine[sum(task.ipoint) % nodes, task.ipoint[0] * processors / task.ispace[0]]",
    ));
    all
}

/// Blocks for the bytes that neighbours exchange along each dimension of the costliest launch. One with
/// a single dimension may be a grid that is numbered row by row.
fn with_halo(graph: &Graph) -> Option<Function> {
    let (given, strides) = (graph.shapes.first()?.bounds.extents(), graph.strides());
    let rows = |&count: &i64| {
        let widths = strides.iter().filter(|it| *it.0 > 1 && count % it.0 == 0);
        widths.max_by(|a, b| a.1.total_cmp(b.1)).map(|it| vec![count / it.0, *it.0])
    };
    let extents = if let [count] = given { rows(count)? } else { given.to_vec() };
    let width = |dimension: usize| {
        let bytes = strides
            .get(&extents[dimension + 1..].iter().product())
            .filter(|_| extents[dimension] > 1);
        bytes.map_or(0.0, |it| it * extents[dimension] as f64 / (extents[dimension] - 1) as f64)
    };
    let widths = Vec::from_iter((0..extents.len()).map(width));
    let widest = widths.iter().copied().reduce(f64::max).filter(|&it| it > 0.0)?;
    let halo = format_tuple(&Vec::from_iter(
        widths.iter().map(|it| (100.0 * it / widest).round().max(1.0)),
    ));
    let (other, point, space) = match given {
        [count] => (
            format!("task.ispace != ({count},)"),
            format!("divmod(task.ipoint[0], {})", extents[1]),
            format_tuple(&extents),
        ),
        _ => (
            format!("len(task.ispace) != {}", given.len()),
            "task.ipoint".into(),
            "task.ispace".into(),
        ),
    };
    let body = format!(
        "if {other}:\n    return host_block(task)\nreturn host_block_by(task, {point}, {space}, halo={halo})"
    );
    Some(defined("halo_block", &body))
}

/// Gives each point of the recorded launches its part of the graph, and others to `fallback`. With no
/// `stem` for the names of files, the tables must fit in the text.
pub fn partitioned(
    graph: &Graph,
    machine: &Machine,
    kind: Kind,
    fallback: &Function,
    stem: Option<&str>,
) -> Option<Function> {
    let (per_node, nodes) = (machine.per_node(kind), machine.nodes_with(kind).count());
    let slots = (0..).zip(machine.nodes_with(kind)).flat_map(|(place, node)| {
        (0..per_node)
            .map(move |index| (machine.host_of(node), node, (place * per_node + index) as u32))
    });
    let mut slots = Vec::from_iter(slots);
    slots.sort_unstable();
    let longest = graph.shapes.iter().map(|it| it.bounds.volume() as usize).max()?;
    if slots.len() < 2 || stem.is_none() && longest > limits::TUPLE_LENGTH {
        return None;
    }
    let parts = partition(graph, &slots, per_node as u32);

    let (mut globals, mut body, mut tables) = (String::new(), String::new(), Vec::new());
    for shape in &graph.shapes {
        let (extents, parts) =
            (shape.bounds.extents(), &parts[shape.first..][..shape.bounds.volume() as usize]);
        let label = Vec::from_iter(extents.iter().map(i64::to_string)).join("x");
        let lines = |width: usize, between: &str| {
            Vec::from_iter(
                parts
                    .chunks(width)
                    .map(|it| Vec::from_iter(it.iter().map(u32::to_string)).join(between)),
            )
        };
        globals += &match stem.filter(|_| parts.len() > MOST_INLINE) {
            Some(stem) => {
                tables.push((format!("{stem}.{label}.parts"), lines(1, "").join("\n") + "\n"));
                format!("parts_{label} = table(\"{stem}.{label}.parts\")\n")
            }
            None => format!("parts_{label} = (\n    {},\n)\n", lines(16, ", ").join(",\n    ")),
        };
        let term = |at: usize| match extents[at + 1..].iter().product::<i64>() {
            1 => format!("task.ipoint[{at}]"),
            stride => format!("task.ipoint[{at}] * {stride}"),
        };
        let number = Vec::from_iter((0..extents.len()).map(term)).join(" + ");
        body += &format!(
            "if task.ispace == {}:\n    return on_part(task, parts_{label}[{number}])\n",
            format_tuple(extents)
        );
    }
    let function = defined("partitioned", &format!("{body}return {}(task)", fallback.name));
    let definition = format!(
        "{globals}\ndef on_part(Task task, part):\n    \
         return task.machine[divmod(part, {per_node}) * task.machine.size / ({nodes}, {per_node})]\n\n{}",
        function.definition
    );
    Some(Function { definition, tables, lists_or_calls: Some(fallback.name.clone()), ..function })
}
