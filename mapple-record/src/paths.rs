//! The name of each rank's file.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// Each `%` becomes the rank, except in a folder that exists under that very name. With none, one of
/// several ranks puts its number before the extension.
pub fn path_for_rank(pattern: &Path, rank: u32, ranks: u32) -> PathBuf {
    let folder =
        pattern.ancestors().skip(1).find(|folder| folder.is_dir()).unwrap_or(Path::new(""));
    let rest = pattern.strip_prefix(folder).unwrap_or(pattern);
    let parts: Vec<_> = rest.as_os_str().as_bytes().split(|&byte| byte == b'%').collect();
    if parts.len() > 1 || ranks == 1 {
        return folder.join(OsString::from_vec(parts.join(rank.to_string().as_bytes())));
    }
    let mut ending = OsString::from(rank.to_string());
    if let Some(extension) = pattern.extension() {
        ending.extend([".".as_ref(), extension]);
    }
    pattern.with_extension(ending)
}

/// The file of rank `other`, if `path` has the number of its own `rank`.
pub fn path_of_sibling(path: &Path, rank: u32, other: u32) -> Option<PathBuf> {
    let (bytes, number) = (path.as_os_str().as_bytes(), rank.to_string());
    let is_digit =
        |at: Option<usize>| at.and_then(|at| bytes.get(at)).is_some_and(u8::is_ascii_digit);
    let start = (0..bytes.len()).rfind(|&at| {
        bytes[at..].starts_with(number.as_bytes())
            && !is_digit(at.checked_sub(1))
            && !is_digit(Some(at + number.len()))
    })?;
    let (before, after) = (&bytes[..start], &bytes[start + number.len()..]);
    Some(OsString::from_vec([before, other.to_string().as_bytes(), after].concat()).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rank_gets_its_own_file() {
        let path = |pattern, rank, ranks| path_for_rank(Path::new(pattern), rank, ranks);
        assert_eq!(path("log.jsonl", 0, 1), Path::new("log.jsonl"));
        assert_eq!(path("a.b/log.jsonl", 3, 4), Path::new("a.b/log.3.jsonl"));
        assert_eq!(path("a.b/log", 3, 4), Path::new("a.b/log.3"));
        assert_eq!(path("%/log-%.txt", 0, 1), Path::new("0/log-0.txt"));
    }

    #[test]
    fn one_ranks_file_leads_to_anothers() {
        let sibling = |path| path_of_sibling(Path::new(path), 1, 12);
        assert_eq!(sibling("v1/run.1.json"), Some("v1/run.12.json".into()));
        assert_eq!(sibling("1/run-2011.json"), Some("12/run-2011.json".into()));
        assert_eq!(sibling("run.10.json"), None);
    }
}
