//! Files in the earlier syntax, with braces and semicolons.

use mapple_core::rules::Directive;
use mapple_core::{Dialect, Kind, Machine, Severity};

use crate::support::{cluster, gpus, load, mapper, places, plan, plan_at, refusal};

#[test]
fn the_dialect_comes_from_the_functions_or_the_first_statement() {
    let classic = [
        "Task * GPU;",
        "// a comment\n# another\nTask *\n  GPU;\nTask a CPU;",
        "m = Machine(GPU)\n  .merge(0, 1);",
        "def f(a,\n b) // why\n{ return a; }",
        "x = 1; def f(a) { return a }",
        "Region\n  task_a\n  region GPU FBMEM;",
    ];
    let current = [
        "",
        "# only; a comment",
        "Task * GPU\nTask a CPU;",
        "x = 7 // 2\ny = 1;",
        "print(\"a; def f() {\")",
        "Task * GPU;\ndef f(a):\n  return a;",
    ];
    for (sources, dialect) in [(classic, Dialect::Classic), (current, Dialect::Current)] {
        sources.iter().for_each(|source| assert_eq!(load(source).dialect(), dialect, "{source}"));
    }
}

#[test]
fn a_whole_file_runs() {
    let source = "// Rows in blocks; columns dealt out. Don't edit \"by hand.
Task * GPU,CPU;   Region * * GPU FBMEM;
Layout * * *
    SOA C_order Align == 128;
cpus = Machine(CPU); spare = Machine(OMP).merge(0, 1).auto_split(0, (1, 1, 1)).split(0, 2);
gpus = Machine(GPU);

def spread(IPoint at, ISpace of, MSpace on, int from, int to) {
    return at[from] * on.size[to] // not a division
        / of[from];
}
def is_row(int dimension) { return dimension == 0; };
def place(Task task)
{
index = tuple(is_row(i) && !(task.ispace.len < 2)
    ? spread(task.ipoint, task.ispace, gpus, i, i)
    : task.ipoint[i] % gpus[i]
    for i in (0, 1));
    print(\"{} -> {}\", task.ipoint, index);
    return
        gpus[*index];
}
IndexTaskMap s, t place; // no final newline";
    let plan = plan(source, Machine::new(2, &[(Kind::Gpu, 2)]).unwrap(), &[2, 3]);
    assert_eq!(places(&plan), [(0, 0), (0, 1), (0, 0), (1, 0), (1, 1), (1, 0)]);
    assert_eq!(plan.evaluate(&[1, 2]).printed, ["(1, 2) -> (1, 0)"]);
    assert!(load(source).warnings().diagnostics.is_empty());
}

#[test]
fn merge_varies_its_second_dimension_fastest() {
    let at =
        |index: &str| mapper(&format!("print(Machine(GPU){index});"), cluster()).printed().concat();
    assert_eq!(at(".merge(0, 1)[6]"), "GPU 2 on node 1");
    assert_eq!(at(".merge(1, 0)[6]"), "GPU 3 on node 0");
    // The space is (2, 2, 2); 1 stands for 0 at the first dimension and 1 at the last.
    assert_eq!(at(".split(1, 2).merge(0, 2)[1, 0]"), "GPU 2 on node 0");
    assert_eq!(at(".split(1, 2).merge(2, 0)[0, 1]"), "GPU 0 on node 1");
    assert_eq!(at(".split(1, 4).merge(2, 0).size"), "(4, 2)");
}

#[test]
fn the_point_is_absolute_but_the_prelude_is_unchanged() {
    let functions = "m = Machine(GPU); row = m.merge(0, 1);
        def of_task(Task task) { return m[0, task.ipoint[0]]; }
        def of_tuples(Tuple point, Tuple space) { return m[0, point[0]]; }
        def to_integer(IPoint point, ISpace extents, MSpace space) { return point[0]; }
        def to_tuple(point, extents, space) { return (0, point[0] % space.size[1]); }";
    let mapped = |rule| {
        places(&plan_at(&format!("{functions} IndexTaskMap t {rule};"), gpus(1, 4), &[2], &[2]))
    };
    for rule in ["of_task", "of_tuples", "row to_integer", "m to_tuple"] {
        assert_eq!(mapped(rule), [(0, 2), (0, 3)], "{rule}");
    }
    assert_eq!(mapped("cyclic"), [(0, 0), (0, 1)]);
}

#[test]
fn a_space_in_the_rule_is_checked() {
    let source =
        |rule| format!("m = Machine(GPU); def f(p, s, on) {{ return p; }} IndexTaskMap t {rule};");
    assert_eq!(refusal(&source("n f")).diagnostics[0].message, "unknown global `n`");
    assert!(refusal(&source("f")).diagnostics[0].message.contains("do not fit"));
    let fault = plan(&source("m f"), cluster(), &[4]).fault("t", &[0]).unwrap();
    assert!(fault.diagnostics[0].message.contains("needs 2 indices"));
}

#[test]
fn the_first_of_two_rules_wins_with_a_warning() {
    let policy = load("InstanceLimit t 1;\nInstanceLimit t 2;");
    assert_eq!(policy.rules_for("t").number(Directive::Backpressure).unwrap().0, 1);
    let warnings = &policy.warnings().diagnostics;
    assert_eq!(Vec::from_iter(warnings.iter().map(|each| each.severity)), [Severity::Warning]);
}
