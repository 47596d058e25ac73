//! The measures that need no Legion. `report.py` turns their times into ratios.

use std::ffi::{CString, c_char};
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use mapple_core::decompose::{Objective, decompose};
use mapple_core::{Kind, Launch, Machine, Mapper, Owner, Plan, Policy, TaskFacts};

const PER_NODE: i64 = 4;

#[repr(C)]
struct Shape {
    nodes: i64,
    per_node: i64,
    extents: [i64; 3],
}

unsafe extern "C" {
    fn hand_written_owners(name: *const c_char, shape: *const Shape, out: *mut [i32; 2]);
}

struct Case {
    mapping: &'static str,
    nodes: i64,
    launch: Launch,
    text: Vec<u8>,
}

impl Case {
    fn new(mapping: &'static str, nodes: i64, extents: &[i64]) -> Self {
        let read = |folder| std::fs::read(format!("{folder}/{mapping}.mpl"));
        let text = read("mappers").or_else(|_| read("../mappers")).unwrap();
        Self { mapping, nodes, launch: Launch::from_extents(extents).unwrap(), text }
    }

    fn name(&self) -> String {
        let extents: Vec<_> = self.launch.extents().iter().map(i64::to_string).collect();
        format!("{} {} on {}", self.mapping, extents.join("x"), self.nodes)
    }

    fn load(&self) -> Mapper {
        let machine = Machine::new(self.nodes, &[(Kind::Gpu, PER_NODE)]).unwrap();
        Mapper::new(Policy::load(self.mapping, &self.text).unwrap(), machine).unwrap()
    }

    fn plan(&self, mapper: &Mapper) -> Arc<Plan> {
        mapper.place(&TaskFacts::index("tiles"), &self.launch).unwrap().unwrap().plan
    }

    fn by_hand(&self, out: &mut [[i32; 2]]) {
        assert_eq!(out.len() as u64, self.launch.volume());
        let extents = [0, 1, 2].map(|axis| self.launch.extents().get(axis).copied().unwrap_or(1));
        let (name, shape) = (
            CString::new(self.mapping).unwrap(),
            Shape { nodes: self.nodes, per_node: PER_NODE, extents },
        );
        // SAFETY: the name and shape outlive the call, and `out` has room for every point.
        unsafe { hand_written_owners(name.as_ptr(), &shape, out.as_mut_ptr()) }
    }

    /// Times `work` on a plan that is built inside the timing, and the hand-written loop beside it.
    fn compare(
        &self,
        criterion: &mut Criterion,
        measure: &str,
        mut work: impl FnMut(&Plan, &mut [Owner]),
    ) {
        let volume = self.launch.volume() as usize;
        let (mut owners, mut expected) = (vec![Owner::FAULT; volume], vec![[0; 2]; volume]);
        let plan = self.plan(&self.load());
        plan.owners(&mut owners);
        self.by_hand(&mut expected);
        let mut targets = std::collections::HashMap::new();
        for (&owner, &[node, processor]) in owners.iter().zip(&expected) {
            let target = targets.entry(owner).or_insert_with(|| plan.target(owner).unwrap());
            assert_eq!(
                (target.node, &target.processors[..]),
                (node.into(), &[processor.into()][..]),
                "{}",
                self.name()
            );
        }

        let mut group = criterion.benchmark_group(format!("{measure} {}", self.name()));
        group.sampling_mode(criterion::SamplingMode::Flat);
        group.bench_function("mapple", |bencher| {
            bencher.iter_batched_ref(
                || self.load(),
                |mapper| work(&self.plan(mapper), &mut owners),
                BatchSize::PerIteration,
            );
        });
        group.bench_function("baseline", |bencher| bencher.iter(|| self.by_hand(&mut expected)));
    }
}

fn whole_launches(criterion: &mut Criterion) {
    let square = ["block", "cannon", "linear_cyclic", "conditional"]
        .map(|mapping| Case::new(mapping, 12, &[1024, 1024]));
    let others = [
        Case::new("solomonik", 12, &[128, 128, 64]),
        Case::new("block", 12, &[3238, 3238]),
        Case::new("block", 120, &[1024, 1024]),
    ];
    for case in square.iter().chain(&others) {
        case.compare(criterion, "owners", |plan, owners| plan.owners(owners));
    }
}

fn slicing(criterion: &mut Criterion) {
    for (nodes, side) in [(1024, 4096), (1024, 12952), (10240, 4096)] {
        let case = Case::new("block", nodes, &[side, side]);
        case.compare(criterion, "slices", |plan, _| {
            let mut count = 0;
            let visit = |low: &[i64], high: &[i64], owner| {
                count += i64::from(!black_box((low, high, owner)).0.is_empty())
            };
            plan.slices(case.launch.origin(), &case.launch.upper(), visit).unwrap();
            assert_eq!(count, nodes * PER_NODE, "one slice for each processor");
        });
    }
}

fn set_up(criterion: &mut Criterion) {
    let case = Case::new("cannon", 12, &[64, 64]);
    criterion.benchmark_group("load").bench_function("mapple", |bencher| {
        bencher.iter(|| case.plan(&case.load()).owner(&[0, 0]))
    });

    // Equal extents give many ties, and unequal ones defeat the greedy answer.
    for (name, extents) in [("equal", [1000; 6]), ("unequal", [97, 1000, 360, 4096, 51, 777])] {
        let objective = Objective { extents: &extents, halo: &[], transpose: &[] };
        let mut group = criterion.benchmark_group(format!("decompose {name}"));
        group.bench_function("mapple", |bencher| {
            bencher.iter(|| decompose(black_box(720_720), objective))
        });
    }
}

fn threads(criterion: &mut Criterion) {
    const SIDE: i64 = 4096;
    const ROWS_AT_ONCE: i64 = 16;
    /// Takes rows until none are left, so that a slower core does not hold the other up.
    fn ask(plan: &Plan, next_row: &AtomicI64) {
        while let first @ ..SIDE = next_row.fetch_add(ROWS_AT_ONCE, Ordering::Relaxed) {
            for row in first..first + ROWS_AT_ONCE {
                for column in 0..SIDE {
                    black_box(plan.owner(black_box(&[row, column])));
                }
            }
        }
    }
    let case = Case::new("cannon", 12, &[SIDE, SIDE]);
    let plan = &*case.plan(&case.load());
    let mut group = criterion.benchmark_group("threads");
    for (name, threads) in [("baseline", 1), ("mapple", 2)] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let next_row = AtomicI64::new(0);
                std::thread::scope(|scope| {
                    for _ in 0..threads {
                        scope.spawn(|| ask(plan, &next_row));
                    }
                });
            });
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = whole_launches, slicing, set_up, threads
}
criterion_main!(benches);
