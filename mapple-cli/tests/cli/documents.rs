//! Runs the examples in README.md and docs/. Each page has a folder of its own, holding `mappers/`.
//!
//! - A `mapple` block must load, and a `mapple faulty` block must not. If its first line is a
//!   comment with only a file name, it becomes that file for the rest of the page.
//! - In a `console` block, each `$ mapple` command must give the text below it, stderr included. A
//!   line `...` stands for any lines. With no text below it, the command must only succeed.
//!
//! `INSTA_UPDATE=always` rewrites the outputs and the picture, as it does the golden files.

use std::fs;
use std::path::Path;

use mapple_core::Policy;

use crate::{Folder, repository};

fn is_updating() -> bool {
    std::env::var_os("INSTA_UPDATE").is_some_and(|value| value == "always")
}

fn folder_with_mappers() -> Folder {
    let folder = Folder::new();
    fs::create_dir(folder.0.path().join("mappers")).unwrap();
    for entry in fs::read_dir(repository().join("mappers")).unwrap().map(Result::unwrap) {
        if entry.path().is_file() {
            folder.write(
                &format!("mappers/{}", entry.file_name().display()),
                fs::read(entry.path()).unwrap(),
            );
        }
    }
    folder
}

fn matches(shown: &[&str], actual: &[&str]) -> bool {
    match shown.split_first() {
        None => actual.is_empty(),
        Some((&"...", rest)) => (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..])),
        Some((line, rest)) => {
            actual.first().is_some_and(|first| first.trim_end() == line.trim_end())
                && matches(rest, &actual[1..])
        }
    }
}

struct Page {
    folder: Folder,
    examples: usize,
    faults: Vec<String>,
    /// The page with the outputs as they are now.
    updated: Vec<String>,
}

impl Page {
    fn run(text: &str) -> Self {
        let mut page = Self {
            folder: folder_with_mappers(),
            examples: 0,
            faults: Vec::new(),
            updated: Vec::new(),
        };
        let lines: Vec<_> = text.lines().collect();
        let mut rest = &lines[..];
        while let Some((line, after)) = rest.split_first() {
            page.keep(&[line]);
            rest = after;
            let Some((indent, language)) =
                line.split_once("```").filter(|parts| parts.0.trim().is_empty())
            else {
                continue;
            };
            let (block, after) = rest.split_at(
                rest.iter().position(|line| line.trim() == "```").expect("a closed block"),
            );
            let block: Vec<_> =
                block.iter().map(|line| line.strip_prefix(indent).unwrap_or(line)).collect();
            let start = page.updated.len();
            match language {
                "console" => page.console(&block),
                "mapple" | "mapple faulty" => page.mapper(&block, language == "mapple"),
                _ => page.keep(&block),
            }
            page.updated[start..]
                .iter_mut()
                .filter(|line| !line.is_empty())
                .for_each(|line| line.insert_str(0, indent));
            page.keep(&after[..1]);
            rest = &after[1..];
        }
        page
    }

    fn keep(&mut self, lines: &[&str]) {
        self.updated.extend(lines.iter().map(|line| line.to_string()));
    }

    fn mapper(&mut self, block: &[&str], is_valid: bool) {
        self.keep(block);
        self.examples += 1;
        let text = block.join("\n") + "\n";
        match Policy::load("example", text.as_bytes()) {
            Err(report) if is_valid => self.faults.push(report.to_string()),
            Ok(_) if !is_valid => {
                self.faults.push(format!("this is marked faulty, but loads:\n{text}"))
            }
            _ => {}
        }
        let comment =
            block.first().and_then(|line| line.strip_prefix("# ").or(line.strip_prefix("// ")));
        let is_file_name = |name: &&str| {
            !name.contains([' ', '/']) && (name.ends_with(".mpl") || name.ends_with(".map"))
        };
        if let Some(name) = comment.filter(is_file_name) {
            self.folder.write(name, text);
        }
    }

    fn console(&mut self, block: &[&str]) {
        for example in block.chunk_by(|_, next| !next.starts_with("$ ")) {
            if !example[0].starts_with("$ mapple ") {
                self.keep(example);
                continue;
            }
            self.examples += 1;
            let (command, shown) = example
                .split_at(1 + example.iter().take_while(|line| line.ends_with('\\')).count());
            let line = command.join("\n");
            let ran = self.folder.shell(&format!("exec 2>&1; {}", &line["$ ".len()..]));
            let actual: Vec<_> = ran.stdout.trim_end().lines().collect();
            let length = shown.iter().rposition(|line| !line.is_empty()).map_or(0, |last| last + 1);
            if if length == 0 { ran.status == Some(0) } else { matches(&shown[..length], &actual) }
            {
                self.keep(example);
            } else if is_updating() && length > 0 {
                self.keep(&[command, &actual, &shown[length..]].concat());
            } else {
                self.keep(example);
                self.faults.push(format!("{line}\ngives\n{}", ran.stdout));
            }
        }
    }
}

#[test]
fn the_examples_in_the_documents_hold() {
    let root = repository();
    let pages = [&root, &root.join("docs")].map(|folder| fs::read_dir(folder).unwrap());
    let is_page = |path: &Path| path.extension().is_some_and(|extension| extension == "md");
    let (mut examples, mut faults) = (0, Vec::new());
    for path in
        pages.into_iter().flatten().map(|entry| entry.unwrap().path()).filter(|path| is_page(path))
    {
        let text = fs::read_to_string(&path).unwrap();
        let page = Page::run(&text);
        examples += page.examples;
        faults.extend(page.faults.iter().map(|fault| format!("{}: {fault}", path.display())));
        if is_updating() && !text.lines().eq(page.updated.iter().map(String::as_str)) {
            fs::write(&path, page.updated.join("\n") + "\n").unwrap();
        }
    }
    assert!(faults.is_empty(), "{}\nINSTA_UPDATE=always rewrites the outputs", faults.join("\n"));
    assert!(examples >= 20, "only {examples} examples were found");
}

#[test]
fn every_link_between_the_documents_leads_somewhere() {
    let anchor = |heading: &str| {
        let letters = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        letters.replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
    };
    let pages = fs::read_dir(repository().join("docs")).unwrap().map(|it| it.unwrap().path());
    let mut broken = Vec::new();
    for page in pages.filter(|it| it.is_file()).chain([repository().join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|it| Some(it.split_once(')')?.0));
        for link in links.filter(|it| !it.contains("://")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading =
                |text: String| text.lines().any(|it| it.starts_with('#') && anchor(it) == wanted);
            if !(target.exists()
                && (wanted.is_empty() || fs::read_to_string(target).is_ok_and(has_heading)))
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn a_stale_example_is_noticed() {
    let faults = |block: &str| Page::run(&format!("```{block}\n```\n")).faults.len();
    assert_eq!(faults("console\n$ mapple decompose 6 12x18\n...\nbaseline    3x2    96"), 0);
    assert_eq!(faults("console\n$ mapple check missing.mpl"), 1);
    assert_eq!(faults("mapple\nTask t GUP"), 1);
    assert_eq!(faults("mapple faulty\nTask t GPU"), 1);
    assert!(!matches(&["...", "b"], &["a", "c"]) && !matches(&["a"], &["a", "b"]));
}

#[test]
fn the_picture_is_current() {
    let path = repository().join("docs/images/cannon.svg");
    let command = "map mappers/cannon.mpl --task tiles --space 8x12 --machine GPU=4x4 --format svg";
    let picture = folder_with_mappers().mapple(command).ok();
    if is_updating() {
        fs::write(&path, &picture).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == picture, "INSTA_UPDATE=always redraws it");
}
