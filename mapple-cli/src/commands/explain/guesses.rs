//! The facts that the command was not told, and the words for them.

use std::mem::discriminant;

use mapple_core::Kind;
use mapple_core::rules::{Directive, Operation};

use crate::input::{Access, Body, Guess, Question, Ruling};

/// No guess, then each one alone, then each pair.
pub fn open(question: &Question<'_>, ruling: &Ruling, is_launched: bool) -> Vec<Vec<Guess>> {
    let Question { traits, data, task, .. } = question;
    let is_task = task.operation.is_none();
    let may_write = is_task || matches!(task.operation, Some(Operation::Copy | Operation::Inline));
    // Among many kinds, a task that lacks the first most often has only a CPU variant.
    let kinds = question.mapper.machine().kinds();
    let has_many =
        kinds.contains(Kind::Cpu) && kinds.iter().count() > 2 && ruling.kind != Kind::Cpu;
    let fewer_variants = if has_many { Guess::OnlyCpu } else { Guess::Lacks(ruling.kind) };
    let has_data = ruling.subject.has_region_rules();
    let has_shards = ruling.subject.has(Directive::ControlReplicate);
    let minds_body = is_task && (has_data || has_shards);
    let candidates = [
        (Guess::IsIndex(!question.is_index), !is_launched),
        (fewer_variants, is_task && traits.variants.is_none()),
        (
            Guess::Access(Access::Write),
            (has_data || has_shards) && may_write && data.privilege.is_none(),
        ),
        (Guess::Access(Access::Reduce), minds_body && data.privilege.is_none()),
        (Guess::Body(Body::Inner), minds_body && traits.body.is_none()),
        (Guess::Body(Body::Mixed), minds_body && traits.body.is_none()),
        (Guess::NotReplicable, has_shards && traits.replicable.is_none()),
        (Guess::HasRegion, has_shards && !ruling.subject.facts().has_regions),
        (Guess::FewMemories, has_data && data.memories.is_empty()),
    ];
    let open: Vec<_> = candidates.iter().filter(|entry| entry.1).map(|entry| entry.0).collect();
    let mut all = vec![Vec::new()];
    all.extend(open.iter().map(|&guess| vec![guess]));
    for (place, &first) in open.iter().enumerate() {
        let later = open[place..].iter().filter(|at| discriminant(*at) != discriminant(&first));
        all.extend(later.map(|&second| vec![first, second]));
    }
    all
}

/// Such as "it is written (--privilege write)", with the options that would settle it.
pub fn describe(guesses: &[Guess]) -> String {
    let words = |guess: &Guess| {
        let (words, option) = match guess {
            Guess::Lacks(kind) => return (format!("the task has no {kind} variant"), "--variants"),
            Guess::OnlyCpu => ("the task has only a CPU variant", "--variants CPU"),
            Guess::IsIndex(true) => ("it is an index launch", "--space"),
            Guess::IsIndex(false) => ("it is a single task", "--single"),
            Guess::Body(Body::Leaf) => ("the task is a leaf", "--body leaf"),
            Guess::Body(Body::Inner) => ("the task is inner", "--body inner"),
            Guess::Body(Body::Mixed) => ("the task is neither leaf nor inner", "--body mixed"),
            Guess::NotReplicable => ("the task is not replicable", "--replicable=no"),
            Guess::HasRegion => ("the task has a region", "--region"),
            Guess::Access(Access::Read) => ("the region is only read", "--privilege read"),
            Guess::Access(Access::Write) => ("the region is written", "--privilege write"),
            Guess::Access(Access::Reduce) => ("the region is reduced into", "--privilege reduce"),
            Guess::Access(Access::Output) => ("it is an output region", "--privilege output"),
            Guess::FewMemories => ("the processor reaches fewer memories", "--memories"),
        };
        (words.to_owned(), option)
    };
    let (words, options): (Vec<_>, Vec<_>) = guesses.iter().map(words).unzip();
    format!("{} ({})", words.join(" and "), options.join(" "))
}

/// What is taken for granted, as far as it bears on these rules.
pub fn assumptions(question: &Question<'_>, ruling: &Ruling) -> Vec<&'static str> {
    use Directive::{Backpressure, ControlReplicate, GarbageCollect, Layout, LoadBalance, Region};
    let subject = &ruling.subject;
    let has = |directives: &[Directive]| directives.iter().any(|&at| subject.has(at));
    let is_task = question.task.operation.is_none();
    let assumptions = [
        ("the tag is 0 (--tag)", question.traits.tag.is_none() && subject.rules().reads_tag()),
        (
            "DefaultMapper is underneath, and takes the tag's bit 0x10 to prefer a CPU",
            subject.facts().prefers_cpu && !has(&[Directive::Task]),
        ),
        (
            "the launch is not concurrent or must-epoch, and has no barrier",
            has(&[Backpressure, LoadBalance, ControlReplicate]),
        ),
        ("coherence is exclusive", subject.has_region_rules()),
        ("the variant has no layout constraints", is_task && has(&[Region, Layout])),
        (
            "the copy is not a gather or a scatter",
            question.task.operation == Some(Operation::Copy) && has(&[Region, Layout]),
        ),
        ("no reductions into the region are pending", has(&[GarbageCollect])),
    ];
    assumptions.into_iter().filter_map(|(words, holds)| holds.then_some(words)).collect()
}
