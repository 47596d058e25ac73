//! Rules that end in a condition, and numbers and spaces that are computed.

use mapple_core::rules::{Directive, RegionFacts};
use mapple_core::{Kind, Launch, LaunchInputs, Mapper, Memory, convert};
use proptest::prelude::*;

use crate::support::{cluster, gpus, load, mapper, refusal, run, seeded};

fn lines(source: &str, task: &str, tag: Option<u64>) -> Vec<usize> {
    let rules = mapper(source, cluster()).rules_for_task(task, tag).unwrap();
    rules.of(Directive::Priority).map(|rule| rule.line).collect()
}

#[test]
fn a_condition_that_holds_beats_only_the_same_selectors() {
    let source = "Priority * 1\nPriority * 2 if task.tag >= 16\nPriority * 3 if task.tag == 16\n\
                  Priority a* 4\nPriority *b 5\nPriority a* 6 if(task.tag % 2)\nPriority c 7";
    assert_eq!(lines(source, "t", Some(0)), [1]);
    assert_eq!(lines(source, "t", Some(16)), [2, 3, 1]);
    assert_eq!(lines(source, "t", None), [1]);
    assert_eq!(lines(source, "ab", Some(1)), [6, 4, 5, 1]);
    assert_eq!(lines(source, "c", Some(17)), [7, 2, 1]);
}

#[test]
fn regions_are_ranked_before_conditions() {
    let source = "Layout t * * SOA if True\nLayout t 0 * AOS\nLayout t 0 * Exact if task.tag";
    let rules = mapper(source, cluster()).rules_for_task("t", Some(1)).unwrap();
    let region = RegionFacts { index: 0, names: &[], kind: Kind::Gpu };
    let ranked = rules.for_region(Directive::Layout, region, Some(Memory::System));
    assert_eq!(Vec::from_iter(ranked.iter().map(|rule| rule.line)), [3, 2, 1]);
}

#[test]
fn dormant_rules_are_listed_and_say_whether_the_tag_matters() {
    let source = "def hot(t):\n    return t.tag == -1\nTask a CPU if hot(task)\n\
                  Task b CPU if Machine(OMP).volume > 0\nTask b GPU if Machine(GPU).volume > 0";
    let mapper = mapper(source, cluster());
    let [a, b] = ["a", "b"].map(|name| mapper.rules_for_task(name, None).unwrap());
    assert!(a.reads_tag() && !b.reads_tag());
    assert_eq!(&source[a.dormant()[0].condition().unwrap().range()], "hot(task)");
    assert_eq!((b.dormant()[0].line, b.of(Directive::Task).next().unwrap().line), (4, 5));
    assert!(mapper.rules_for_task("a", Some(u64::MAX)).unwrap().dormant().is_empty());
    assert_eq!(mapper.policy().rules_for("b").dormant().len(), 2);
}

#[test]
fn a_faulty_condition_names_the_tag() {
    let mapper = mapper("LoadBalance t if 1 / task.tag", cluster());
    let report = mapper.rules_for_task("t", Some(0)).unwrap_err().to_string();
    assert!(report.contains("division by zero") && report.contains("tag 0"), "{report}");
}

#[test]
fn if_and_on_are_still_names() {
    let source = "on = 1\ndef on(task):\n    return block(task)\nIndexTaskMap if on\n\
                  Region if if * SYSMEM\nControlReplicate on\nLoadBalance on, if if on";
    let conditions: Vec<_> =
        load(source).rules().iter().map(|rule| rule.condition().is_some()).collect();
    assert_eq!(conditions, [false, false, false, true, true]);
}

#[test]
fn a_number_may_be_a_global() {
    let mapper =
        mapper("depth = Machine(GPU).size[1]\nBackpressure t depth\nPriority t -2", cluster());
    let numbers: Vec<_> = mapper.policy().rules().iter().map(|rule| mapper.number(rule)).collect();
    assert_eq!(numbers, [Some(4), Some(-2)]);
    let rules = mapper.rules_for_task("t", None).unwrap();
    assert_eq!(rules.number(Directive::Backpressure).unwrap().0, 4);
    for value in ["0", "2147483648", "(1, 2)"] {
        assert!(run(&format!("n = {value}\nBackpressure t n"), cluster()).is_err(), "{value}");
    }
    assert!(run("n = 0\nBackpressure t n if n > 0", cluster()).is_ok());
}

#[test]
fn replicas_go_to_the_nodes_of_a_space() {
    let nodes = |space: &str| {
        let mapper = mapper(&format!("m = Machine(GPU)\nControlReplicate t {space}"), gpus(6, 4));
        mapper.replica_nodes(&mapper.policy().rules()[0])
    };
    assert_eq!(nodes(""), None);
    assert_eq!(nodes("on m.slice(0, 3, 5).reverse(0) if task.tag == 1"), Some(vec![3, 4, 5]));
    assert_eq!(nodes("on m.split(0, 2).slice(0, 1, 1)"), Some(vec![1, 3, 5]));
    assert_eq!(nodes("on m.swap(0, 1).merge(0, 1).slice(0, 3, 8)"), Some(vec![0, 1, 2]));
    assert_eq!(nodes("on Machine(CPU) if Machine(CPU).volume > 0"), None);
    refusal("ControlReplicate t on Machine(GPU)\nControlReplicate t");
}

#[test]
fn a_converted_rule_keeps_its_clauses() {
    let source = "m = Machine(GPU);\ndef f(p, s) { return p[0]; }\nPriority t f if task.tag;\n\
                  ControlReplicate t on m.merge(0, 1).slice(0, 0, 1);";
    for source in [source.to_owned(), convert::to_current(&load(source)).unwrap()] {
        let mapper = mapper(&source, cluster());
        let [priority, replicate] = mapper.policy().rules() else { panic!("{source}") };
        let launch = Launch::new(&[5], &[8]).unwrap();
        assert_eq!(priority_at(&mapper, 0, &launch, &[7]), Some(7));
        assert!(priority.reads_tag());
        assert_eq!(mapper.replica_nodes(replicate), Some(vec![0]), "{source}");
    }
}

fn priority_at(mapper: &Mapper, tag: u64, launch: &Launch, point: &[i64]) -> Option<i32> {
    let (rule, inputs) = (&mapper.policy().rules()[0], LaunchInputs::new(tag, Vec::new()));
    assert!(rule.has_priority_function() && mapper.number(rule).is_none());
    mapper.priority(rule, Kind::Gpu, None, &inputs, launch, point).ok()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_priority_is_its_function_or_out_of_range(
        scale in prop_oneof![-9..9_i64, Just(500_000_000), Just(-500_000_000)],
        extents in [1..5_i64, 1..5_i64],
        tag in 0..3_u64,
    ) {
        let source = format!("def f(t):\n    return sum(t.ipoint) * {scale} + t.tag\nPriority t f");
        let (mapper, launch) = (mapper(&source, cluster()), Launch::new(&[1, 2], &extents).unwrap());
        for point in launch.points() {
            let wanted = (point[0] + point[1] - 3) * scale + tag as i64;
            let wanted = (wanted.abs() <= 1_000_000_000).then_some(wanted as i32);
            prop_assert_eq!(priority_at(&mapper, tag, &launch, &point), wanted);
        }
    }
}
