//! Random files with every statement, kept apart in fields so that a test can tell what matches.

use mapple_core::Memory;
use mapple_core::rules::{Directive, Operation};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

const DEFINITIONS: &str = "
depth = 3
half = Machine(CPU).slice(0, 0, 0)
def gpu(p, s):
    return Machine(GPU)[0, p[0] % 2]
def cpu(p, s):
    return Machine(CPU)[0, p[0] % 2]
def any_of(task):
    return task.machine[0, *]
def wave(p, s):
    return sum(p)
";

/// The tag for which a conditional rule holds.
pub const TAG: u64 = 16;

/// One rule. The launch in question is the task `t`, or an operation that takes that name's place.
#[derive(Clone, Debug)]
pub struct Line {
    pub directive: Directive,
    pub task: &'static str,
    pub region: &'static str,
    pub place: &'static str,
    pub answer: String,
    pub is_conditional: bool,
}

impl Line {
    pub fn has(&self, word: &str) -> bool {
        self.answer.split(' ').any(|own| own == word)
    }

    pub fn memories(&self) -> Vec<Memory> {
        self.answer.split(' ').filter_map(Memory::parse).collect()
    }

    fn selectors(&self) -> impl PartialEq + use<> {
        (self.directive, self.task, self.region, self.place, self.is_conditional)
    }

    fn suits(&self, operation: Operation) -> bool {
        match self.directive {
            Directive::IndexTaskMap | Directive::SingleTaskMap => operation != Operation::Inline,
            Directive::Region | Directive::Layout => {
                operation != Operation::Fill
                    && !self.has("Private")
                    && (operation == Operation::Copy || !self.has("VIRTUAL"))
            }
            _ => false,
        }
    }
}

fn answer(directive: Directive) -> BoxedStrategy<Vec<&'static str>> {
    let one = |words: &'static [&str]| select(words).prop_map(|word| vec![word]).boxed();
    match directive {
        Directive::Task => subsequence(&["CPU", "GPU", "OMP"], 1..=3).prop_shuffle().boxed(),
        Directive::Region => subsequence(Memory::NAMES, 1..=3).prop_shuffle().boxed(),
        Directive::Layout => {
            let options = prop_oneof![
                3 => subsequence(&["Exact", "Compact", "OwnFields", "Private", "OwnBounds"], 0..=2),
                1 => subsequence(&["AllFields", "RootBounds", "Collect==0"], 1..=3),
            ];
            let alignment = select(&["", "Align==4", "Align==256"]);
            (select(&["SOA", "AOS"]), select(&["F_order", "C_order"]), alignment, options)
                .prop_map(|(a, b, c, options)| [vec![a, b, c], options].concat())
                .boxed()
        }
        Directive::IndexTaskMap | Directive::SingleTaskMap => {
            one(&["block", "gpu", "cpu", "any_of"])
        }
        Directive::Backpressure => one(&["1", "depth"]),
        Directive::Priority => one(&["-2", "depth", "wave"]),
        Directive::ControlReplicate => one(&["", "on half"]),
        Directive::GarbageCollect | Directive::LoadBalance => one(&[""]),
    }
}

fn line(directive: Directive) -> impl Strategy<Value = Line> {
    let tasks: &[&str] = match directive {
        Directive::IndexTaskMap | Directive::SingleTaskMap => &["t", "t*", "*", "u", "GPU", "CPU"],
        _ => &["t", "t", "t*", "*", "u"],
    };
    let regions: &[&str] = &["*", "*", "*", "0", "1", "tile", "gr*"];
    let (regions, places): (_, &[&str]) = match directive {
        Directive::Region => (regions, &["*", "*", "CPU", "GPU"]),
        Directive::Layout => (regions, &["*", "*", "*", "CPU", "GPU", "SYSMEM", "ZCMEM"]),
        Directive::GarbageCollect => (regions, &[""]),
        _ => (&[""][..], &[""]),
    };
    (select(tasks), select(regions), select(places), answer(directive), prop::bool::weighted(0.2))
        .prop_map(move |(task, region, place, answer, is_conditional)| Line {
            directive,
            task,
            region,
            place,
            answer: answer.join(" "),
            is_conditional,
        })
}

/// Rules of these sorts, no two of which conflict.
pub fn lines(directives: &[Directive], most: usize) -> impl Strategy<Value = Vec<Line>> + use<> {
    let any_line = prop::strategy::Union::new(directives.iter().map(|&directive| line(directive)));
    prop::collection::vec(any_line, 0..=most).prop_map(|all| {
        let mut lines = Vec::<Line>::new();
        for line in all {
            if lines.iter().all(|earlier| earlier.selectors() != line.selectors()) {
                lines.push(line);
            }
        }
        lines
    })
}

/// Gives the rules for `t` to the operation, as far as they mean something for it.
pub fn for_operation(lines: &mut [Line], operation: Operation) {
    for line in lines.iter_mut().filter(|line| line.task == "t" && line.suits(operation)) {
        line.task = operation.name();
    }
}

/// The rules come first, so that `lines[n]` is on line `n + 1`.
pub fn text(lines: &[Line]) -> String {
    let write = |Line { directive, task, region, place, answer, is_conditional }: &Line| {
        let condition = if *is_conditional { format!("if task.tag == {TAG}") } else { "".into() };
        format!("{directive} {task} {region} {place} {answer} {condition}\n")
    };
    lines.iter().map(write).collect::<String>() + DEFINITIONS
}
