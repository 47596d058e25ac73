//! For the tests: which features met which statements in a run, where a rule was followed.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::sync::Mutex;

use mapple_core::decide::inventory::{Feature, Features};
use mapple_core::rules::Keyword;

use crate::guard::locked;

pub struct Coverage(Mutex<(File, HashSet<(Feature, Keyword)>)>);

impl Coverage {
    /// Every rank appends to the one file that the variable names.
    pub fn from_variable() -> Option<Self> {
        let path = std::env::var_os("MAPPLE_TEST_COVERAGE")?;
        let file = File::options().create(true).append(true).open(path).ok()?;
        Some(Self(Mutex::new((file, HashSet::new()))))
    }

    pub fn record(&self, features: Features, statement: Keyword) {
        let (file, seen) = &mut *locked(&self.0);
        for feature in features.iter().filter(|&feature| seen.insert((feature, statement))) {
            let _ = file.write_all(format!("{feature} {statement}\n").as_bytes());
        }
    }
}
