//! Goes through a run in program order, and notes for each read who held the data by then.

use mapple_record::profile::Privilege::{self, Reads, Reduces, Updates, Writes};
use mapple_record::profile::flow::{Body, Fill, Flow, Space, Step};
use rustc_hash::FxHashMap;

use super::pieces::Pieces;
use super::program::Launched;

pub const NONE: u32 = u32::MAX;
/// These keep a run within a few gigabytes and minutes.
const MOST_ENTRIES: usize = 1 << 26;
const MOST_WORK: usize = 1 << 31;
const MOST_DEPTH: u32 = 64;

/// One requirement of one point, each by its place among those of all launches.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Access {
    pub point: u32,
    pub requirement: u32,
}

/// A node of a forest. A root wrote some data, and each other node read `bytes` of it after its ancestors.
#[derive(Clone, Copy, Default)]
pub struct Holder {
    pub access: Access,
    pub bytes: u64,
    /// While the forest grows, its parent. After that, where its descendants end.
    pub link: u32,
}

/// The latest of a list of reductions into some data.
pub struct Reducer {
    pub access: Access,
    pub space: u64,
    pub earlier: u32,
}

#[derive(Default)]
pub struct Sharing {
    /// Each is followed by its descendants.
    pub holders: Vec<Holder>,
    pub reducers: Vec<Reducer>,
    /// The bytes of a list of reductions that a reader had applied to its instance.
    pub applied: FxHashMap<(u32, Access), u64>,
}

impl Sharing {
    /// Also completes the launches, and lists those that were made. `None` if there is too much.
    pub fn of(flow: &Flow, launches: &mut [Launched<'_>]) -> Option<(Self, Vec<usize>)> {
        let (trees, targets) = lay_out(flow, launches)?;
        let mut bodies = FxHashMap::<_, FxHashMap<_, (u64, Vec<_>)>>::default();
        for body in &flow.bodies {
            bodies.entry(body.parent).or_default().entry(&body.point[..]).or_default().1.push(body);
        }
        let points = launches.iter().map(|it| it.numbers.len()).sum();
        let mut walk = Walk {
            numbers: launches.iter().enumerate().map(|(at, it)| (it.of.id, at)).collect(),
            fills: flow.fills.iter().rev().map(|it| it.id).zip(targets.iter().rev()).collect(),
            launches,
            bodies,
            trees,
            targets: &targets,
            forest: Forest { holders: vec![FxHashMap::default(); points], ..Forest::default() },
            order: Vec::new(),
            work: 0,
        };
        for body in flow.bodies.iter().filter(|it| it.parent == 0) {
            walk.steps(&body.steps, 1, None, 1)?;
        }
        Some((walk.forest.finish(), walk.order))
    }
}

/// For one piece of some fields: its last holder, and the last reducer since.
type State = (u32, u32);

struct Tree {
    pieces: Pieces,
    /// For each set of fields that are always used together: their bytes, and each piece's state.
    groups: Vec<(u64, Vec<State>)>,
}

/// What a requirement or a fill names. The fills follow the requirements.
#[derive(Default)]
struct Target {
    tree: usize,
    groups: Vec<usize>,
    /// For a requirement, that of each point, or `NONE`. For a fill that has none, the whole tree.
    spaces: Vec<u32>,
}

fn lay_out(flow: &Flow, launches: &[Launched<'_>]) -> Option<(Vec<Tree>, Vec<Target>)> {
    #[derive(Default)]
    struct Draft<'a> {
        places: FxHashMap<u64, u32>,
        spaces: Vec<&'a Space>,
        /// With its size, the targets that have each field.
        fields: FxHashMap<u32, (u64, Vec<usize>)>,
    }
    let known: FxHashMap<_, _> = flow.spaces.iter().map(|it| (it.0, it)).collect();
    let mut children = FxHashMap::<_, Vec<_>>::default();
    flow.spaces.iter().for_each(|it| children.entry(it.1).or_default().push(it.0));
    let (mut numbers, mut drafts) = (FxHashMap::default(), Vec::<Draft<'_>>::new());
    let mut targets = Vec::new();
    let mut add = |tree: u32, fields: &[(u32, u64)], spaces: &mut dyn Iterator<Item = u64>| {
        let tree = *numbers.entry(tree).or_insert(drafts.len());
        drafts.resize_with(numbers.len(), Draft::default);
        let draft = &mut drafts[tree];
        for &(field, size) in fields {
            let known = draft.fields.entry(field).or_default();
            known.0 = known.0.max(size);
            known.1.push(targets.len());
        }
        let place = |id| {
            *draft.places.entry(id).or_insert_with(|| {
                let Some(space) = known.get(&id) else { return NONE };
                draft.spaces.push(space);
                draft.spaces.len() as u32 - 1
            })
        };
        targets.push(Target { tree, groups: Vec::new(), spaces: spaces.map(place).collect() });
    };
    for launch in launches {
        for (index, it) in launch.of.uses.iter().enumerate() {
            // A copy reads only as much as its destination has.
            let extent = &launch.of.uses[launch.destination_of(index).unwrap_or(index)];
            add(it.tree, &it.fields, &mut launch.numbers.iter().map(|&at| extent.spaces[at]));
        }
    }
    for Fill { tree, fields, space, partition, .. } in &flow.fills {
        let spaces = match partition {
            0 => std::slice::from_ref(space),
            _ => children.get(partition).map_or(&[][..], Vec::as_slice),
        };
        let fields = Vec::from_iter(fields.iter().map(|&it| (it, 0)));
        add(*tree, &fields, &mut spaces.iter().copied().filter(|it| known.contains_key(it)));
    }
    let mut room = 2 * MOST_ENTRIES;
    let tree = |draft: Draft<'_>| {
        let pieces = Pieces::of(&draft.spaces, MOST_ENTRIES)?;
        let mut fields = Vec::from_iter(draft.fields.into_values());
        fields.sort_by(|a, b| a.1.cmp(&b.1));
        let mut groups = Vec::new();
        for alike in fields.chunk_by(|a, b| a.1 == b.1) {
            room = room.checked_sub(pieces.volumes.len())?;
            alike[0].1.iter().for_each(|&it| targets[it].groups.push(groups.len()));
            let bytes = alike.iter().map(|it| it.0).fold(0, u64::saturating_add);
            groups.push((bytes, vec![(NONE, NONE); pieces.volumes.len()]));
        }
        Some(Tree { pieces, groups })
    };
    Some((drafts.into_iter().map(tree).collect::<Option<_>>()?, targets))
}

impl Launched<'_> {
    /// For a source of a plain copy, its destination's index.
    pub(super) fn destination_of(&self, index: usize) -> Option<usize> {
        let sources = self.of.uses.len() / 2;
        (self.of.name == "@copy" && !self.of.is_indirect && index < sources)
            .then_some(index + sources)
    }
}

#[derive(Default)]
struct Forest {
    sharing: Sharing,
    /// For each point, by parent and requirement. Many small tables suit the cache better than one.
    holders: Vec<FxHashMap<(u32, u32), u32>>,
    reducers: FxHashMap<(u32, Access), u32>,
}

impl Forest {
    fn holder(&mut self, parent: u32, access: Access) -> u32 {
        let all = &mut self.sharing.holders;
        *self.holders[access.point as usize].entry((parent, access.requirement)).or_insert_with(
            || {
                all.push(Holder { access, bytes: 0, link: parent });
                all.len() as u32 - 1
            },
        )
    }

    /// What nothing has written, or a fill has, is made where it is needed.
    fn read(&mut self, (holder, reducer): State, access: Access, bytes: u64) -> State {
        let mut holder = holder;
        if holder != NONE {
            holder = self.holder(holder, access);
            let total = &mut self.sharing.holders[holder as usize].bytes;
            *total = total.saturating_add(bytes);
        }
        if reducer != NONE {
            let total = self.sharing.applied.entry((reducer, access)).or_default();
            *total = total.saturating_add(bytes);
            holder = self.holder(NONE, access);
        }
        (holder, NONE)
    }

    fn reduce(&mut self, (holder, earlier): State, access: Access, space: u64) -> State {
        let all = &mut self.sharing.reducers;
        let reducer = self.reducers.entry((earlier, access)).or_insert_with(|| {
            all.push(Reducer { access, space, earlier });
            all.len() as u32 - 1
        });
        (holder, *reducer)
    }

    fn finish(self) -> Sharing {
        drop(self.holders);
        let grown = self.sharing.holders;
        let mut sizes = vec![1_u32; grown.len()];
        for (at, it) in grown.iter().enumerate().rev().filter(|it| it.1.link != NONE) {
            sizes[it.link as usize] += sizes[at];
        }
        // Once a holder has its place, its entry of `sizes` is the place of its next child.
        let (mut holders, mut next_root) = (vec![Holder::default(); grown.len()], 0);
        for (at, it) in grown.into_iter().enumerate() {
            let size = sizes[at];
            let next = if it.link == NONE { &mut next_root } else { &mut sizes[it.link as usize] };
            let place = std::mem::replace(next, *next + size);
            holders[place as usize] = Holder { link: place + size, ..it };
            sizes[at] = place + 1;
        }
        Sharing { holders, ..self.sharing }
    }
}

/// By a parent's launch and point: how many of its runs are done, and what they launched.
type Bodies<'a> = FxHashMap<u64, FxHashMap<&'a [i64], (u64, Vec<&'a Body>)>>;

struct Walk<'a, 'b> {
    launches: &'a mut [Launched<'b>],
    numbers: FxHashMap<u64, usize>,
    fills: FxHashMap<u64, &'a Target>,
    bodies: Bodies<'a>,
    trees: Vec<Tree>,
    targets: &'a [Target],
    forest: Forest,
    order: Vec<usize>,
    work: usize,
}

impl Walk<'_, '_> {
    /// `times` is how often they happen just so.
    fn steps(
        &mut self,
        steps: &[Step],
        times: u64,
        parent: Option<(usize, usize)>,
        depth: u32,
    ) -> Option<()> {
        for step in steps {
            self.work += 16;
            let entries = self.forest.sharing.holders.len() + self.forest.reducers.len();
            (self.work < MOST_WORK && entries < MOST_ENTRIES && depth < MOST_DEPTH).then_some(())?;
            match step {
                // The first pass finds the data elsewhere than all the later ones do.
                Step::Repeat { count, steps } => {
                    self.steps(steps, times, parent, depth)?;
                    self.steps(
                        steps,
                        times.saturating_mul(count.saturating_sub(1)),
                        parent,
                        depth,
                    )?;
                }
                Step::Launch(id) => match (self.numbers.get(id), self.fills.get(id)) {
                    (Some(&launch), _) => self.launch(launch, times, parent, depth)?,
                    (_, Some(&fill)) => self.fill(fill),
                    // It had no points, or its predicate was false.
                    _ => {}
                },
            }
        }
        Some(())
    }

    fn fill(&mut self, target: &Target) {
        let Tree { pieces, groups } = &mut self.trees[target.tree];
        for &group in &target.groups {
            let states = &mut groups[group].1;
            if target.spaces.is_empty() {
                states.fill((NONE, NONE));
            }
            let filled = target.spaces.iter().flat_map(|&it| pieces.within(it));
            filled.for_each(|&piece| states[piece as usize] = (NONE, NONE));
        }
    }

    fn launch(
        &mut self,
        number: usize,
        times: u64,
        parent: Option<(usize, usize)>,
        depth: u32,
    ) -> Option<()> {
        let is_nested = parent
            .map(|it| &self.launches[it.0])
            .is_some_and(|it| it.is_nested || it.of.is_index());
        let launch = &mut self.launches[number];
        if launch.depth == 0 {
            (launch.parent, launch.depth, launch.is_nested) = (parent, depth, is_nested);
            self.order.push(number);
        }
        launch.runs = launch.runs.saturating_add(times);
        let of = launch.of;
        // All points read before any writes.
        self.access(number, times, &[Reads, Updates], Reads);
        self.access(number, times, &[Updates, Writes], Writes);
        self.access(number, times, &[Reduces], Reduces);
        if !self.bodies.contains_key(&of.id) {
            return Some(());
        }
        for place in 0..self.launches[number].numbers.len() {
            let point = of.point(self.launches[number].numbers[place]);
            let Some((done, bodies)) = self.bodies.get_mut(&of.id)?.get_mut(point) else {
                continue;
            };
            let mut end = 0_u64;
            let body = *bodies
                .iter()
                .find(|it| {
                    end = end.saturating_add(it.count);
                    end > *done
                })
                .or(bodies.last())?;
            *done = done.saturating_add(times);
            self.steps(&body.steps, times, Some((number, place)), depth + 1)?;
        }
        // What the children wrote goes back to their parent's instances.
        self.access(number, times, &[Updates, Writes], Reads);
        self.access(number, times, &[Updates, Writes], Writes);
        Some(())
    }

    /// Takes `action` for each requirement that has one of these privileges.
    fn access(&mut self, launch: usize, times: u64, privileges: &[Privilege], action: Privilege) {
        let launch = &self.launches[launch];
        let uses = (launch.first_use..).zip(&launch.of.uses);
        for (requirement, it) in uses.filter(|it| privileges.contains(&it.1.privilege)) {
            let target = &self.targets[requirement];
            let Tree { pieces, groups } = &mut self.trees[target.tree];
            for (place, &space) in target.spaces.iter().enumerate().filter(|it| *it.1 != NONE) {
                let point = (launch.first_point + place) as u32;
                let access = Access { point, requirement: requirement as u32 };
                let root = (action == Writes).then(|| self.forest.holder(NONE, access));
                for &group in &target.groups {
                    let (bytes, states) = &mut groups[group];
                    self.work += pieces.within(space).len();
                    for &piece in pieces.within(space) {
                        let state = &mut states[piece as usize];
                        let volume = pieces.volumes[piece as usize].saturating_mul(times);
                        *state = match (root, action) {
                            (Some(root), _) => (root, NONE),
                            (_, Reads) => {
                                self.forest.read(*state, access, volume.saturating_mul(*bytes))
                            }
                            _ => {
                                self.forest.reduce(*state, access, it.spaces[launch.numbers[place]])
                            }
                        };
                    }
                }
            }
        }
    }
}
