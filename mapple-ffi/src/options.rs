//! The `-mapple:` flags, and their variables.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use mapple_core::Settings;
use mapple_core::decide::internal::installation::BaseChoice;
use mapple_record::environment::{DEFAULT_ARGUMENTS, StartUpNeeds, switch, variable};

use crate::guard::{Failure, guarded};

const FLAGS: &str = "the flags are these, each with a variable such as MAPPLE_FILE:
  -mapple:file FILE     the mapper
  -mapple:set NAME=N    replace a global of the file
  -mapple:base default  put DefaultMapper under the file, in place of the program's own mapper
  -mapple:base removed  run as if that mapper had been deleted
  -mapple:log FILE      write each decision as a line of JSON
  -mapple:patience N    seconds to wait before taking a task or a rank for stuck (15)
  -mapple:profile FILE  record times and copies for `mapple report`
  -mapple:reload        let the program swap mappers with mapple_reload
  -mapple:watch         swap in the mapper file whenever it is saved
  -mapple:wrapper       pass every mapper call through Legion's LoggingWrapper";

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub file: Option<PathBuf>,
    pub log: Option<PathBuf>,
    pub profile: Option<PathBuf>,
    settings: Settings,
    pub base: BaseChoice,
    pub patience: Option<Duration>,
    pub reload: bool,
    pub watch: bool,
    pub wrapper: bool,
}

impl Options {
    /// All but `MAPPLE_SET`, which does not by itself ask for Mapple.
    fn from_variables(variable: impl Fn(&str) -> Option<OsString>) -> Result<Self, Failure> {
        let is_on = |name| {
            variable(name).map_or(Ok(false), |word| {
                switch(&word).ok_or_else(|| Failure::new(format!("{name} needs to be 1 or 0")))
            })
        };
        let base = |word: OsString| base_choice("MAPPLE_BASE", Some(word.as_bytes()));
        let patience = |word: OsString| seconds("MAPPLE_PATIENCE", Some(word.as_bytes()));
        Ok(Self {
            file: variable("MAPPLE_FILE").map(PathBuf::from),
            log: variable("MAPPLE_LOG").map(PathBuf::from),
            profile: variable("MAPPLE_PROFILE").map(PathBuf::from),
            settings: Settings::default(),
            base: variable("MAPPLE_BASE").map(base).transpose()?.unwrap_or_default(),
            patience: variable("MAPPLE_PATIENCE").map(patience).transpose()?,
            reload: is_on("MAPPLE_RELOAD")?,
            watch: is_on("MAPPLE_WATCH")?,
            wrapper: is_on("MAPPLE_WRAPPER")?,
        })
    }

    /// A flag wins over its variable. Of a repeated flag the last wins, as in Legion.
    pub fn parse<'a>(
        arguments: impl IntoIterator<Item = &'a [u8]>,
        variable: impl Fn(&str) -> Option<OsString>,
    ) -> Result<Self, Failure> {
        let mut options = Self::from_variables(variable)?;
        let mut arguments = arguments.into_iter();
        while let Some(argument) = arguments.next() {
            let flag = String::from_utf8_lossy(argument);
            let mut path = || match arguments.next() {
                Some(path) if !path.is_empty() && !path.starts_with(b"-") => {
                    Ok(Some(PathBuf::from(OsStr::from_bytes(path))))
                }
                _ => Err(Failure::new(format!("{flag} needs a file name after it"))),
            };
            match &*flag {
                "-mapple:file" => options.file = path()?,
                "-mapple:log" => options.log = path()?,
                "-mapple:profile" => options.profile = path()?,
                "-mapple:base" => options.base = base_choice(&flag, arguments.next())?,
                "-mapple:set" => {
                    options.settings.merge(&settings(&flag, arguments.next().unwrap_or_default())?)
                }
                "-mapple:patience" => options.patience = Some(seconds(&flag, arguments.next())?),
                "-mapple:reload" => options.reload = true,
                "-mapple:watch" => options.watch = true,
                "-mapple:wrapper" => options.wrapper = true,
                _ if is_meant_for_mapple(&flag) => {
                    return Err(Failure::new(format!("unknown flag {flag:?}; {FLAGS}")));
                }
                _ => {}
            }
        }
        if options.reload && options.watch {
            return Err(Failure::new("give only one of -mapple:reload and -mapple:watch"));
        }
        Ok(options)
    }

    /// `variable` is the value of `MAPPLE_SET`, and the flags win over it.
    pub fn settings_over(&self, variable: Option<OsString>) -> Result<Settings, Failure> {
        let variable = variable.filter(|text| !text.is_empty());
        let mut all = variable.map_or_else(
            || Ok(Settings::default()),
            |text| settings("MAPPLE_SET", text.as_bytes()),
        )?;
        all.merge(&self.settings);
        Ok(all)
    }
}

fn settings(origin: &str, text: &[u8]) -> Result<Settings, Failure> {
    match Settings::parse(&String::from_utf8_lossy(text)) {
        Ok(settings) if settings.is_empty() => {
            Err(Failure::new(format!("{origin} needs NAME=VALUE")))
        }
        parsed => parsed.map_err(|error| Failure::new(format!("{origin}: {error}"))),
    }
}

fn base_choice(origin: &str, word: Option<&[u8]>) -> Result<BaseChoice, Failure> {
    match word {
        Some(b"default") => Ok(BaseChoice::Default),
        Some(b"program") => Ok(BaseChoice::Program),
        Some(b"removed") => Ok(BaseChoice::Removed),
        _ => {
            Err(Failure::new(format!("{origin} needs `default`, `removed` or `program` after it")))
        }
    }
}

fn seconds(origin: &str, word: Option<&[u8]>) -> Result<Duration, Failure> {
    let number = word.and_then(|word| str::from_utf8(word).ok()?.parse().ok());
    let sensible = number.filter(|seconds| (0.001..=1e9).contains(seconds));
    sensible.map(Duration::from_secs_f64).ok_or_else(|| {
        Failure::new(format!("{origin} needs a number of seconds after it, from 0.001 to 1e9"))
    })
}

/// Even a logical trace records which fences its shards need, and those depend on the mapper.
pub fn forbid_traces_under_swaps() {
    guarded(|| {
        let command_line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
        let needs = StartUpNeeds::of(command_line.split(|&byte| byte == 0), variable);
        // A host that opens this library late may have threads.
        let is_alone = std::fs::read_dir("/proc/self/task").is_ok_and(|all| all.count() == 1);
        if needs.swaps && is_alone {
            let mut value = std::env::var_os(DEFAULT_ARGUMENTS).unwrap_or_default();
            value.push(" -lg:no_tracing");
            // SAFETY: there is no other thread to read the environment.
            unsafe { std::env::set_var(DEFAULT_ARGUMENTS, value) };
        }
    });
}

/// Also true of `--mapple:file` and `-Mapple:file`, which would otherwise pass unnoticed.
fn is_meant_for_mapple(argument: &str) -> bool {
    let name = argument.trim_start_matches('-');
    name.len() < argument.len() && name.to_ascii_lowercase().starts_with("mapple:")
}

#[cfg(test)]
mod tests {
    use mapple_record::environment::VARIABLES;

    use super::*;

    fn parse(line: &str, variable: Option<&str>) -> Result<Options, Failure> {
        let file = |name: &str| variable.filter(|_| name == "MAPPLE_FILE").map(OsString::from);
        Options::parse(line.split(' ').map(str::as_bytes), file)
    }

    #[test]
    fn the_flag_wins_over_the_variable() {
        let file = |line, variable| parse(line, variable).unwrap().file;
        assert_eq!(file("-ll:cpu 4", Some("a.mpl")), Some("a.mpl".into()));
        assert_eq!(file("-mapple:file b.mpl", Some("a.mpl")), Some("b.mpl".into()));
        assert_eq!(file("mapple:file b.mpl", None), None);
    }

    #[test]
    fn near_misses_list_the_flags() {
        for flag in ["-mapple:fiel", "--mapple:file", "-MAPPLE:file", "-mapple:file=a.mpl"] {
            assert!(parse(flag, None).unwrap_err().0.contains("-mapple:watch"), "{flag}");
        }
    }

    #[test]
    fn a_flag_with_a_bad_value_says_what_it_needs() {
        for line in
            ["-mapple:base", "-mapple:base own", "-mapple:patience 0", "-mapple:patience nan"]
        {
            assert!(parse(line, None).unwrap_err().0.contains(" needs "), "{line}");
        }
        let options = parse("-mapple:base default -mapple:patience 0.5", None).unwrap();
        assert!(
            options.base == BaseChoice::Default
                && options.patience == Some(Duration::from_millis(500))
        );
    }

    #[test]
    fn each_flag_has_a_variable() {
        let values = ["a.mpl", "", "default", "log", "run", "2", "1", "", "yes"];
        let given = |name: &str| {
            let at = VARIABLES.iter().position(|known| *known == name).unwrap();
            Some(values[at].into()).filter(|value: &OsString| !value.is_empty())
        };
        let flags = "-mapple:file a.mpl -mapple:base default -mapple:log log -mapple:profile run \
                     -mapple:patience 2 -mapple:reload -mapple:wrapper";
        assert_eq!(Options::parse([], given).unwrap(), parse(flags, None).unwrap());
        for name in ["MAPPLE_BASE", "MAPPLE_PATIENCE", "MAPPLE_WATCH"] {
            let bad = |asked: &str| (asked == name).then(|| "maybe".into());
            assert!(Options::parse([], bad).unwrap_err().0.contains(name));
        }
    }

    #[test]
    fn another_flag_is_not_a_file_name() {
        for line in ["-mapple:file", "-mapple:log -ll:cpu 4"] {
            assert!(parse(line, None).unwrap_err().0.contains("needs a file name"), "{line}");
        }
    }
}
