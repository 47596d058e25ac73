//! Rules for copies, fills, partitions and inline mappings, and functions of tags and colours.

use mapple_core::rules::{Directive, Operation};
use mapple_core::{Launch, LaunchInputs, Mapper, Placement, Policy, TaskFacts};

use crate::support::{cluster, load, mapper, places, refusal};

fn place(mapper: &Mapper, is_index: bool, inputs: &LaunchInputs) -> Placement {
    let rules = mapper.rules_for_task("t", Some(inputs.tag)).unwrap();
    let task = TaskFacts { is_index, ..TaskFacts::index("t") };
    mapper.place_with(&rules, &task, inputs, &Launch::single(), &mut Vec::new()).unwrap().unwrap()
}

#[test]
fn only_its_own_name_selects_an_operation() {
    let source =
        "IndexTaskMap *, *o*, GPU, \"@copy\", \"@fill\" cyclic\nIndexTaskMap t, @Copy block";
    let mapper = mapper(source, cluster());
    let copy = mapper.rules_for_operation(Operation::Copy, None).unwrap();
    let [only] = copy.of(Directive::IndexTaskMap).collect::<Vec<_>>()[..] else { panic!() };
    assert!(only.line == 2 && only.names_task() && only.operation() == Some(Operation::Copy));
    let fill = mapper.rules_for_operation(Operation::Fill, None).unwrap();
    assert_eq!(fill.of(Directive::IndexTaskMap).count(), 0);
    let task = mapper.rules_for_task("@copy", None).unwrap();
    assert!(task.of(Directive::IndexTaskMap).map(|rule| rule.line).eq([1; 4]));

    let launch = Launch::from_extents(&[16]).unwrap();
    let copied = mapper.place_among(&copy, &TaskFacts::index("@copy"), &launch, &mut Vec::new());
    let computed = mapper.place(&TaskFacts::index("t"), &launch);
    assert_eq!(places(&copied.unwrap().unwrap().plan), places(&computed.unwrap().unwrap().plan));
}

#[test]
fn a_rule_that_means_nothing_for_an_operation_is_refused() {
    let cases = [
        ("IndexTaskMap {} block", "@copy @fill @partition"),
        ("SingleTaskMap {} block", "@copy @fill @partition"),
        ("Region {} * * SYSMEM", "@copy @partition @inline"),
        ("Region {} 0 * VIRTUAL", "@copy"),
        ("Layout {} * * OwnFields", "@copy @partition @inline"),
        ("Layout {} * * Private", ""),
        ("Task {} CPU", ""),
        ("GarbageCollect {} *", ""),
        ("Backpressure {} 1", ""),
        ("Priority {} 1", ""),
        ("LoadBalance {}", ""),
        ("ControlReplicate {}", ""),
    ];
    for (rule, accepted) in cases {
        for name in Operation::NAMES {
            let loads =
                |tasks: &str| Policy::load("", rule.replace("{}", tasks).as_bytes()).is_ok();
            assert_eq!(loads(&format!("t, {name}")), accepted.contains(name), "{rule} {name}");
            assert!(loads(&format!("\"{name}\"")));
        }
    }
}

#[test]
fn own_fields_and_private_are_part_of_a_layout() {
    let policy = load("Layout a * * ownfields\nLayout b * * AOS, Private");
    let flags = policy.rules().iter().map(|rule| (rule.own_fields(), rule.is_private()));
    assert!(flags.eq([(true, false), (false, true)]));
    refusal("Layout a * * SOA\nLayout a * * SOA Private");
}

#[test]
fn so_are_the_size_and_the_life_of_new_instances() {
    let words = ["AllFields OwnBounds Collect==never", "RootBounds Collect==-3", "Collect==first"];
    for words in words {
        let policy = load(&format!("Layout a * * {words} if 1"));
        assert_eq!(policy.rules()[0].new_instances().to_string().trim(), words);
    }
    let faulty = ["AllFields OwnFields", "Exact RootBounds", "OwnBounds RootBounds"];
    for words in
        faulty.into_iter().chain(["Collect==1 Collect==2", "Collect==soon", "Collect==2147483647"])
    {
        refusal(&format!("Layout a * * {words}"));
    }
    refusal("Layout a * * Collect==1\nLayout a * * Collect==2");
}

#[test]
fn no_new_word_is_reserved() {
    let policy =
        load("off = 1\nCollect = 2\nLoadBalance off\nLoadBalance collect off if Collect == 2");
    assert!(policy.rules().iter().map(|rule| rule.is_off()).eq([false, true]));
    refusal("LoadBalance a\nLoadBalance a off");
}

#[test]
fn a_call_carries_only_what_its_function_reads() {
    let source = "def by_tag(t):\n    return t.machine[0, t.tag]\n\
                  def by_color(t):\n    return t.machine[t.color(1)]\n\
                  IndexTaskMap t by_tag\nSingleTaskMap t by_color";
    let mapper = mapper(source, cluster());
    assert!(mapper.rules_for_task("t", None).unwrap().reads_colors());
    let inputs =
        |tag, first, second| LaunchInputs::new(tag, vec![Some(vec![first]), Some(vec![1, second])]);
    let call = |is_index, inputs| place(&mapper, is_index, &inputs).plan.call().clone();
    assert_eq!(places(&place(&mapper, true, &inputs(3, 0, 2)).plan), [(0, 3)]);
    assert_eq!(places(&place(&mapper, false, &inputs(3, 0, 2)).plan), [(1, 2)]);
    assert_eq!(call(true, inputs(1, 0, 0)), call(true, inputs(1, 1, 1)));
    assert_ne!(call(true, inputs(1, 0, 0)), call(true, inputs(2, 0, 0)));
    assert_eq!(call(false, inputs(1, 0, 0)), call(false, inputs(2, 1, 0)));
    assert_ne!(call(false, inputs(1, 0, 0)), call(false, inputs(1, 0, 1)));

    for (colors, told) in
        [(vec![], "not known"), (vec![None], "no requirement 1"), (vec![None, None], "no colour")]
    {
        let fault = place(&mapper, false, &LaunchInputs::new(0, colors)).plan.fault("t", &[0]);
        assert!(fault.unwrap().to_string().contains(told), "{told}");
    }
}
