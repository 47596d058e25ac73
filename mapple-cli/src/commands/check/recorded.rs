//! Tries a mapper on the launches that a profile recorded.

use std::sync::Arc;

use mapple_core::{Machine, Mapper, Policy, Severity};
use mapple_record::profile::Profile;

use super::findings::{Failed, Findings};
use super::sweep::Sweep;
use crate::failure::Outcome;
use crate::profile;
use crate::shapes::Machines;
use crate::terminal::Progress;

/// A case for each machine of the sweep, or with none, for the profile's own.
pub fn run(sweep: &Sweep, policy: &Arc<Policy>, profile: &Profile) -> Outcome<Findings> {
    sweep.require_few_cases(1)?;
    let machines = sweep.machine.iter().flat_map(Machines::iter);
    let mut machines = machines.collect::<Result<Vec<Machine>, _>>()?;
    if machines.is_empty() {
        machines.push(profile.machine.clone());
    }
    let mut findings = Findings { cases: machines.len() as u64, ..Findings::default() };
    let mut progress = Progress::new("checking", findings.cases);
    for machine in machines {
        let report = Mapper::new(Arc::clone(policy), machine.clone()).map(Arc::new).map_or_else(
            |report| report,
            |mapper| {
                let mut report = profile::check(&mapper, profile);
                report.diagnostics.extend(profile::check_replay(&mapper, profile));
                report
            },
        );
        findings.failed_cases += u64::from(report.has_errors());
        for diagnostic in report.diagnostics {
            if diagnostic.severity == Severity::Error {
                findings.failures.push(Failed { machine: machine.clone(), case: None, diagnostic });
            } else {
                findings.warnings.push(diagnostic.with_note(format!("on machine {machine}")));
            }
        }
        progress.finish_part();
    }
    Ok(findings)
}
