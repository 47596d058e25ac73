//! Which kind a task gets, and which mapping rule decides it.

use mapple_core::{Kind, KindSet, Launch, Machine, Processor, TaskFacts};

use crate::support::{cluster, mapper};

const FUNCTIONS: &str = "\ndef on_gpu(task):\n  return Machine(GPU)[1, 3]\n\
                         def on_cpu(task):\n  return Machine(CPU)[1, 2]\n\
                         def on_omp(task):\n  return Machine(OMP)[0, 0]";

fn with_variants(kinds: &[Kind]) -> TaskFacts<'static> {
    let variants = kinds.iter().fold(KindSet::default(), |set, &kind| set.union(KindSet::of(kind)));
    TaskFacts { variants, ..TaskFacts::index("t") }
}

/// Where the first point runs, who else decides, or the error.
fn outcome(rules: &str, task: TaskFacts<'_>) -> String {
    match mapper(&format!("{rules}{FUNCTIONS}"), cluster()).place(&task, &Launch::single()) {
        Ok(None) => "DefaultMapper".to_owned(),
        Ok(Some(placement)) => match placement.plan.evaluate(&[0]).result {
            Ok(target) => format!("line {}: {target}", placement.rule.line),
            Err(fault) => fault.message,
        },
        Err(report) => report.diagnostics[0].message.clone(),
    }
}

#[test]
fn the_first_usable_kind_is_chosen() {
    let (any, cpu_only) = (TaskFacts::index("t"), with_variants(&[Kind::Cpu]));
    let rules = "Task t OMP GPU CPU\nTask * CPU\nIndexTaskMap * block";
    assert_eq!(outcome(rules, any), "line 3: GPU 0 on node 0");
    assert_eq!(outcome(rules, cpu_only), "line 3: CPU 0 on node 0");
    assert_eq!(outcome(rules, TaskFacts::index("other")), "line 3: CPU 0 on node 0");
    let unusable = outcome("Task * GPU\nIndexTaskMap * block", cpu_only);
    assert_eq!(unusable, "task `t` can run on none of the kinds in this rule");
}

#[test]
fn with_no_task_rule_kinds_have_a_default_order() {
    let order = [Kind::Gpu, Kind::Omp, Kind::Proc, Kind::Cpu, Kind::Io, Kind::Py];
    let mapper = mapper("", Machine::new(1, &order.map(|kind| (kind, 1))).unwrap());
    let kind = |task| mapper.kind(&task, &mapper.policy().rules_for("t")).unwrap().0;
    for first in 0..order.len() {
        assert_eq!(kind(with_variants(&order[first..])), order[first]);
    }
    assert_eq!(kind(TaskFacts { default_kind: Some(Kind::Io), ..TaskFacts::index("t") }), Kind::Io);
}

#[test]
fn a_functions_answer_is_final() {
    for kinds in ["GPU", "OMP"] {
        let rules = format!("Task t {kinds}\nIndexTaskMap t on_cpu");
        assert_eq!(outcome(&rules, TaskFacts::index("t")), "line 2: CPU 2 on node 1");
    }
}

#[test]
fn a_kind_selector_ranks_between_globs_and_star() {
    let rules = "IndexTaskMap * on_cpu\nIndexTaskMap GPU block\nIndexTaskMap u*, \"GPU\" cyclic\nTask c CPU";
    for (task, line) in [("c", 1), ("t", 2), ("u", 3), ("GPU", 3)] {
        assert!(
            outcome(rules, TaskFacts::index(task)).starts_with(&format!("line {line}")),
            "{task}"
        );
    }
}

#[test]
fn a_missing_variant_is_an_error_only_for_a_named_task() {
    let task = with_variants(&[Kind::Cpu]);
    assert!(outcome("IndexTaskMap t on_gpu", task).ends_with("the task has no GPU variant"));
    assert_eq!(outcome("IndexTaskMap t on_omp", task), "the OMP space (2, 0) has no processors");
    assert_eq!(outcome("IndexTaskMap * on_gpu", task), "DefaultMapper");
    assert_eq!(outcome("IndexTaskMap * on_omp", task), "DefaultMapper");

    let mapper =
        mapper(&format!("IndexTaskMap t* on_gpu\nIndexTaskMap * on_cpu{FUNCTIONS}"), cluster());
    let (rules, mut passed_over) = (mapper.policy().rules_for("t"), Vec::new());
    let placed = mapper.place_among(&rules, &task, &Launch::single(), &mut passed_over);
    assert_eq!(placed.unwrap().unwrap().rule.line, 2);
    assert_eq!(
        Vec::from_iter(passed_over.iter().map(|lost| (lost.rule.line, lost.kind))),
        [(1, Kind::Gpu)]
    );
}

#[test]
fn a_faulty_function_for_several_kinds_is_not_passed_over() {
    let rules = "def f(task):\n  return Machine(CPU)[9, Machine(OMP)[1]]\nIndexTaskMap * f";
    assert!(outcome(rules, with_variants(&[Kind::Cpu])).starts_with("index 9 is out of range"));
}

#[test]
fn each_directive_maps_its_own_launches() {
    let single = TaskFacts { is_index: false, ..TaskFacts::index("t") };
    assert_eq!(outcome("IndexTaskMap t on_gpu", single), "DefaultMapper");
    assert_eq!(outcome("SingleTaskMap t on_gpu", TaskFacts::index("t")), "DefaultMapper");
    assert_eq!(outcome("SingleTaskMap * on_gpu", single), "line 1: GPU 3 on node 1");
}

#[test]
fn wildcards_spare_the_top_level_task() {
    let top = TaskFacts { is_index: false, is_top_level: true, ..with_variants(&[Kind::Cpu]) };
    assert_eq!(outcome("SingleTaskMap *,t*,CPU on_cpu", top), "DefaultMapper");
    assert_eq!(outcome("Task * GPU\nSingleTaskMap t block", top), "line 2: CPU 0 on node 0");
    assert!(outcome("Task t GPU\nSingleTaskMap t block", top).contains("none of the kinds"));
}

#[test]
fn each_parent_gets_its_own_plan() {
    let source = "def f(task):\n  return Machine(GPU)[task.parent.processor(Machine(CPU))]\nIndexTaskMap t f";
    let mapper = mapper(source, cluster());
    let under = |parent| {
        let task = TaskFacts { parent, ..TaskFacts::index("t") };
        let plan = mapper.place(&task, &Launch::single()).unwrap().unwrap().plan;
        plan.target(plan.owner(&[0])).map(|target| (target.node, target.processors[0]))
    };
    for (node, index) in [(0, 1), (1, 2)] {
        assert_eq!(under(Some(Processor { kind: Kind::Cpu, node, index })), Some((node, index)));
    }
    assert_eq!(under(Some(Processor { kind: Kind::Gpu, node: 0, index: 0 })), None);
    assert_eq!(under(None), None);
}
