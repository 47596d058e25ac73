//! The bytes steer one of the property tests' generators of valid mappers; each plan must equal
//! direct evaluation.
#![no_main]

#[path = "../../mapple-core/tests/suite/agreement.rs"]
mod agreement;
#[path = "../../mapple-core/tests/suite/generate.rs"]
mod generate;
#[path = "../../mapple-core/tests/suite/pythonic.rs"]
mod pythonic;

use libfuzzer_sys::fuzz_target;
use mapple_core::{Kind, Launch, Machine, Mapper, Policy, TaskFacts};

fuzz_target!(|bytes: &[u8]| {
    let case = match bytes.split_first() {
        Some((first, rest)) if first % 2 == 1 => generate::Case {
            source: pythonic::mapper(&pythonic::functions(rest)),
            machine: Machine::new(1009, &[(Kind::Gpu, 1)]).unwrap(),
            launch: Launch::from_extents(&[5, 4]).unwrap(),
            is_blocky: false,
        },
        _ => generate::case(bytes.get(1..).unwrap_or_default()),
    };
    if std::env::var_os("MAPPLE_FUZZ_SHOW").is_some() {
        eprintln!("{case}");
    }
    let policy = Policy::load("fuzz.mpl", case.source.as_bytes()).unwrap();
    let mapper = Mapper::new(policy, case.machine).unwrap();
    let plan = mapper.place(&TaskFacts::index("t"), &case.launch).unwrap().unwrap().plan;
    agreement::assert_agrees(&plan);
    if case.is_blocky && plan.is_compiled() {
        agreement::assert_tiles(&plan);
    }
});
