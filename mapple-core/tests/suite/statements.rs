//! Blocks, assignments and arguments, beyond what is compared with Python itself.

use mapple_core::{Dialect, Policy, Step, convert};

use crate::agreement::assert_agrees;
use crate::support::{cluster, gpus, load, mapper, places, plan, returning, run};

fn printed(source: &str) -> String {
    mapper(source, cluster()).printed().join("\n")
}

/// A mapper onto `m = Machine(GPU)` with this body, whose parameters are `p` and `s`.
fn with_body(body: &str) -> String {
    format!(
        "m = Machine(GPU)\ndef f(p, s):\n    {}\nIndexTaskMap t f",
        body.replace('\n', "\n    ")
    )
}

#[test]
fn no_new_word_is_reserved() {
    let words = "elif while pass assert break continue table choice isqrt gcd any zip int morton with class";
    for word in words.split(' ') {
        let source = format!(
            "{word} = 1 ? 2 : 3\ndef {word}({word}):\n    {word} = {word} + 1\n    return {word}\nprint({word}({word}))"
        );
        assert_eq!(printed(&source), "3", "{word}");
    }
    assert_eq!(
        printed("task, layout = 1, 2\ntask += 1\npriority: int = 4\nprint(task, layout, priority)"),
        "2 2 4"
    );
}

#[test]
fn a_body_without_blocks_may_still_be_ragged() {
    assert_eq!(printed("def f(x):\n      y = x\n  y = y + 1\n    return y\nprint(f(1))"), "2");
}

#[test]
fn the_top_level_takes_blocks() {
    let source = "if Machine(OMP).volume: n = 1; k = 0\nelse: n = 2; k = 5\ndef twice():\n  return 2 * n\n\
                  for i in range(3):\n  n = twice() + i\nprint(n, k)";
    assert_eq!(printed(source), "20 5");
    assert_eq!(printed("if True: a = 1; b = 2\nprint(a, b)"), "1 2");
    assert_eq!(
        run("if False:\n  n = 1\nprint(n)", cluster()).unwrap_err(),
        "`n` has no value here"
    );
    let needs = run("assert Machine(OMP).volume > 0, 'needs OpenMP'", cluster());
    assert_eq!(needs.unwrap_err(), "assertion failed: needs OpenMP");
}

#[test]
fn text_is_filled_as_in_python() {
    assert_eq!(
        printed("n = 2\nprint('n is', n, f'{{{n + 1}}} of {(n, [n])}')\nprint()"),
        "n is 2 {3} of (2, (2,))\n"
    );
    assert_eq!(
        printed("'''Not classic; # nor a comment\ndef f(x) {'''\nx = 1 + \\\n  2\nprint(x)"),
        "3"
    );
}

#[test]
fn a_mapping_function_may_have_defaults_and_annotations() {
    let source = "def f(task: Task, node: tuple[int, ...] = (1,)) -> mapple.Processor | None:\n  \
                  a = node[0]; return task.machine.reverse(dimension=1)[a, 0]\nIndexTaskMap t f";
    assert_eq!(load(source).dialect(), Dialect::Current);
    assert_eq!(places(&plan(source, gpus(2, 4), &[1])), [(1, 3)]);
}

#[test]
fn long_searches_and_filters_compile() {
    let bodies = [
        "for node in range(500):\n    if p[0] < 2 * node + 2:\n        return m[node, 0]\nreturn m[0, 0]",
        "for i in range(500):\n    if p[0] < 2 * i + 2:\n        node = i\n        break\nreturn m[node, 0]",
        "return m[sum(1 for i in range(1, 500) if 2 * i <= p[0]), 0]",
        "return m[len([i for i in range(40) if i < p[0] / 2 % 40]) + p[0] / 80 * 40, 0]",
        "if p[0] % 2:\n    unused = m.reverse(0)\nelse:\n    unused = (1, 2)\nreturn m[p[0] >> 1, 0]",
    ];
    for body in bodies {
        let plan = plan(&with_body(body), gpus(500, 1), &[1000]);
        assert!(plan.is_compiled(), "{body}");
        assert!(places(&plan).into_iter().eq((0..1000).map(|at| (at / 2, 0))), "{body}");
    }
}

#[test]
fn blocks_may_leave_unlike_values() {
    let body = "if p[0] < 2:\n    grid, at = m.merge(0, 1), (p[0],)\nelif p[0] < 3:\n    grid, at = Machine(CPU), (1, 2)\n\
                elif p[0] < 4:\n    return m[1, *]\nreturn grid[at]";
    let plan = plan(&with_body(body), cluster(), &[5]);
    assert!(plan.is_compiled());
    assert_agrees(&plan);
    assert!(plan.fault("t", &[4]).unwrap().to_string().contains("`grid` has no value here"));
}

#[test]
fn a_classic_file_converts_with_the_new_expressions() {
    let source = "m = Machine(GPU);\ndef f(p, s, row = m.merge(0, 1)) {\n  i, = p; i **= 2;\n  assert i < 9;\n  return row[i & 7];\n}\nIndexTaskMap t f;";
    let converted = convert::to_current(&load(source)).unwrap();
    for text in [source, &converted] {
        assert_eq!(places(&plan(text, gpus(2, 4), &[3])), [(0, 0), (0, 1), (1, 0)], "{text}");
    }
}

#[test]
fn slips_are_spotted() {
    let cases: [(&str, &[&str]); 6] = [
        ("m.merge(0, 1)[p[0] / s[0] * m.volume]", &["p[0] / s[0]"]),
        ("m[*(p / s * m.size[0]), 0]", &["p / s"]),
        ("m[0, p[0] % len(m)]", &["len(m)"]),
        ("m[0, p[0] * len(m) / s[0]]", &["len(m)"]),
        ("m[p[0] * 2 / s[0], p[0] % len(range(4))]", &[]),
        ("m[p[0] / s[0], p[0] % 2]", &[]),
    ];
    for (result, expected) in cases {
        let source = returning(result);
        let slips = plan(&source, gpus(2, 4), &[64]).slips();
        assert_eq!(Vec::from_iter(slips.iter().map(|slip| &source[slip.span.range()])), expected);
    }
}

#[test]
fn a_rule_knows_whether_it_reads_the_point() {
    let reads = |source: &str| load(source).rules()[0].reads_point();
    assert!(reads(&returning("m[0, p[0]]")) && !reads(&returning("m[0, s[0]]")));
    assert!(
        reads("IndexTaskMap t cyclic")
            && !reads("def f(t):\n  return t.machine[0, 0]\nIndexTaskMap t f")
    );
}

#[test]
fn steps_inside_the_prelude_have_its_lines() {
    let source = "def f(task):\n  return cyclic(task)\nIndexTaskMap t f";
    let (evaluation, spans) = plan(source, gpus(2, 4), &[8]).explain_with_prelude(&[3]);
    assert_eq!((spans.len(), spans[0]), (evaluation.steps.len(), None));
    for (step, inside) in evaluation.steps.iter().zip(spans).skip(1) {
        if let Step::Variable { name, span, .. } = step {
            assert_eq!(&Policy::prelude().text()[inside.unwrap().range()], name);
            assert_eq!(&source[span.range()], "cyclic(task)");
        }
    }
}
