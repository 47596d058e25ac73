//! `mapple check` warns of a function that leaves most processors idle, unless it means to.

use crate::{Folder, Ran, assert_has};

fn check(index: &str, options: &str) -> Ran {
    let rules = format!(
        "m = Machine(GPU).merge(0, 1)\ndef f(p, s):\n    return m[{index}]\nIndexTaskMap t f"
    );
    Folder::with(&rules).mapple(&format!("check m.mpl {options}"))
}

#[test]
fn the_two_slips_are_named_with_or_without_a_launch() {
    for (index, cause) in
        [("p[0] / s[0] * m.volume", "multiply first"), ("p[0] % len(m)", "`.volume`")]
    {
        for options in ["", "--space 16 --machine GPU=1x2", "--space 1..9 --machine GPU=1..4x2"] {
            let ran = check(index, options);
            assert_has(&ran.stderr, "m.mpl:3:");
            assert_has(&ran.stderr, "go to only 1 of");
            assert_has(&ran.fails(0, cause), ", 1 warning\n");
        }
    }
}

#[test]
fn idleness_of_any_cause_is_reported_in_json_too() {
    let found = &check("p[0] % 3", "--space 64 --machine GPU=2x4 --format json").json()[0];
    let message = found["diagnostics"][0]["message"].as_str().unwrap();
    assert_has(message, "64 points go to only 3 of 8 processors");
    assert_eq!(found["ok"], true);
}

#[test]
fn what_is_meant_or_cannot_be_helped_gets_no_warning() {
    for (index, space) in [
        ("0", "64"),
        ("s[0] % m.volume", "64"),
        ("p[0] % 4", "64"),
        ("p[0]", "2"),
        ("p[0] * m.volume / s[0]", "1..64"),
        ("p[0] % 3", "1..7"),
    ] {
        assert_has(&check(index, &format!("--space {space} --machine GPU=2x4")).ok(), "ok in");
    }
}
