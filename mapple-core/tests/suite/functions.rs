//! Functions, globals, and what they know of a task.

use mapple_core::{Kind, Launch, Machine, Step, TaskFacts};

use crate::support::{cluster, gpus, load, mapper, places, plan, plan_at, refusal, returning, run};

fn printed(source: &str) -> String {
    mapper(source, cluster()).printed().join("\n")
}

#[test]
fn the_point_counts_from_the_origin() {
    let source = "def f(task):\n  print(task.ipoint, task.ispace, task.origin)\n  return g(task.ipoint, 0)\n\
                  def g(p, s):\n  print(p)\n  return Machine(GPU)[0, 0]\n";
    for (function, expected) in [("f", "(1, 2) (2, 3) (-4, 7)"), ("g", "(1, 2)")] {
        let plan =
            plan_at(&format!("{source}IndexTaskMap t {function}"), cluster(), &[-4, 7], &[2, 3]);
        assert!(plan.may_print());
        assert_eq!(plan.evaluate(&[-3, 9]).printed[0], expected);
    }
    assert!(!plan("IndexTaskMap t block", cluster(), &[4]).may_print());
}

#[test]
fn a_single_task_is_one_point() {
    let source = "def f(p, s):\n  print(p, s)\n  return Machine(CPU)[1, 2]\nSingleTaskMap t f";
    let task = TaskFacts { is_index: false, ..TaskFacts::index("t") };
    let plan = mapper(source, cluster()).place(&task, &Launch::single()).unwrap().unwrap().plan;
    assert_eq!(plan.evaluate(&[0]).printed, ["(0,) (1,)"]);
    assert_eq!(places(&plan), [(1, 2)]);
}

#[test]
fn only_globals_have_an_order() {
    assert_eq!(
        printed("a = 2\nprint(f(1))\ndef f(x):\n  return g(x) + a\ndef g(x): return x * 5"),
        "7"
    );
    let late = "IndexTaskMap t f\ndef f(task):\n  return m[1, 1]\nm = Machine(GPU)";
    assert_eq!(places(&plan(late, cluster(), &[1])), [(1, 1)]);
    let through_a_call = run("def f():\n  return b\na = f()\nb = 1", cluster());
    assert_eq!(through_a_call.unwrap_err(), "this reads `b` before it is assigned");
}

#[test]
fn names_can_be_assigned_again_and_shadowed() {
    let source =
        "x = 1\nx = x + 1\ndef f(y):\n  x = x * y\n  x = x + 1\n  return x\nprint(f(10), x)";
    assert_eq!(printed(source), "21 2");
    assert!(load(source).warnings().diagnostics.is_empty());
    assert_eq!(printed("def len(x):\n  return 9\nprint(len(()))"), "9");
}

#[test]
fn declared_types_are_checked() {
    let given = |declared: &str, argument: &str| {
        run(&format!("def f({declared} x):\n  return 1\ny = f({argument})"), cluster()).is_ok()
    };
    let fitting = [("int", "1"), ("bool", "1 < 2"), ("MSpace", "Machine(GPU)"), ("Tuple", "()")];
    for (declared, _) in fitting.into_iter().chain([("Task", "")]) {
        for (its_type, argument) in fitting {
            assert_eq!(given(declared, argument), declared == its_type, "{declared} {argument}");
        }
    }
    assert!(given("IPoint", "(1,)") && given("ISpace", "(1,)") && !given("ISpace", "1"));
}

#[test]
fn arguments_unpack() {
    let source = "def f(a, b, c):\n  return a * 100 + b * 10 + c\n";
    assert_eq!(printed(&format!("{source}print(f(*(1, 2), 3))")), "123");
    let short = run(&format!("{source}print(f(*(1, 2)))"), cluster());
    assert_eq!(short.unwrap_err(), "`f` takes 3 arguments, but is given 2");
}

#[test]
fn print_fills_its_text() {
    assert_eq!(
        printed("print(\"{} of {} # no comment; {x}\", 1, (2,))"),
        "1 of (2,) # no comment; {x}"
    );
    assert_eq!(printed("print('plain')\nprint(Machine(GPU))"), "plain\nGPU space (2, 4)");
}

#[test]
fn spaces_of_absent_kinds_fail_only_when_used() {
    let globals = "m = Machine(GPU)\nrow = m.merge(0, 1).decompose(0, (4, 4)).split(0, 3).slice(1, 2, 5)\n\
                   first = m[0, 0]\ncount = m.size[1]\nshare = 8 / count\nhalf = share / 2\n";
    let laptop = || Machine::new(1, &[(Kind::Cpu, 2)]).unwrap();
    let mapping = |result| format!("{globals}def f(p, s):\n  return {result}\nIndexTaskMap t f");
    let guarded = mapping("m[0, half] if count else Machine(CPU)[0, 1]");
    assert_eq!(places(&plan(&guarded, laptop(), &[1])), [(0, 1)]);
    for (result, line) in [("first", 3), ("Machine(CPU)[0, half]", 5), ("m[0, 0]", 8)] {
        let report = plan(&mapping(result), laptop(), &[1]).fault("t", &[0]).unwrap().to_string();
        assert!(report.starts_with(&format!("test.mpl:{line}:")), "{report}");
        assert!(report.contains("the machine has no GPU processors"), "{report}");
    }
    assert!(run("m = Machine(GPU)\nunrelated = 1 / 0", laptop()).is_err());
}

#[test]
fn every_load_error_is_reported_together() {
    let source = "Task a GUP\nx = 1 +\ndef f(t):\n  y = nope\ndef g(t):\n  return g(t, 1\n\
                  IndexTaskMap a missing\nPriority a 1\nPriority a 2\ndef h(Tupel x):\n  return 1.5";
    let report = refusal(source);
    let lines: Vec<_> =
        report.diagnostics.iter().map(|error| report.file.line(error.span)).collect();
    assert_eq!(lines, [1, 2, 3, 4, 6, 7, 9, 10, 11], "{report}");
}

#[test]
fn recursion_through_other_functions_is_found() {
    let report = refusal("def a(x):\n  return b(x)\ndef b(x):\n  return 0 if x else a(x)");
    assert_eq!(report.diagnostics[0].message, "this call makes `a` recursive");
}

#[test]
fn explain_records_variables_and_the_way_back() {
    let plan = plan(&returning("m.merge(0, 1)[p[0]]"), gpus(2, 4), &[8]);
    let steps = plan.explain(&[5]).steps;
    assert!(
        matches!(&steps[0], Step::Variable { name, value, .. } if name == "p" && value == "(5,)")
    );
    let Some(Step::Index { stages, .. }) = steps.last() else { panic!("{steps:?}") };
    let expected =
        [(String::new(), vec![8], vec![5]), ("merge(0, 1)".into(), vec![2, 4], vec![1, 2])];
    assert_eq!(stages[..], expected);
}

#[test]
fn globals_list_each_assignment() {
    let mapper =
        mapper("x = 1\nprint(x)\nx = Machine(GPU)[x, *]\ny = Machine(IO)[0, 0]", gpus(2, 2));
    let show = |step| match step {
        Step::Variable { name, value, .. } => format!("{name} = {value}"),
        other => panic!("{other:?}"),
    };
    assert_eq!(
        mapper.globals().into_iter().map(show).collect::<Vec<_>>(),
        ["x = 1", "x = GPU 0|1 on node 1", "y = (no value: the IO space (2, 0) has no processors)"]
    );
}
