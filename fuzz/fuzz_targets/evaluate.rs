//! The bytes steer the property tests' generator of valid mappers; each plan must equal direct
//! evaluation.
#![no_main]

#[path = "../../mapple-core/tests/suite/agreement.rs"]
mod agreement;
#[path = "../../mapple-core/tests/suite/generate.rs"]
mod generate;

use libfuzzer_sys::fuzz_target;
use mapple_core::{Mapper, Policy, TaskFacts};

fuzz_target!(|bytes: &[u8]| {
    let case = generate::case(bytes);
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
