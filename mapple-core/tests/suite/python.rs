//! The forms that Mapple shares with Python mean the same, evaluated directly and through a plan.

use std::io::Write;
use std::process::{Command, Stdio};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::agreement::assert_agrees;
use crate::pythonic;
use crate::support::{gpus, plan, seeded};

const NODES: i64 = 1_000_003;

/// Reads cases with a NUL after each: a line of calls, then functions. Writes a line for each case.
const DRIVER: &str = r#"
import math, signal, sys
signal.alarm(600)
def outcome(call, names):
    try:
        return str(eval(call, names))
    except (ArithmeticError, AssertionError, IndexError, UnboundLocalError, NameError, ValueError):
        return "fails"
for case in sys.stdin.read().split("\0")[:-1]:
    calls, functions = case.split("\n", 1)
    names = {"gcd": math.gcd, "isqrt": math.isqrt}
    exec(functions, names)
    print(*(outcome(call, names) for call in calls.split()))
"#;

fn python(input: &str) -> String {
    let mut command = Command::new("python3");
    command.args(["-I", "-W", "ignore", "-c", DRIVER]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().expect("python3 is installed");
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn generated_functions_agree_with_python() {
    let mut runner = TestRunner::new(seeded(600));
    let (mut input, mut cases, mut compiled) = (String::new(), Vec::new(), 0);
    for _ in 0..runner.config().cases {
        let bytes = vec(any::<u8>(), 20..400).new_tree(&mut runner).unwrap().current();
        let functions = pythonic::functions(&bytes);
        let plan = plan(&pythonic::mapper(&functions), gpus(NODES, 1), &[6, 4]);
        assert!(
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| assert_agrees(&plan))).is_ok(),
            "{functions}"
        );
        compiled += usize::from(plan.is_compiled());
        let (mut calls, mut outcomes) = (Vec::new(), Vec::new());
        for point in plan.launch().points() {
            outcomes.push(match plan.evaluate(&point).result {
                Ok(target) => target.node.to_string(),
                // Python goes on, with a longer integer or a float.
                Err(error)
                    if error.message.starts_with("overflow")
                        || error.message.contains("exponent") =>
                {
                    continue;
                }
                Err(_) => "fails".to_owned(),
            });
            calls.push(format!("f({},{})%{NODES}", point[0] - 2, point[1] - 1));
        }
        input += &format!("{}\n{functions}\0", calls.join(" "));
        cases.push((functions, calls, outcomes));
    }
    let answers = python(&input);
    assert_eq!(answers.lines().count(), cases.len());
    for ((functions, calls, outcomes), answer) in cases.iter().zip(answers.lines()) {
        assert_eq!(outcomes.join(" "), answer, "{functions}\n{calls:?}");
    }
    let numbers = answers.split_whitespace().filter(|word| *word != "fails").count();
    assert!(numbers > cases.len() * 12 && answers.contains("fails"), "only {numbers} numbers");
    assert!(compiled * 10 > cases.len() * 9, "only {compiled} compiled");
}
