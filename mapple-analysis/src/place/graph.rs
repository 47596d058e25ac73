//! The points of a run's outermost launches, with the bytes between each two.

use std::collections::BTreeMap;

use mapple_core::{Launch, limits};

use crate::traffic::{Launched, Owners, Program};

/// Larger bounds get no table.
const MOST_VERTICES: u64 = limits::TABLE_ENTRIES as u64 / 8;
const MOST_SHAPES: usize = 16;

/// The launches with the same extents, whose points are placed together.
pub struct Shape {
    pub bounds: Launch,
    /// Its points are the vertices from this one on, last dimension fastest.
    pub first: usize,
}

pub struct Graph {
    /// The costliest first.
    pub shapes: Vec<Shape>,
    /// For each vertex, of all its tasks and their descendants.
    pub seconds: Vec<f64>,
    /// Both ends and the bytes, in ascending order, and each edge in both directions.
    pub edges: Vec<(u32, u32, u64)>,
}

impl Graph {
    pub fn of(program: &Program<'_>) -> Self {
        let mut costs = BTreeMap::<&[i64], f64>::new();
        for launch in program.made() {
            let mut outermost = launch;
            while let Some((parent, _)) = outermost.parent.filter(|_| outermost.is_nested) {
                outermost = &program.launches[parent];
            }
            if outermost.is_outermost() && outermost.bounds.volume() > 1 {
                *costs.entry(&outermost.of.extents).or_default() += launch.total_seconds();
            }
        }
        let mut costs = Vec::from_iter(costs);
        costs.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut shapes, mut count) = (Vec::new(), 0);
        for bounds in costs.into_iter().take(MOST_SHAPES).flat_map(|it| Launch::from_extents(it.0))
        {
            if bounds.volume() <= MOST_VERTICES - count as u64 {
                shapes.push(Shape { first: count, bounds });
                count += shapes[shapes.len() - 1].bounds.volume() as usize;
            }
        }

        // With a node for each vertex, and one for all else, the traffic between nodes is the graph.
        let mut owners = Owners::new(program, (0..=count as u32).collect());
        let mut seconds = vec![0.0; count + 1];
        for launch in program.made() {
            let shape = shapes.iter().find(|it| it.bounds.extents() == launch.of.extents);
            let parent = launch.parent.filter(|_| launch.is_nested);
            let inherited =
                parent.map(|(it, at)| owners.of_launch(&program.launches[it])[at].node as usize);
            for (at, point) in launch.points().enumerate() {
                let own = || shape.map_or(count, |it| it.first + row_major(launch, point));
                let vertex = inherited.unwrap_or_else(own);
                owners.places[launch.first_point + at].node = vertex as u32;
                seconds[vertex] += launch.seconds[at] * launch.runs as f64;
            }
        }
        seconds.pop();
        let mut edges = Vec::new();
        program.count(&owners, |from, to, bytes| {
            if let Some(to) = to.filter(|&to| (from.max(to) as usize) < count) {
                edges.extend([(from, to, bytes), (to, from, bytes)]);
            }
        });
        edges.sort_unstable();
        edges.dedup_by(|next, kept| {
            let is_same = (next.0, next.1) == (kept.0, kept.1);
            kept.2 = kept.2.saturating_add(if is_same { next.2 } else { 0 });
            is_same
        });
        Self { shapes, seconds, edges }
    }

    pub fn edges_of(&self, vertex: usize) -> &[(u32, u32, u64)] {
        let start = |vertex: usize| self.edges.partition_point(|it| (it.0 as usize) < vertex);
        &self.edges[start(vertex)..start(vertex + 1)]
    }

    /// Within the costliest shape, the bytes of all edges by how far apart their ends' numbers are.
    pub fn strides(&self) -> BTreeMap<i64, f64> {
        let (count, mut strides) =
            (self.shapes.first().map_or(0, |it| it.bounds.volume()), BTreeMap::new());
        for &(from, to, bytes) in
            self.edges.iter().filter(|it| it.0 < it.1 && u64::from(it.1) < count)
        {
            *strides.entry(i64::from(to - from)).or_default() += bytes as f64;
        }
        strides
    }
}

fn row_major(launch: &Launched<'_>, point: &[i64]) -> usize {
    let bounds = launch.bounds.origin().iter().zip(launch.bounds.extents());
    bounds.zip(point).fold(0, |number, ((low, extent), at)| number * extent + (at - low)) as usize
}
