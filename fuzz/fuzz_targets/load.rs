//! Any bytes either load or give a report; a file that loads maps a launch as it evaluates.
//! After a first NUL comes the file of every table, and after a second the settings.
#![no_main]

use libfuzzer_sys::fuzz_target;
use mapple_core::rules::{Directive, Operation, RegionFacts};
use mapple_core::{
    Kind, Launch, LaunchInputs, Machine, Mapper, Policy, Processor, Report, Settings, Sighting,
    TaskFacts, Usage, convert,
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
    let mut parts = bytes.splitn(3, |&byte| byte == 0);
    let (text, table) =
        (parts.next().unwrap_or_default(), parts.next().unwrap_or(b"3 0 -1 7 300 2"));
    let settings = Settings::parse(&String::from_utf8_lossy(parts.next().unwrap_or_default()));
    let policy = Policy::load_with("fuzz.mpl", text, &settings.unwrap_or_default(), &mut |_| {
        Ok(table.to_vec())
    })?;
    convert::to_current(&policy).err().iter().for_each(render);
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
    mapper.rules_for_operation(Operation::Copy, None)?;
    let (rules, inputs) =
        (mapper.rules_for_task(&name, Some(1))?, LaunchInputs::new(1, vec![Some(vec![1]), None]));
    for (origin, extents) in [(&[1, -2][..], &[2, 3][..]), (&[0; 3], &[2, 1, 2])] {
        let launch = Launch::new(origin, extents).unwrap();
        for rule in rules.of(Directive::Priority) {
            let priority = mapper.priority(rule, Kind::Gpu, parent, &inputs, &launch, origin);
            priority.err().iter().for_each(render);
        }
        let Some(placement) = mapper.place(&task, &launch)? else { continue };
        let plan = placement.plan;
        for point in launch.points() {
            assert_eq!(plan.target(plan.owner(&point)), plan.explain(&point).result.ok());
        }
        plan.slips();
        plan.fault(&name, origin).iter().for_each(render);
    }
    Ok(())
}
