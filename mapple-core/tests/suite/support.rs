//! Short ways to load and run a mapper.

use std::sync::Arc;

use mapple_core::{Kind, Launch, Machine, Mapper, Plan, Policy, Report, TaskFacts};
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` explore further.
pub fn seeded(cases: u32) -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

pub fn gpus(nodes: i64, per_node: i64) -> Machine {
    Machine::new(nodes, &[(Kind::Gpu, per_node)]).unwrap()
}

/// Two nodes, each with 4 GPUs and 3 CPUs.
pub fn cluster() -> Machine {
    Machine::new(2, &[(Kind::Gpu, 4), (Kind::Cpu, 3)]).unwrap()
}

#[track_caller]
pub fn load(source: &str) -> Arc<Policy> {
    Policy::load("test.mpl", source.as_bytes()).unwrap_or_else(|report| panic!("{report}"))
}

#[track_caller]
pub fn mapper(source: &str, machine: Machine) -> Mapper {
    Mapper::new(load(source), machine).unwrap_or_else(|report| panic!("{report}"))
}

/// The plan for an index launch of the task `t`.
#[track_caller]
pub fn plan_at(source: &str, machine: Machine, origin: &[i64], extents: &[i64]) -> Arc<Plan> {
    let launch = Launch::new(origin, extents).unwrap();
    let placed = mapper(source, machine).place(&TaskFacts::index("t"), &launch);
    placed.unwrap_or_else(|report| panic!("{report}")).expect("a rule matches").plan
}

#[track_caller]
pub fn plan(source: &str, machine: Machine, extents: &[i64]) -> Arc<Plan> {
    plan_at(source, machine, &vec![0; extents.len()], extents)
}

/// The node and processor of every point, last dimension fastest.
#[track_caller]
pub fn places(plan: &Plan) -> Vec<(i64, i64)> {
    let place = |point: Vec<i64>| match plan.target(plan.owner(&point)) {
        Some(target) => (target.node, target.processors[0]),
        None => panic!("{}", plan.fault("t", &point).unwrap()),
    };
    plan.launch().points().map(place).collect()
}

/// The diagnostics of a file that must not load.
#[track_caller]
pub fn refusal(source: &str) -> Report {
    Policy::load("test.mpl", source.as_bytes()).expect_err("the file is faulty")
}

/// The lines that a file prints, or the message of its first error.
pub fn run(source: &str, machine: Machine) -> Result<Vec<String>, String> {
    let policy = Policy::load("test.mpl", source.as_bytes());
    match policy.and_then(|policy| Mapper::new(policy, machine)) {
        Ok(mapper) => Ok(mapper.printed().to_vec()),
        Err(report) => Err(report.diagnostics[0].message.clone()),
    }
}

/// A mapper whose function has `p`, `s` and the GPUs `m`, and returns `result`.
pub fn returning(result: &str) -> String {
    format!("m = Machine(GPU)\ndef f(p, s):\n    return {result}\nIndexTaskMap t f")
}
