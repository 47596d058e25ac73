//! Converting a classic file keeps every decision and every comment.

use std::sync::Arc;

use mapple_core::convert::to_current;
use mapple_core::rules::{Action, Directive, RegionFacts, Rule};
use mapple_core::{Dialect, Kind, Launch, Machine, Mapper, Memory, Policy, Target, TaskFacts};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed, TestRunner};

fn load(text: &str) -> Arc<Policy> {
    Policy::load("test.map", text.as_bytes()).unwrap_or_else(|report| panic!("{report}\n{text}"))
}

fn convert(text: &str) -> String {
    to_current(&load(text)).unwrap_or_else(|report| panic!("{report}\n{text}"))
}

#[test]
fn layout_and_comments_are_kept() {
    let classic = r#"// Deals the points out.
Task  a,b   GPU;  InstanceLimit a 2; // two at once

all = Machine(GPU).merge(0, 1); # one line
def deal(Task job) // header
{
  // Absolute.
  at = job.ipoint;
  print("// {}; #", at);
  return all[job.ipoint[0] // first
             % all.size[0]];
} // done
half = all.auto_split(0, (1, 1))
  .size[0];
IndexTaskMap a, // also
  b deal;"#;
    let current = r#"# Deals the points out.
Task a,b   GPU
Backpressure a 2  # two at once

all = Machine(GPU).swap(0, 1).merge(0, 1)  # one line
def deal(Task job):  # header
    # Absolute.
    at = job.ipoint + job.origin
    print("// {}; #", at)
    return all[(job.ipoint + job.origin)[0]  # first
        % all.size[0]]
# done
half = (all.decompose(0, (1, 1))
    .size[0])
# also
IndexTaskMap a, b deal
"#;
    assert_eq!(convert(classic), current);
    assert_eq!(convert(current), current);
}

#[test]
fn overridden_rules_become_comments() {
    let classic = "Region a 0 * ZCMEM;\nRegion a,b,c 0,1 * SYSMEM;\nRegion a 0 * FBMEM;";
    let current = "\
Region a 0 * ZCMEM
# Decided in part by an earlier rule: Region a,b,c 0,1 * SYSMEM
Region a 1 * SYSMEM
Region b,c 0,1 * SYSMEM
# Decided by an earlier rule: Region a 0 * FBMEM
";
    assert_eq!(convert(classic), current);
}

#[test]
fn an_adapter_takes_no_name_that_is_in_use() {
    let classic = "task = Machine(GPU);
def f(p, s, m) { return p % m.size; }
def f_in_task(x) { return x; }
IndexTaskMap a task f;
IndexTaskMap b task f;";
    let ending = "\
def f_in_task_(Task this):
    return task[f(this.ipoint + this.origin, this.ispace, task)]

IndexTaskMap a f_in_task_
IndexTaskMap b f_in_task_
";
    assert!(convert(classic).ends_with(ending), "{}", convert(classic));
}

#[test]
fn a_result_over_a_limit_is_refused() {
    let doubling =
        format!("m = Machine(GPU); x = {}1{};", "m.merge(0, ".repeat(60), ").len".repeat(60));
    let deepest =
        format!("def f(t) {{ return {}t.ipoint{}; }}", "(".repeat(128), ")[:]".repeat(128));
    for (classic, limit) in [(doubling, "1 MiB"), (deepest, "128")] {
        let message = to_current(&load(&classic)).unwrap_err().to_string();
        assert!(message.contains("would not load") && message.contains(limit), "{message}");
    }
}

// In the generated text, `~` marks a place where a line break or a comment may go.

fn integer(point: &'static str) -> BoxedStrategy<String> {
    let leaves = [
        "P~[0]",
        "P[~-1~]",
        "(P)[1]",
        "sum(P)",
        "(2 * P)[0]",
        "(-P)[1]",
        "twice(P[0])",
        "3",
        "~Priority",
        "sum(tuple(i * i ~for i in~ P))",
        "cube.merge(2,~ 0).size[0]",
        "max(*P)",
        "P[:1].volume",
        "cube.merge(0, cube.merge(*(0, 1)).len)~.size[0]",
    ];
    let leaf = select(leaves.to_vec()).prop_map(move |leaf| {
        leaf.replace("Priority", "\0").replace('P', point).replace('\0', "Priority")
    });
    leaf.prop_recursive(2, 6, 3, |inner| {
        let forms = vec![
            "{0} ~+ {1}",
            "({0}) *~ ({1})",
            "({0} - {1})",
            "({0} > 2 ~? {1} ~: 5)",
            "({0}) / 2 + {1}",
        ];
        (select(forms), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace("{0}", &a).replace("{1}", &b))
    })
    .boxed()
}

fn plane() -> impl Strategy<Value = String> {
    let steps = vec![
        ".merge(0, 1)",
        ".merge(1,~ 0)",
        ".merge(0, 2)",
        "~.merge(2, 0)",
        ".merge~(1, 2)",
        ".~merge(2, 1)",
    ];
    let after = vec!["", ".reverse(0)", ".swap(0, 1)", ".merge(0, 1)~.auto_split(0, (2, 3))"];
    (select(steps), select(after)).prop_map(|(step, after)| format!("cube{step}{after}"))
}

fn definitions() -> impl Strategy<Value = String> {
    let task = select(vec!["t.ipoint", "t~.~ipoint", "same(~t).ipoint"]).prop_flat_map(integer);
    (plane(), plane(), task.clone(), task, integer("p"), integer("p")).prop_map(|(global, local, a, b, c, d)| {
        format!(
            "Priority ~= ~7~;~ cube = Machine(GPU).split(1, 2);~ unused = Machine(OMP).merge(0, 1);~
            plane = {global};~ line = plane.merge(0, 1);~
            def ~twice~(~int x~)~{{~return 2 * x~}}~ def same(t) {{ return t; }}~
            def of_task(Task~ t) {{~ m = {local};~ a =~ {a};~ return ~m[a % m.size[0],~ ({b}) % m.size[1]];~}}~
            def faulty(t) {{ return plane[*t.ipoint]; }}~
            def of_point(p,~ s) {{ return line[({c}) % line.volume];;~ }}~
            def as_tuple(IPoint p, ISpace s, MSpace m) {{ return ({c}, {d}) ~% m.size; }}~
            def as_integer(p, s, m) {{ return ({d} + s[0]) % m.volume; }}~
            def pick(m, i) {{ return m[i % m.volume]; }}~
            def as_processor(p, s, m) {{ chosen = pick(m, {d}); return p[0] > 1 ? chosen : line[0]; }}~"
        )
    })
}

fn rule() -> impl Strategy<Value = String> {
    let list = |names: Vec<&'static str>| {
        subsequence(names, 1..=3).prop_shuffle().prop_map(|names| names.join("~,~"))
    };
    let forms = vec![
        "Task ~T ~GPU,~CPU",
        "task T cpu",
        "Region T ~R ~GPU FBMEM ZCMEM",
        "Region T R GPU ZCMEM",
        "Region T R * SYSMEM",
        "Layout T R * AOS ~Align~==~64",
        "Layout T R * C_order",
        "Layout T R FBMEM Exact",
        "CollectMemory T R",
        "InstanceLimit T 2",
        "Backpressure T 3",
        "Priority T -4",
        "LoadBalance T",
        "IndexTaskMap T ~of_task",
        "IndexTaskMap T faulty",
        "IndexTaskMap T of_point",
        "IndexTaskMap T ~plane ~as_tuple",
        "IndexTaskMap T line as_integer",
        "IndexTaskMap T line as_processor",
        "IndexTaskMap GPU block",
        "SingleTaskMap T line as_processor",
    ];
    let tasks = list(vec!["ab", "b", "a*", "*b", "*", "\"x;//#\""]);
    (select(forms), tasks, list(vec!["0", "left", "l*", "*t", "*"])).prop_map(
        |(form, tasks, regions)| {
            let word = |word: &str| match word.trim_start_matches('~') {
                "T" => word.replace('T', &tasks),
                "R" => word.replace('R', &regions),
                _ => word.to_owned(),
            };
            form.split(' ').map(word).collect::<Vec<_>>().join(" ") + "~;~"
        },
    )
}

/// The file, and how many numbered comments it has.
fn classic_file() -> impl Strategy<Value = (String, usize)> {
    let parts = (prop::collection::vec(rule(), 4..14), definitions(), any::<prop::sample::Index>());
    (parts, prop::collection::vec(0..12_u8, 61)).prop_map(
        |((mut statements, definitions, at), gaps)| {
            statements.insert(at.index(statements.len()), definitions);
            let (mut text, mut comments) = (String::new(), 0);
            for (part, gap) in statements.concat().split('~').zip(gaps.iter().cycle()) {
                text += part;
                text += &match gap {
                    0 => format!(" // <{comments}> it's {{;(\n"),
                    1 => format!("\n\t# <{comments}> \"}}\n\n"),
                    2 | 3 => "\n".to_owned(),
                    _ => String::new(),
                };
                comments += usize::from(*gap < 2);
            }
            (text, comments)
        },
    )
}

const TASKS: [&str; 5] = ["ab", "b", "abb", "x;//#", "other"];

fn answer(rule: &Rule) -> Option<String> {
    // Mapping functions are compared by what they return.
    (!matches!(rule.action(), Action::Map { .. })).then(|| format!("{:?}", rule.action()))
}

/// For each task and question, the answers in the order in which they are tried.
fn decisions(policy: &Policy) -> Vec<Vec<Option<String>>> {
    let mut found = Vec::new();
    for rules in TASKS.map(|task| policy.rules_for(task)) {
        for &directive in Directive::ALL {
            found.push(rules.of(directive).map(answer).collect());
            for (index, name, kind) in
                [(0, "left", Kind::Gpu), (1, "list", Kind::Gpu), (1, "left", Kind::Cpu)]
            {
                let region = RegionFacts { index, names: &[name.to_owned()], kind };
                let ranked = rules.for_region(directive, region, Some(Memory::Framebuffer));
                found.push(ranked.into_iter().map(answer).collect());
            }
        }
    }
    found
}

/// `None` for a fault.
fn placements(policy: Arc<Policy>, origin: [i64; 2]) -> Vec<Option<Target>> {
    let machine = Machine::new(3, &[(Kind::Gpu, 4), (Kind::Cpu, 2)]).unwrap();
    let mapper = Mapper::new(policy, machine).unwrap();
    let mut found = Vec::new();
    for name in TASKS {
        for (is_index, launch) in
            [(true, Launch::new(&origin, &[3, 4]).unwrap()), (false, Launch::single())]
        {
            let task = TaskFacts { is_index, ..TaskFacts::index(name) };
            if let Some(placement) = mapper.place(&task, &launch).unwrap() {
                found.extend(
                    launch
                        .points()
                        .map(|point| placement.plan.target(placement.plan.owner(&point))),
                );
            }
        }
    }
    found
}

#[test]
fn every_decision_and_comment_is_kept() {
    let config = Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Config::default()
    };
    let placed = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(
        &(classic_file(), [-3..6_i64, -3..6_i64]),
        |((text, comments), origin)| {
            let converted = convert(&text);
            let (classic, current) = (load(&text), load(&converted));
            prop_assert_eq!(
                (classic.dialect(), current.dialect()),
                (Dialect::Classic, Dialect::Current)
            );
            for number in 0..comments {
                prop_assert_eq!(
                    converted.matches(&format!("# <{number}> ")).count(),
                    1,
                    "{}",
                    converted
                );
            }
            prop_assert_eq!(decisions(&classic), decisions(&current), "{}", converted);
            let expected = placements(classic, origin);
            placed.set(placed.get() + expected.iter().flatten().count());
            prop_assert_eq!(expected, placements(current, origin), "{}", converted);
            Ok(())
        },
    );
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(placed.get() > 5000, "only {} points had an owner to compare", placed.get());
}
