//! Finds and reads the logs of a run's ranks.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use mapple_record::log::{Event, FORMAT, Passes, Start};
use mapple_record::{as_saved, path_for_rank, path_of_sibling};

use crate::run::Decision;

/// A file that is no log may have no line ends.
const LONGEST_LINE: u64 = 1 << 26;

pub struct Log {
    pub start: Start,
    pub decisions: Vec<Decision>,
    pub passes: Vec<Passes>,
    pub warnings: Vec<String>,
}

struct Lines<'a> {
    path: &'a Path,
    reader: Box<dyn BufRead>,
    line: Vec<u8>,
}

impl<'a> Lines<'a> {
    /// Reads the first.
    fn open(path: &'a Path) -> Result<(Self, Start), String> {
        let name = path.display();
        let open = || -> io::Result<Box<dyn BufRead>> {
            let mut reader = BufReader::with_capacity(1 << 20, File::open(path)?);
            let start = reader.fill_buf()?;
            if as_saved(start) == start {
                return Ok(Box::new(reader));
            }
            let mut bytes = Vec::new();
            reader.read_to_end(&mut bytes)?;
            Ok(Box::new(io::Cursor::new(as_saved(&bytes).into_owned())))
        };
        let reader = open().map_err(|error| format!("cannot read {name}: {error}"))?;
        let mut lines = Self { path, reader, line: Vec::new() };
        match serde_json::from_slice(lines.advance()?) {
            Ok(Event::Start(start)) if start.format == FORMAT => Ok((lines, start)),
            Ok(Event::Start(Start { format, .. })) => {
                Err(format!("{name} has format {format}, and this mapple reads format {FORMAT}"))
            }
            Err(error) if error.is_eof() => {
                Err(format!("{name} is cut off before its first line ends"))
            }
            _ => Err(format!("{name} is not a log from -mapple:log")),
        }
    }

    /// Empty at the end.
    fn advance(&mut self) -> Result<&[u8], String> {
        self.line.clear();
        let read = (&mut self.reader).take(LONGEST_LINE).read_until(b'\n', &mut self.line);
        read.map_err(|error| format!("cannot read {}: {error}", self.path.display()))?;
        Ok(&self.line)
    }
}

pub fn read_all(path: &Path) -> Result<Log, String> {
    let start_of = |path: &Path| Lines::open(path).map(|it| it.1);
    let numbered = path_for_rank(path, 0, 2);
    let (start, is_pattern) = match (start_of(path), start_of(&numbered)) {
        (Ok(own), Ok(first)) if first.run > own.run => (first, true),
        (Ok(own), _) => (own, false),
        (Err(_), Ok(first)) if !path.exists() => (first, true),
        (Err(_), Err(error)) if !path.exists() && path_for_rank(path, 1, 2).exists() => {
            return Err(format!("rank 0's log is lacking: {error}"));
        }
        (Err(error), _) => return Err(error),
    };
    let (own_rank, ranks) = (start.rank, start.machine.nodes());
    let mut log = Log { start, decisions: Vec::new(), passes: Vec::new(), warnings: Vec::new() };
    for rank in 0..ranks as u32 {
        let file = match is_pattern {
            true => Some(path_for_rank(path, rank, 2)),
            false if rank == own_rank => Some(path.to_owned()),
            false => path_of_sibling(path, own_rank, rank),
        };
        let lacking = format!("the log of rank {rank} of {ranks} is lacking");
        let file =
            file.ok_or_else(|| format!("{lacking}: {} has no rank in its name", path.display()))?;
        let (lines, start) = Lines::open(&file).map_err(|error| format!("{lacking}: {error}"))?;
        if (start.rank, &start.run, &start.machine) != (rank, &log.start.run, &log.start.machine) {
            return Err(format!("{lacking}: {} is from another run", file.display()));
        }
        read_rest(lines, &mut log)?;
    }
    Ok(log)
}

fn read_rest(mut lines: Lines<'_>, log: &mut Log) -> Result<(), String> {
    let name = lines.path.display();
    for number in 2_u64.. {
        let line = lines.advance()?;
        if line.is_empty() {
            break;
        }
        // `Event` takes several times as long, as it must hold a line until it knows its sort.
        let is_decision =
            line.starts_with(br#"{"event":"task""#) || line.starts_with(br#"{"event":"operation""#);
        let mut read = || {
            match (!is_decision).then(|| serde_json::from_slice(line)).transpose()? {
                None | Some(Event::Task(_) | Event::Operation(_)) => {
                    log.decisions.push(serde_json::from_slice(line)?)
                }
                Some(Event::Passes(passes)) => log.passes.push(passes),
                Some(_) => {}
            }
            Ok::<_, serde_json::Error>(())
        };
        match read() {
            Ok(()) => {}
            Err(_) if line.trim_ascii().is_empty() => {}
            Err(_) if !line.ends_with(b"\n") => {
                log.warnings.push(format!("{name} is cut off in line {number}, which is left out"))
            }
            Err(error) => return Err(format!("{name}:{number} is not a line of a log: {error}")),
        }
    }
    Ok(())
}
