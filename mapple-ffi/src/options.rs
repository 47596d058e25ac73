//! The `-mapple:` flags.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use mapple_core::Settings;

use crate::guard::{Failure, guarded};

const FLAGS: &str = "the flags are:
  -mapple:file FILE     the mapper; without it, the variable MAPPLE_FILE names one
  -mapple:set NAME=N    replace a global of the file; the variable MAPPLE_SET does too
  -mapple:base default  put DefaultMapper under the file, in place of the program's own mapper
  -mapple:log FILE      write each decision as a line of JSON
  -mapple:patience N    seconds to wait before taking a task or a rank for stuck (15)
  -mapple:profile FILE  record times and copies for `mapple report`; so does MAPPLE_PROFILE
  -mapple:reload        let the program swap mappers with mapple_reload
  -mapple:watch         swap in the mapper file whenever it is saved
  -mapple:wrapper       pass every mapper call through Legion's LoggingWrapper";

/// Legion reads its words before those of the command line.
const DEFAULT_ARGUMENTS: &str = "LEGION_DEFAULT_ARGS";

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub file: Option<PathBuf>,
    pub log: Option<PathBuf>,
    pub profile: Option<PathBuf>,
    settings: Settings,
    pub has_default_base: bool,
    pub patience: Option<Duration>,
    pub reload: bool,
    pub watch: bool,
    pub wrapper: bool,
}

impl Options {
    /// `variable` is the value of `MAPPLE_FILE`. Of a repeated flag the last wins, as in Legion.
    pub fn parse<'a>(
        arguments: impl IntoIterator<Item = &'a [u8]>,
        variable: Option<OsString>,
    ) -> Result<Self, Failure> {
        let file = variable.filter(|path| !path.is_empty()).map(PathBuf::from);
        let mut options = Self { file, ..Self::default() };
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
                "-mapple:base" => {
                    options.has_default_base = match arguments.next() {
                        Some(b"default") => true,
                        Some(b"program") => false,
                        _ => {
                            return Err(Failure::new(
                                "-mapple:base needs `default` or `program` after it",
                            ));
                        }
                    }
                }
                "-mapple:set" => {
                    options.settings.merge(&settings(&flag, arguments.next().unwrap_or_default())?)
                }
                "-mapple:patience" => options.patience = Some(seconds(arguments.next())?),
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

fn seconds(word: Option<&[u8]>) -> Result<Duration, Failure> {
    let number = word.and_then(|word| str::from_utf8(word).ok()?.parse().ok());
    let sensible = number.filter(|seconds| (0.001..=1e9).contains(seconds));
    sensible.map(Duration::from_secs_f64).ok_or_else(|| {
        Failure::new("-mapple:patience needs a number of seconds after it, from 0.001 to 1e9")
    })
}

/// The words of `LEGION_DEFAULT_ARGS`, where double quotes keep spaces.
pub fn default_arguments() -> Vec<Vec<u8>> {
    split_words(std::env::var_os(DEFAULT_ARGUMENTS).unwrap_or_default().as_bytes())
}

fn split_words(mut text: &[u8]) -> Vec<Vec<u8>> {
    let mut words = Vec::new();
    while let trimmed @ [first, ..] = text.trim_ascii_start() {
        let is_quoted = *first == b'"';
        let mut parts = trimmed[usize::from(is_quoted)..]
            .splitn(2, |byte| if is_quoted { *byte == b'"' } else { byte.is_ascii_whitespace() });
        words.extend(parts.next().map(<[u8]>::to_vec));
        text = parts.next().unwrap_or_default();
    }
    words
}

/// Adds the flags that Legion takes only at start-up. True if it has turned on the log of copies.
pub fn add_default_arguments() -> bool {
    guarded(|| {
        let command_line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
        let defaults = default_arguments();
        let words = defaults.iter().map(Vec::as_slice).chain(command_line.split(|&byte| byte == 0));
        let has = |flag: &str| words.clone().any(|word| word == flag.as_bytes());
        let swaps = has("-mapple:reload") || has("-mapple:watch");
        let profiles = has("-mapple:profile") || profile_variable().is_some();
        let mut value = std::env::var_os(DEFAULT_ARGUMENTS).unwrap_or_default();
        // Even a trace that is not memoized records which fences its shards need, and those depend
        // on the mapper.
        value.push(if swaps { " -lg:no_tracing" } else { "" });
        value.push(if profiles { " -level xplan=1" } else { "" });
        if swaps || profiles {
            // SAFETY: this runs before `main`, so no other thread reads the environment.
            unsafe { std::env::set_var(DEFAULT_ARGUMENTS, value) };
        }
        profiles
    })
}

pub fn profile_variable() -> Option<PathBuf> {
    std::env::var_os("MAPPLE_PROFILE").filter(|path| !path.is_empty()).map(PathBuf::from)
}

/// Also true of `--mapple:file` and `-Mapple:file`, which would otherwise pass unnoticed.
fn is_meant_for_mapple(argument: &str) -> bool {
    let name = argument.trim_start_matches('-');
    name.len() < argument.len() && name.to_ascii_lowercase().starts_with("mapple:")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str, variable: Option<&str>) -> Result<Options, Failure> {
        Options::parse(line.split(' ').map(str::as_bytes), variable.map(OsString::from))
    }

    #[test]
    fn the_flag_wins_over_the_variable() {
        let file = |line, variable| parse(line, variable).unwrap().file;
        assert_eq!(file("-ll:cpu 4", Some("a.mpl")), Some("a.mpl".into()));
        assert_eq!(file("-mapple:file b.mpl", Some("a.mpl")), Some("b.mpl".into()));
        assert_eq!(file("mapple:file b.mpl", Some("")), None);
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
        assert!(options.has_default_base && options.patience == Some(Duration::from_millis(500)));
    }

    #[test]
    fn quotes_keep_a_default_argument_whole() {
        let words = split_words(b" -mapple:file \"my file\"\t-x ");
        assert_eq!(words, [&b"-mapple:file"[..], b"my file", b"-x"]);
    }

    #[test]
    fn another_flag_is_not_a_file_name() {
        for line in ["-mapple:file", "-mapple:log -ll:cpu 4"] {
            assert!(parse(line, None).unwrap_err().0.contains("needs a file name"), "{line}");
        }
    }
}
