//! `mapple check`: everything wrong with a file, at load and over a range of shapes.

mod audit;
mod findings;
mod idle;
mod json;
mod recorded;
mod sweep;
mod trial;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use mapple_core::{Diagnostic, Policy, Report, Severity};
use mapple_record::profile::Profile;

use self::findings::Findings;
use self::sweep::Sweep;
use super::{TextOrJson, write_json};
use crate::failure::{Failure, Outcome};
use crate::input::{self, Loader, TaskTraits};
use crate::profile;
use crate::terminal::{self, count};

const EXAMPLES: &str = "\
Examples:
  mapple check mappers/*.mpl
  mapple check cannon.mpl --format json
  mapple check cannon.mpl --task tiles --space 8x8 --space 12x18 --machine GPU=1,2,4,8x4
  mapple check cannon.mpl --space 1..8x1..8 --machine GPU=1..4x1..4

Any number in --space and --machine may be a range, LOW..HIGH, with both ends included, or a list
such as 1/2/4/8. In --machine a list may also have commas.";

/// Report a mapper's errors and warnings, and find the shapes on which it fails
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mappers, or - for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    loader: Loader,
    #[command(flatten)]
    sweep: Sweep,
    /// Try the tasks and launches that -mapple:profile recorded; give each rank's file
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["task", "about_task"])]
    profile: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
}

struct Checked {
    /// What loading found, and the sweep's warnings.
    loaded: Report,
    findings: Findings,
}

impl Checked {
    fn is_ok(&self) -> bool {
        !self.loaded.has_errors() && self.findings.failures.is_empty()
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    if arguments.format == TextOrJson::Text
        && arguments.sweep.space.iter().any(|at| at.is_ambiguous)
    {
        terminal::tell("warning: in --space a comma parts dimensions; write a list as 8/16/32");
    }
    let profile = (!arguments.profile.is_empty()).then(|| profile::load(&arguments.profile));
    let profile = profile.transpose()?;
    let files = arguments.files.iter().map(|path| check(path, arguments, profile.as_ref()));
    let files: Vec<_> = files.collect::<Outcome<_>>()?;
    let written = match arguments.format {
        TextOrJson::Text => files.iter().try_for_each(|file| write_text(out, file)),
        TextOrJson::Json => write_json(out, &files.iter().map(json::file).collect::<Vec<_>>()),
    };
    // The verdict stands even if nobody reads the output.
    if files.iter().all(Checked::is_ok) { written } else { Err(Failure::Shown) }
}

fn check(path: &Path, arguments: &Arguments, profile: Option<&Profile>) -> Outcome<Checked> {
    let policy = match arguments.loader.try_load(path)? {
        Ok(policy) => policy,
        Err(loaded) => return Ok(Checked { loaded, findings: Findings::default() }),
    };
    let sweep = &arguments.sweep;
    let mut findings = match profile {
        Some(profile) => recorded::run(sweep, &policy, profile)?,
        None => trial::run(sweep, &policy)?,
    };
    let traits = sweep.space.is_empty().then_some(&sweep.traits);
    Ok(Checked {
        loaded: warnings(&policy, std::mem::take(&mut findings.warnings), traits),
        findings,
    })
}

/// What `mapple check FILE` reports for a file that loads.
pub fn without_launch(policy: &Arc<Policy>) -> Report {
    warnings(policy, Vec::new(), Some(&TaskTraits::default()))
}

/// Those of loading, those `found`, and with `traits`, those that made-up launches show.
fn warnings(
    policy: &Arc<Policy>,
    mut found: Vec<Diagnostic>,
    traits: Option<&TaskTraits>,
) -> Report {
    if let Some(traits) = traits
        && let Ok(mapper) = input::stand_in(policy)
    {
        found.extend(idle::slips_without_launch(&mapper, traits));
    }
    let mut diagnostics = policy.warnings().diagnostics.clone();
    // One warning for a place is enough.
    let mut places: BTreeSet<_> = diagnostics.iter().map(|found| found.span).collect();
    diagnostics.extend(found.into_iter().filter(|found| places.insert(found.span)));
    Report::new(policy.source(), diagnostics)
}

fn write_text(out: &mut impl Write, checked: &Checked) -> Outcome {
    const MOST_LISTED: usize = 10;
    let Checked { loaded, findings } = checked;
    terminal::report(loaded);
    for group in findings.by_place() {
        terminal::report(&Report::new(&loaded.file, [group[0].diagnostic.clone()]));
        terminal::tell(&format!("this fails in {}:", count(group.len(), "case")));
        group.iter().take(MOST_LISTED).for_each(|failed| terminal::tell(&format!("  {failed}")));
        if group.len() > MOST_LISTED {
            let more = group.len() - MOST_LISTED;
            terminal::tell(&format!("  and {more} more, which --format json lists"));
        }
        terminal::tell("");
    }

    let of_severity =
        |severity| loaded.diagnostics.iter().filter(|found| found.severity == severity).count();
    let (errors, warnings) = (of_severity(Severity::Error), of_severity(Severity::Warning));
    let mut verdict = match (errors, findings.failed_cases, findings.cases) {
        (0, 0, 0) => "ok".to_owned(),
        (0, 0, cases) => format!("ok in {}", count(cases, "case")),
        (0, failures, cases) => format!("fails in {failures} of {}", count(cases, "case")),
        _ => count(errors, "error"),
    };
    if warnings > 0 {
        verdict += &format!(", {}", count(warnings, "warning"));
    }
    writeln!(out, "{}: {verdict}", loaded.file.name())?;
    for doubt in findings.doubts.iter().filter(|_| checked.is_ok()) {
        writeln!(out, "  line {} {}", doubt.line, doubt.message)?;
    }
    // Keeps each verdict below its own diagnostics.
    Ok(out.flush()?)
}
