//! Selectors for the source line that launched a task.

use std::sync::Arc;

use mapple_core::convert;
use mapple_core::decide::{LaunchFacts, Subject};
use mapple_core::rules::Directive;
use mapple_core::rules::site::Site;
use proptest::prelude::*;

use crate::support::{cluster, load, mapper, refusal, seeded};

fn lines(source: &str, task: &str, provenance: Option<&str>) -> Vec<usize> {
    let mut facts = LaunchFacts::default();
    facts.provenance = provenance.map(str::to_owned);
    let subject = Subject::new(Arc::new(mapper(source, cluster())), task, facts).unwrap();
    subject.rules().of(Directive::Priority).map(|rule| rule.line).collect()
}

#[test]
fn a_line_beats_every_selector_without_one() {
    let source =
        "Priority t 1\nPriority @a.py:* 2\nPriority \"t\"@a.py:3-5 3\nPriority @'b c.py:4' 4";
    assert_eq!(lines(source, "t", Some("/src/a.py:4")), [3, 2, 1]);
    assert_eq!(lines(source, "t", Some("a.py:6:12")), [2, 1]);
    assert_eq!(lines(source, "u", Some("b c.py:4")), [4]);
    assert_eq!(lines(source, "t", Some("data.py:4")), [1]);
    assert_eq!(lines(source, "t", None), [1]);
}

#[test]
fn a_malformed_one_is_refused_with_the_form() {
    for word in ["@a.py:", "@a.py:x", "@a.py:9-3", "@a.py:99999999999", "@\"a.py\"", "@a.py"] {
        assert!(refusal(&format!("Priority {word} 1")).render(false).contains("`@"), "{word}");
    }
    assert!(refusal("Layout t @a.py:1 * AOS").render(false).contains("among the tasks"));
    assert!(
        refusal("Priority @a.py:1 1\nPriority @a.py:1-1 2").render(false).contains("conflicts")
    );
}

#[test]
fn an_operation_or_a_classic_rule_may_have_one() {
    let policy = load("Layout @copy@a.rg:7 * * AOS");
    assert!(policy.rules()[0].operation().is_some() && policy.rules()[0].site().is_some());
    assert!(
        convert::to_current(&load("Task t@a.rg:7 GPU;")).unwrap().contains("Task t@a.rg:7 GPU")
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_range_holds_exactly_its_lines(first in 0..50_u32, more in 0..9_u32, line in 0..60_u32) {
        let site = Site::parse(&format!("src/a.py:{first}-{}", first + more)).unwrap();
        prop_assert_eq!(site.matches(&format!("/x/src/a.py:{line}")), (first..=first + more).contains(&line));
        prop_assert_eq!(Site::parse(&site.to_string()), Some(site));
    }
}
