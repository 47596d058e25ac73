//! Cuts a graph for a machine: between hosts first, then between their nodes, then within each.

use metis::Idx;
use metis::option::{NCuts, Seed, UFactor};
use rustc_hash::FxHashMap;

use super::graph::Graph;

/// METIS adds weights up in 32 bits.
const TOTAL_WEIGHT: f64 = (1 << 28) as f64;
/// A cut is tried again until it has cost about this many vertices.
const EFFORT: usize = 1 << 14;

/// A processor: its host, its node, and its number in the table.
pub type Slot = (i64, i64, u32);

/// For each vertex, the number of its processor. `slots` is in ascending order, and those of a node
/// are `per_node` numbers in a row.
pub fn partition(graph: &Graph, slots: &[Slot], per_node: u32) -> Vec<u32> {
    let count = graph.shapes.first().map_or(0, |it| it.bounds.volume() as usize);
    let mut cutter = Cutter {
        neighbours: (0..count).map(|it| graph.edges_of(it)).collect(),
        seconds: &graph.seconds,
        tries: (EFFORT / count.max(1)).clamp(1, 32) as Idx,
        local: vec![-1; graph.seconds.len()],
        parts: vec![0; graph.seconds.len()],
    };
    cutter.cut(Vec::from_iter(0..count), slots);
    let mut parts = cutter.parts;
    for shape in graph.shapes.iter().skip(1) {
        follow(
            graph,
            shape.first..shape.first + shape.bounds.volume() as usize,
            &mut parts,
            slots.len() as u32,
            per_node,
        );
    }
    parts
}

/// Puts each vertex beside the earlier one that it shares most with, as far as there is room.
fn follow(
    graph: &Graph,
    vertices: std::ops::Range<usize>,
    parts: &mut [u32],
    slots: u32,
    per_node: u32,
) {
    let liking = |vertex: usize| {
        let mut bytes = FxHashMap::<u32, u64>::default();
        for edge in graph.edges_of(vertex).iter().filter(|it| (it.1 as usize) < vertices.start) {
            bytes
                .entry(parts[edge.1 as usize])
                .and_modify(|it| *it = it.saturating_add(edge.2))
                .or_insert(edge.2);
        }
        let even =
            ((vertex - vertices.start) as u64 * u64::from(slots) / vertices.len() as u64) as u32;
        let (bytes, part) = bytes.into_iter().map(|it| (it.1, it.0)).max().unwrap_or((0, even));
        (std::cmp::Reverse(bytes), part, vertex)
    };
    let mut wishes = Vec::from_iter(vertices.clone().map(liking));
    wishes.sort_unstable();
    let (mut room, mut spare) = (vec![vertices.len().div_ceil(slots as usize); slots as usize], 0);
    for (_, wish, vertex) in wishes {
        let mut on_node =
            (0..per_node).map(|turn| wish / per_node * per_node + (wish + turn) % per_node);
        parts[vertex] = on_node.find(|&it| room[it as usize] > 0).unwrap_or_else(|| {
            spare += room[spare..].iter().take_while(|&&it| it == 0).count();
            spare as u32
        });
        room[parts[vertex] as usize] -= 1;
    }
}

struct Cutter<'a> {
    neighbours: Vec<&'a [(u32, u32, u64)]>,
    seconds: &'a [f64],
    tries: Idx,
    /// Each vertex's place among those being cut, or -1.
    local: Vec<Idx>,
    parts: Vec<u32>,
}

impl Cutter<'_> {
    fn cut(&mut self, vertices: Vec<usize>, slots: &[Slot]) {
        if vertices.len() <= 1 || slots.len() == 1 {
            return vertices.into_iter().for_each(|it| self.parts[it] = slots[0].2);
        }
        // Of the boundaries that cost most to cross, the nearest to the middle.
        let rank = |&at: &usize| {
            let (before, after) = (slots[at - 1], slots[at]);
            (before.0 == after.0, before.1 == after.1, (2 * at).abs_diff(slots.len()))
        };
        let (left, right) = slots.split_at((1..slots.len()).min_by_key(rank).unwrap_or(1));
        let sides = self.bisect(&vertices, left.len() as f64 / slots.len() as f64);
        for (side, slots) in [(0, left), (1, right)] {
            self.cut(
                vertices.iter().zip(&sides).filter(|it| *it.1 == side).map(|it| *it.0).collect(),
                slots,
            );
        }
    }

    /// The side of each vertex. Side 0 gets `share` of their time.
    fn bisect(&mut self, vertices: &[usize], share: f64) -> Vec<Idx> {
        (0..).zip(vertices).for_each(|(at, &it)| self.local[it] = at);
        let (mut starts, mut ends, mut bytes) = (vec![0], Vec::new(), Vec::new());
        for &vertex in vertices {
            for edge in self.neighbours[vertex].iter().filter(|it| self.local[it.1 as usize] >= 0) {
                ends.push(self.local[edge.1 as usize]);
                bytes.push(edge.2 as f64);
            }
            starts.push(ends.len() as Idx);
        }
        vertices.iter().for_each(|&it| self.local[it] = -1);
        let (bytes, weights) =
            (scaled(&bytes), scaled(&Vec::from_iter(vertices.iter().map(|&it| self.seconds[it]))));

        let (shares, mut sides) = ([share as f32, 1.0 - share as f32], vec![0; vertices.len()]);
        let whole = metis::Graph::new(1, 2, &starts, &ends).ok().filter(|_| !ends.is_empty());
        let cut = whole.map(|it| {
            let it = it.set_vwgt(&weights).set_adjwgt(&bytes).set_tpwgts(&shares);
            it.set_option(Seed(1))
                .set_option(UFactor(1))
                .set_option(NCuts(self.tries))
                .part_recursive(&mut sides)
        });
        let wanted = share * weights.iter().map(|&it| f64::from(it)).sum::<f64>();
        if !matches!(cut, Some(Ok(_))) {
            let mut sum = 0.0;
            for (side, &weight) in sides.iter_mut().zip(&weights) {
                *side = Idx::from(sum >= wanted);
                sum += f64::from(weight);
            }
        }

        // METIS only comes near the share, and what it misses would add up over the levels.
        let on_first =
            weights.iter().zip(&sides).filter(|it| *it.1 == 0).map(|it| f64::from(*it.0));
        let mut excess = on_first.sum::<f64>() - wanted;
        loop {
            let heavier = Idx::from(excess < 0.0);
            let gain =
                |&at: &usize| {
                    let edges = starts[at] as usize..starts[at + 1] as usize;
                    edges
                        .map(|it| {
                            if sides[ends[it] as usize] == heavier { -bytes[it] } else { bytes[it] }
                        })
                        .sum::<Idx>()
                };
            let helps =
                |&at: &usize| sides[at] == heavier && f64::from(weights[at]) < 1.99 * excess.abs();
            let Some(moved) = (0..vertices.len()).filter(helps).max_by_key(gain) else {
                return sides;
            };
            sides[moved] = 1 - heavier;
            excess -= f64::from(weights[moved]).copysign(excess);
        }
    }
}

fn scaled(values: &[f64]) -> Vec<Idx> {
    let scale = TOTAL_WEIGHT / values.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    values.iter().map(|it| ((it * scale) as Idx).max(1)).collect()
}
