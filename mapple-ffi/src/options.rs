//! The `-mapple:` flags.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::guard::Failure;

const FLAGS: &str = "the flags are:
  -mapple:file FILE  the mapper; without it, the variable MAPPLE_FILE names one
  -mapple:log FILE   write each decision as a line of JSON
  -mapple:reload     let the program swap mappers with mapple_reload
  -mapple:watch      swap in the mapper file whenever it is saved
  -mapple:wrapper    pass every mapper call through Legion's LoggingWrapper";

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub file: Option<PathBuf>,
    pub log: Option<PathBuf>,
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
    fn another_flag_is_not_a_file_name() {
        for line in ["-mapple:file", "-mapple:log -ll:cpu 4"] {
            assert!(parse(line, None).unwrap_err().0.contains("needs a file name"), "{line}");
        }
    }
}
