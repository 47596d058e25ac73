//! Follows one point through its mapping function.

use std::io::{self, Write};

use mapple_core::{Evaluation, Mapper, Policy, Source, Span, Step, format_tuple};

use crate::shapes::format_extents;
use crate::terminal::{self, printable};

/// `in_prelude` has the place of each step that the prelude took. `point` is `None` for a single task.
pub fn write(
    out: &mut impl Write,
    mapper: &Mapper,
    evaluation: &Evaluation,
    in_prelude: &[Option<Span>],
    point: Option<&[i64]>,
) -> io::Result<()> {
    let source = mapper.policy().source();
    evaluation.printed.iter().for_each(|line| terminal::tell(line));
    let subject =
        point.map_or("The task".to_owned(), |point| format!("Point {}", format_tuple(point)));
    writeln!(out)?;
    write_steps(out, source, &mapper.globals(), &[])?;
    write_steps(out, source, &evaluation.steps, in_prelude)?;
    match &evaluation.result {
        Ok(target) => writeln!(out, "\n{subject} runs on {target}."),
        Err(_) => writeln!(out, "\n{subject} has no processor."),
    }
}

fn write_steps(
    out: &mut impl Write,
    source: &Source,
    steps: &[Step],
    in_prelude: &[Option<Span>],
) -> io::Result<()> {
    let mut within = None;
    for (number, step) in steps.iter().enumerate() {
        let line = |span: &Span| match in_prelude.get(number).copied().flatten() {
            Some(span) => format!("prelude line {}", Policy::prelude().line(span)),
            None => format!("line {}", source.line(*span)),
        };
        match step {
            Step::Variable { span, function, name, value } => {
                if within.replace(function) != Some(function) {
                    match function.as_str() {
                        "" => writeln!(out, "Globals:")?,
                        _ => writeln!(out, "In {function}:")?,
                    }
                }
                writeln!(out, "  {}: {name} = {}", line(span), printable(value))?;
            }
            Step::Index { span, kind, stages } => {
                writeln!(out, "  {}: an index, carried back to Machine({kind})", line(span))?;
                let action = |undone: &str| match undone {
                    "" => "as written".to_owned(),
                    _ => format!("undo {undone}"),
                };
                let width = stages.iter().map(|stage| action(&stage.0).len()).max().unwrap_or(0);
                for (undone, extents, index) in stages {
                    let (index, extents) = (format_tuple(index), format_extents(extents));
                    writeln!(out, "    {:width$}  {index} in {extents}", action(undone))?;
                }
            }
        }
    }
    Ok(())
}
