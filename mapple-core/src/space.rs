//! Processor spaces: a machine's processors seen through a chain of transformations.

use std::fmt;
use std::sync::Arc;

use crate::program::{Builder, Order, Term};
use crate::table::Table;
use crate::{Kind, Machine, format_tuple};

/// Its arguments have been checked against the space that it transforms.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Transformation {
    Split {
        dimension: usize,
        factor: i64,
    },
    /// The first dimension varies fastest.
    Merge(usize, usize),
    Swap(usize, usize),
    Reverse(usize),
    Slice {
        dimension: usize,
        first: i64,
        last: i64,
    },
}

#[derive(Debug)]
pub(crate) struct Space {
    pub kind: Kind,
    pub extents: Vec<i64>,
    /// The length of the chain.
    pub steps: usize,
    made_from: Option<(Arc<Space>, Transformation)>,
    /// For the start of a chain, the node at each index, unless that is the index.
    nodes: Option<Arc<Table>>,
}

impl Space {
    pub fn machine(machine: &Machine, kind: Kind) -> Arc<Self> {
        Self::of_nodes(machine, kind, machine.having(kind).cloned())
    }

    /// Hosts, the nodes of each, and their processors.
    pub fn by_host(machine: &Machine, kind: Kind) -> Arc<Self> {
        let (nodes, factor) = machine.by_host(kind);
        Self::of_nodes(machine, kind, nodes)
            .transformed(Transformation::Split { dimension: 0, factor })
            .transformed(Transformation::Swap(0, 1))
    }

    fn of_nodes(machine: &Machine, kind: Kind, nodes: Option<Arc<Table>>) -> Arc<Self> {
        let extents = vec![machine.extent(kind), machine.per_node(kind)];
        Arc::new(Self { kind, extents, steps: 0, made_from: None, nodes })
    }

    pub fn rank(&self) -> usize {
        self.extents.len()
    }

    pub fn is_empty(&self) -> bool {
        self.extents.contains(&0)
    }

    pub fn transformed(self: &Arc<Self>, transformation: Transformation) -> Arc<Self> {
        let mut extents = self.extents.clone();
        match transformation {
            Transformation::Split { dimension, factor } => {
                extents.insert(dimension + 1, extents[dimension].checked_div(factor).unwrap_or(0));
                extents[dimension] = factor;
            }
            Transformation::Merge(fast, slow) => {
                extents[fast] = extents[fast].saturating_mul(extents[slow]);
                extents.remove(slow);
            }
            Transformation::Swap(first, second) => extents.swap(first, second),
            Transformation::Reverse(_) => {}
            Transformation::Slice { dimension, first, last } => {
                extents[dimension] =
                    extents[dimension].min(last.saturating_sub(first).saturating_add(1));
            }
        }
        let made_from = Some((Arc::clone(self), transformation));
        Arc::new(Self { kind: self.kind, extents, steps: self.steps + 1, made_from, nodes: None })
    }

    /// Each transformation with the space that it was applied to, the latest first.
    fn chain(&self) -> impl Iterator<Item = &(Arc<Space>, Transformation)> {
        std::iter::successors(self.made_from.as_ref(), |(source, _)| source.made_from.as_ref())
    }

    /// The node and processor at an index that is in range. `observe` sees each transformation
    /// undone, with the space and index that result.
    pub fn carry_back(
        &self,
        builder: &mut Builder,
        mut index: Vec<Term>,
        mut observe: impl FnMut(Transformation, &Space, &[Term]),
    ) -> (Term, Term) {
        for (source, transformation) in self.chain() {
            match *transformation {
                Transformation::Split { dimension, factor } => {
                    let slow = builder.multiply(index.remove(dimension + 1), factor.into());
                    index[dimension] = builder.add(index[dimension], slow);
                }
                Transformation::Merge(fast, slow) => {
                    let (merged, extent) =
                        (index[fast - usize::from(slow < fast)], source.extents[fast].into());
                    index.insert(slow, builder.divide(merged, extent));
                    index[fast] = builder.remainder(merged, extent);
                }
                Transformation::Swap(first, second) => index.swap(first, second),
                Transformation::Reverse(dimension) => {
                    index[dimension] =
                        builder.subtract((source.extents[dimension] - 1).into(), index[dimension]);
                }
                Transformation::Slice { dimension, first, .. } => {
                    index[dimension] = builder.add(index[dimension], first.into());
                }
            }
            observe(*transformation, source, &index);
        }
        let start = self.chain().last().map_or(self, |(source, _)| source);
        let Some(nodes) = &start.nodes else { return (index[0], index[1]) };
        let place = builder.clamp(index[0], 0, nodes.len() as i64 - 1);
        (builder.lookup(nodes, place), index[1])
    }

    /// The nodes of a space that is not empty, ascending; `None` if finding them is too much work.
    pub fn nodes(&self) -> Option<Vec<u32>> {
        const MOST_CELLS: i64 = 1 << 24;
        const MOST_WORK: i64 = 1 << 28;
        let mut builder = Builder::default();
        let extents = self.extents.iter().copied().enumerate();
        let index = builder.point(&self.extents);
        let (node, _) = self.carry_back(&mut builder, index, |_, _, _| {});
        let varying = builder.dimensions(node);
        let lengths = extents.map(|(at, extent)| if varying >> at & 1 == 1 { extent } else { 1 });
        let (cells, program) = (lengths.clone().product::<i64>(), builder.finish(node));
        if cells > MOST_CELLS || cells * program.len() as i64 > MOST_WORK {
            return None;
        }
        let lines: Vec<Vec<i64>> = lengths.map(|length| (0..length).collect()).collect();
        let lines: Vec<_> = lines.iter().map(Vec::as_slice).collect();
        let mut nodes = vec![0; cells as usize];
        program.sweep(&lines, Order::LastFastest, &mut nodes, |node| node as u32);
        nodes.sort_unstable();
        nodes.dedup();
        Some(nodes)
    }

    /// The index of one of the machine's processors, unless a slice cut it off.
    pub fn locate(&self, node: i64, processor: i64) -> Option<Vec<i64>> {
        let chain: Vec<_> = self.chain().collect();
        let machine = chain.last().map_or(self, |(source, _)| source);
        let node = machine.nodes.as_ref().map_or(Some(node), |nodes| nodes.position(node))?;
        if node >= machine.extents[0] || processor >= machine.extents[1] {
            return None;
        }
        let mut index = vec![node, processor];
        for (source, transformation) in chain.into_iter().rev() {
            match *transformation {
                Transformation::Split { dimension, factor } => {
                    index.insert(dimension + 1, index[dimension] / factor);
                    index[dimension] %= factor;
                }
                Transformation::Merge(fast, slow) => {
                    index[fast] += index[slow] * source.extents[fast];
                    index.remove(slow);
                }
                Transformation::Swap(first, second) => index.swap(first, second),
                Transformation::Reverse(dimension) => {
                    index[dimension] = source.extents[dimension] - 1 - index[dimension]
                }
                Transformation::Slice { dimension, first, last } => {
                    index[dimension] =
                        Some(index[dimension]).filter(|at| (first..=last).contains(at))? - first;
                }
            }
        }
        Some(index)
    }

    /// Every index that agrees with `index` outside the dimensions in the bit set `whole`.
    pub fn spread<T: Copy + From<i64>>(&self, index: &[T], whole: u64) -> Vec<Vec<T>> {
        let mut members = vec![index.to_vec()];
        for dimension in (0..self.rank()).filter(|dimension| whole >> dimension & 1 == 1) {
            let at = |member: &Vec<T>, position: i64| {
                let mut member = member.clone();
                member[dimension] = position.into();
                member
            };
            let positions = 0..self.extents[dimension];
            members = members
                .iter()
                .flat_map(|member| positions.clone().map(move |position| at(member, position)))
                .collect();
        }
        members
    }
}

/// Unlinks the chain in a loop: a long one would overflow the stack if it dropped itself.
impl Drop for Space {
    fn drop(&mut self) {
        let mut link = self.made_from.take();
        while let Some(mut source) = link.and_then(|(source, _)| Arc::into_inner(source)) {
            link = source.made_from.take();
        }
    }
}

impl fmt::Display for Space {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} space {}", self.kind, format_tuple(&self.extents))
    }
}

impl fmt::Display for Transformation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Split { dimension, factor } => write!(out, "split({dimension}, {factor})"),
            Self::Merge(fast, slow) => write!(out, "merge({fast}, {slow})"),
            Self::Swap(first, second) => write!(out, "swap({first}, {second})"),
            Self::Reverse(dimension) => write!(out, "reverse({dimension})"),
            Self::Slice { dimension, first, last } => {
                write!(out, "slice({dimension}, {first}, {last})")
            }
        }
    }
}
