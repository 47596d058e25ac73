//! What a word means, what a variable holds, and where a function puts a launch.

use std::sync::Arc;

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};
use mapple_core::rules::Keyword;
use mapple_core::{Dialect, Launch, Mapper, Plan, Policy, Step, TaskFacts};
use mapple_record::profile::Profile;

use super::document::{Document, functions};
use super::reference;
use crate::input;
use crate::picture::{Picture, grid};
use crate::shapes::format_extents;

/// The task that stands for any. No program is likely to have it.
const SAMPLE: &str = "sample task";
const SAMPLE_EXTENTS: [&[i64]; 3] = [&[8, 8], &[16], &[4, 4, 4]];

/// Indented, so that nothing in it can end the block.
fn code(text: &str) -> String {
    text.lines().map(|line| format!("    {line}\n")).collect()
}

pub fn at(document: &Document, offset: usize, profile: Option<&Profile>) -> Option<Hover> {
    let (source, span) = (document.source(), document.word(offset));
    let (text, word) = (source.text(), &source.text()[span.range()]);
    let before = &text[source.line_around(span).start..span.start];
    if word.is_empty() || before.contains('#') {
        return None;
    }
    let header = |text| functions(text).find(|it| it.0 == word).map(|it| code(it.1));
    let statement =
        Keyword::parse(word).filter(|_| before.is_empty() || before.trim_end().ends_with(';'));
    let parts = if let Some(keyword) = statement {
        let ((usage, example), sentence) =
            (keyword.usage(), reference::sentence("statement", keyword.name())?);
        vec![
            code(&format!("{keyword} {usage}")),
            format!("{sentence} For example: `{keyword} {example}`"),
        ]
    } else if before.ends_with('.') {
        let held = (word == "machine").then(|| machine_of(document, profile)).flatten();
        [reference::sentence("member", word)?.to_owned()].into_iter().chain(held).collect()
    } else if let Some(own) = header(text) {
        [own].into_iter().chain(owners(document, word, profile)).collect()
    } else if let Some(value) = value_of(document, word, span.start, profile) {
        vec![value]
    } else if let Some(sentence) = reference::sentence("prelude", word) {
        [header(Policy::prelude().text())?, sentence.to_owned()]
            .into_iter()
            .chain(owners(document, word, profile))
            .collect()
    } else {
        vec![
            reference::sentence("constraint", word)
                .or(reference::sentence("function", word))?
                .to_owned(),
        ]
    };
    let contents = HoverContents::Markup(MarkupContent {
        kind: MarkupKind::Markdown,
        value: parts.join("\n\n"),
    });
    Some(Hover { contents, range: Some(document.range(span)) })
}

/// On the profile's machine, or else a made-up one.
fn start(policy: &Arc<Policy>, profile: Option<&Profile>) -> Option<Arc<Mapper>> {
    let recorded = profile.and_then(|it| Mapper::new(Arc::clone(policy), it.machine.clone()).ok());
    recorded.map(Arc::new).or_else(|| input::stand_in(policy).ok())
}

/// The function's plan for the first launch that it can place.
fn sample(document: &Document, function: &str, profile: Option<&Profile>) -> Option<Arc<Plan>> {
    let end = if document.working_part("")?.dialect() == Dialect::Classic { ";" } else { "" };
    let policy = document.working_part(&format!("IndexTaskMap \"{SAMPLE}\" {function}{end}\n"))?;
    let mappers = [profile, None].into_iter().filter_map(|it| start(&policy, it));
    let recorded = profile
        .iter()
        .flat_map(|it| &it.tasks)
        .flat_map(|it| &it.launches)
        .find(|it| it.is_index());
    let extents = recorded
        .map(|it| &it.extents[..])
        .filter(|it| it.iter().all(|&it| it <= 32))
        .into_iter()
        .chain(SAMPLE_EXTENTS);
    mappers.flat_map(|mapper| extents.clone().map(move |it| (Arc::clone(&mapper), it))).find_map(
        |(mapper, extents)| {
            let placed = mapper
                .place(&TaskFacts::index(SAMPLE), &Launch::from_extents(extents).ok()?)
                .ok()??;
            let is_whole =
                placed.plan.launch().points().all(|it| !placed.plan.owner(&it).is_fault());
            (placed.rule.names_task() && is_whole).then_some(placed.plan)
        },
    )
}

/// The part of its machine that it uses.
fn machine(plan: &Plan) -> String {
    let machine = plan.machine();
    let shapes =
        plan.kinds().iter().map(|it| format!("{it}={}x{}", machine.nodes(), machine.per_node(it)));
    Vec::from_iter(shapes).join(",")
}

fn machine_of(document: &Document, profile: Option<&Profile>) -> Option<String> {
    Some(format!("For example, {}.", machine(&*sample(document, "block", profile)?)))
}

fn owners(document: &Document, function: &str, profile: Option<&Profile>) -> Option<String> {
    let plan = sample(document, function, profile)?;
    let picture = Picture::new(&plan, SAMPLE, plan.machine(), grid::room(plan.machine())).ok()?;
    let title =
        format!("A launch of {} on {}", format_extents(plan.launch().extents()), machine(&plan));
    let mut drawn = Vec::new();
    grid::write(&mut drawn, &picture, &title).ok()?;
    Some(code(&anstream::adapter::strip_str(&String::from_utf8_lossy(&drawn)).to_string()))
}

/// That of a variable of the function around `offset`, or else of a global.
fn value_of(
    document: &Document,
    wanted: &str,
    offset: usize,
    profile: Option<&Profile>,
) -> Option<String> {
    let text = document.source().text();
    let line_end = document.source().line_around(mapple_core::Span::new(offset, offset)).end;
    let latest = |steps: Vec<Step>, within: &str| {
        let values = steps.into_iter().filter_map(|step| match step {
            Step::Variable { span, function, name, value }
                if name == wanted && function == within =>
            {
                Some((span.start <= line_end, value))
            }
            _ => None,
        });
        values.max_by_key(|it| it.0).map(|it| code(&format!("{wanted} = {}", it.1)))
    };
    let is_inside = |at: usize| {
        text[at..offset]
            .split('\n')
            .skip(1)
            .all(|it| it.is_empty() || it.starts_with([' ', '\t', '#']))
    };
    let around =
        functions(text).take_while(|it| it.2 <= offset).last().filter(|it| is_inside(it.2));
    let local = around.and_then(|(function, ..)| {
        let plan = sample(document, function, profile)?;
        let value = latest(plan.explain(&plan.launch().upper()).steps, function)?;
        let extents = format_extents(plan.launch().extents());
        Some(format!("{value}\nAt the last point of a launch of {extents} on {}.", machine(&plan)))
    });
    local.or_else(|| {
        text.lines().find(|it| {
            it.split_once('=').is_some_and(|it| it.0.split(',').any(|it| it.trim() == wanted))
        })?;
        let mapper = start(&document.working_part("")?, profile)?;
        Some(format!("{}\nOn {}.", latest(mapper.globals(), "")?, mapper.machine()))
    })
}
