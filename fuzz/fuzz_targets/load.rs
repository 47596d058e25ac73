//! Any bytes either load or give a report; a file that loads maps a launch as it evaluates.
#![no_main]

use libfuzzer_sys::fuzz_target;
use mapple_core::rules::{Directive, RegionFacts};
use mapple_core::{
    Kind, Launch, Machine, Mapper, Policy, Processor, Report, Sighting, TaskFacts, Usage,
};

fuzz_target!(|bytes: &[u8]| {
    if let Err(report) = run(bytes) {
        assert!(report.has_errors());
        assert!(report.diagnostics.iter().all(|diagnostic| !diagnostic.hint.is_empty()));
        render(&report);
    }
});

fn render(report: &Report) {
    let text = report.render(false);
    assert!(!text.contains(|character: char| character.is_control() && character != '\n'));
}

fn run(bytes: &[u8]) -> Result<(), Report> {
    let policy = Policy::load("fuzz.mpl", bytes)?;
    render(policy.warnings());
    let name = policy.rules().last().map_or("t".to_owned(), |rule| rule.task().to_string());
    let names = vec!["region".to_owned()];
    let region = RegionFacts { index: 0, names: &names, kind: Kind::Gpu };
    policy.rules_for(&name).for_region(Directive::Region, region, None);
    let mut usage = Usage::default();
    let regions = vec![names];
    usage.record(&Sighting { task: name.clone(), is_index: true, kind: Kind::Gpu, regions });
    render(&usage.unmatched(&policy));

    let mapper = Mapper::new(policy, Machine::new(2, &[(Kind::Gpu, 4), (Kind::Cpu, 3)]).unwrap())?;
    let parent = Some(Processor { kind: Kind::Gpu, node: 1, index: 2 });
    let task = TaskFacts { parent, ..TaskFacts::index(&name) };
    for (origin, extents) in [(&[1, -2][..], &[2, 3][..]), (&[0; 3], &[2, 1, 2])] {
        let launch = Launch::new(origin, extents).unwrap();
        let Some(placement) = mapper.place(&task, &launch)? else { continue };
        let plan = placement.plan;
        for point in launch.points() {
            assert_eq!(plan.target(plan.owner(&point)), plan.explain(&point).result.ok());
        }
        plan.fault(&name, origin).iter().for_each(render);
    }
    Ok(())
}
