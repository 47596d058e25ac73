//! `mapple convert`: a classic file in the current syntax.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use mapple_core::{Dialect, Source, convert};

use crate::failure::{Failure, Outcome};
use crate::{input, terminal};

const EXAMPLES: &str = "\
Examples:
  mapple convert old.map
  mapple convert old.map --output new.mpl
  mapple convert old.map --in-place";

/// Rewrite a classic file in the current syntax, keeping its comments and decisions
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mapper, or - for standard input
    file: PathBuf,
    /// Write a new file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the file itself
    #[arg(long, conflicts_with = "output")]
    in_place: bool,
}

pub fn run(Arguments { file, output, in_place }: &Arguments, out: &mut impl Write) -> Outcome {
    if *in_place && (file == Path::new("-") || file.exists() && !file.is_file()) {
        return Err(Failure::Call("--in-place needs a regular file".to_owned()));
    }
    let bytes = input::read(file)?;
    let policy = input::Loader::default().parse(file, &bytes)?;
    terminal::report(policy.warnings());
    let converted = convert::to_current(&policy)?;
    let is_current = policy.dialect() == Dialect::Current;
    if is_current {
        terminal::tell(&format!("note: {} is in the current syntax already", input::name(file)));
    }
    if let Some(line) = first_line_in_a_code_page(&bytes).filter(|_| !(is_current && *in_place)) {
        let doubt = format!("{}:{line} is not UTF-8, and is read as Latin-1", input::name(file));
        let remedy =
            "if it is in another encoding, run it through `iconv -f ENCODING -t UTF-8` first";
        if *in_place {
            return Err(Failure::Call(format!(
                "{doubt}, which could spoil the only copy; use --output, or {remedy}"
            )));
        }
        terminal::tell(&format!("warning: {doubt}; {remedy}"));
    }
    let (path, written) = match output {
        Some(path) => (path, create(path, &converted)),
        None if *in_place && is_current => return Ok(()),
        None if *in_place => (file, replace(file, &converted)),
        // Comments and quoted names can hold anything.
        None if io::stdout().is_terminal() => {
            let mut lines = converted.lines().map(|line| line.replace('\t', "    "));
            return Ok(lines.try_for_each(|line| writeln!(out, "{}", terminal::printable(&line)))?);
        }
        None => return Ok(out.write_all(converted.as_bytes())?),
    };
    written.map_err(|error| {
        let name = path.display();
        Failure::Call(match error.kind() {
            io::ErrorKind::AlreadyExists if !in_place => {
                format!(
                    "{name} exists; choose another name, or use --in-place to replace the input"
                )
            }
            _ => format!("cannot write {name}: {error}"),
        })
    })
}

/// Nothing marks a code page. A wrong guess changes no decision, but garbles comments.
fn first_line_in_a_code_page(bytes: &[u8]) -> Option<usize> {
    let is_utf16 = matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let valid = &bytes[..str::from_utf8(bytes).err().filter(|_| !is_utf16)?.valid_up_to()];
    Some(Source::decode("", valid).text().matches('\n').count() + 1)
}

/// Leaves no partial file.
fn create(path: &Path, text: &str) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
    written.inspect_err(|_| drop(fs::remove_file(path)))
}

/// The old text stays whole until the new text is. Links and permissions are kept.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize()?;
    let permissions = path.metadata()?.permissions();
    if permissions.readonly() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let draft = path.with_file_name(format!(".mapple-convert-{}", std::process::id()));
    create(&draft, text)?;
    let moved = fs::set_permissions(&draft, permissions).and_then(|()| fs::rename(&draft, &path));
    moved.inspect_err(|_| drop(fs::remove_file(&draft)))
}
