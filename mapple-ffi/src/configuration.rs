//! What the ranks of a run must have in common, and the ID that the first gives it.

use std::fmt;
use std::path::Path;
use std::time::SystemTime;

use mapple_core::decide::Throttle;
use mapple_core::decide::internal::installation::BaseChoice;
use mapple_record::log::version_name;

use crate::guard::{Failure, print};
use crate::options::Options;

/// It travels as a line for each field.
pub struct Configuration {
    deciding: String,
    /// Ranks may differ in these, which decide nothing.
    others: String,
    run: String,
}

impl Configuration {
    /// `version` is `None` if Mapple is to stand aside.
    pub fn new(options: &Options, version: Option<u64>) -> Self {
        let listed = |flags: &[(bool, &str)]| -> String {
            let given = flags.iter().filter(|flag| flag.0);
            given.map(|flag| format!(" with -mapple:{}", flag.1)).collect()
        };
        let deciding = listed(&[
            (options.reload, "reload"),
            (options.watch, "watch"),
            (options.base == BaseChoice::Default, "base default"),
            (options.base == BaseChoice::Removed, "base removed"),
            (options.profile.is_some(), "profile"),
        ]);
        let patience = options.patience.unwrap_or(Throttle::DEFAULT_PATIENCE).as_secs_f64();
        let others = listed(&[(options.log.is_some(), "log"), (options.wrapper, "wrapper")]);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            deciding: version.map_or_else(
                || "no mapper".to_owned(),
                |version| format!("contents {}{deciding}", version_name(version)),
            ),
            others: format!("-mapple:patience {patience}{others}"),
            run: format!("{:014x}-{:x}", now.as_micros(), std::process::id()),
        }
    }

    /// Gives the run's ID.
    pub fn check(
        &self,
        of_first_rank: &[u8],
        rank: u32,
        file: Option<&Path>,
    ) -> Result<String, Failure> {
        let first = String::from_utf8_lossy(of_first_rank);
        let mut lines = first.lines();
        let [deciding, others, run] = [(); 3].map(|()| lines.next().unwrap_or_default());
        if deciding != self.deciding {
            let file = file.map(|path| format!(" from {}", path.display()));
            return Err(Failure::new(format!(
                "the ranks read different mappers: rank 0 has {deciding}, and rank {rank} has {}{}\n\
                 give every rank the same file, tables, flags and MAPPLE_ variables",
                self.deciding,
                file.unwrap_or_default()
            )));
        }
        if others != self.others {
            let ours = &self.others;
            print(&format!("mapple: warning: rank 0 has {others}, and rank {rank} has {ours}\n"));
        }
        Ok(run.to_owned())
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}\n{}\n{}", self.deciding, self.others, self.run)
    }
}
