//! What all the commands share: options, files, colour, pipes and exit statuses.

use crate::{DIRECT, Folder, assert_has};

const MAP: &str = "mapple map m.mpl --task t --space 2x2 --machine GPU=2x2";

#[test]
fn a_wrong_call_exits_with_2_and_says_why() {
    let folder = Folder::with(DIRECT);
    for (arguments, saying) in [
        ("--space 2x2 --machine GUP=2x2", "did you mean `GPU`?"),
        ("--space 2x2 --machine 2x2", "as in GPU=2x4"),
        ("--space 2x2 --machine GPU=4", "as in GPU=2x4"),
        ("--space 2x2 --machine GPU=2x2,CPU=3x2", "same number of nodes"),
        ("--space 2x2 --machine GPU=2x2,gpu=2x1", "given twice"),
        ("--space 2x2 --machine GPU=0x2", "1 to 2^32 nodes"),
        ("--space 2x2 --machine GPU=2x0", "at least one processor"),
        ("--space 2x2 --machine GPU=1x4294967296", "per node"),
        ("--space 2x2 --machine GPU=1..2x2", "only `mapple check`"),
        ("--space 2x --machine GPU=2x2", "a number is missing"),
        ("--space 2.5 --machine GPU=2x2", "not a whole number"),
        ("--space 2x-1 --machine GPU=2x2", "negative extent"),
        ("--space 99999999999999999999 --machine GPU=2x2", "64 bits"),
        ("--space 2 --origin 9223372036854775807 --machine GPU=2x2", "64 bits"),
        ("--space 2x2 --origin 1 --machine GPU=2x2", "origin has 1"),
        ("--space 2x2 --single --machine GPU=2x2", "cannot be used with"),
        ("--machine GPU=2x2", "--space"),
    ] {
        assert_eq!(folder.mapple(&format!("map m.mpl --task t {arguments}")).fails(2, saying), "");
    }
    folder.mapple("check missing.mpl").fails(2, "cannot read missing.mpl");
    folder.mapple("check .").fails(2, "cannot read .");
    folder.mapple("").fails(2, "Usage");
}

#[test]
fn shapes_may_be_typed_in_several_ways() {
    let folder = Folder::with(DIRECT);
    for arguments in ["--space 2,2 --machine gpu=2X2", "--space '(2, 2)' --machine ' GPU = 2 × 2'"]
    {
        assert_eq!(
            folder.mapple(&format!("map m.mpl --task t {arguments}")).ok(),
            folder.shell(MAP).ok()
        );
    }
}

#[test]
fn a_file_from_windows_gives_the_same_result() {
    let folder = Folder::with(DIRECT);
    let expected = folder.shell(MAP).ok();
    let text = format!("\u{feff}{}", DIRECT.replace('\n', "\r\n"));
    folder.write("m.mpl", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(folder.shell(MAP).ok(), expected);
}

#[test]
fn standard_input_is_read_up_to_the_limit() {
    assert_eq!(Folder::with(DIRECT).mapple("check - < m.mpl").ok(), "<stdin>: ok\n");
    Folder::new().shell("yes '# more' | mapple check -").fails(1, "limit of 1 MiB");
}

#[test]
fn colour_follows_the_environment() {
    let folder = Folder::with(DIRECT);
    let has_colour = |variables: &str| {
        let fault =
            folder.shell(&format!("{variables} {}", MAP.replace("GPU=2x2", "GPU=1x1"))).stderr;
        [folder.shell(&format!("{variables} {MAP}")).ok(), fault]
            .map(|text| text.contains('\u{1b}'))
    };
    assert_eq!(has_colour(""), [false; 2]);
    assert_eq!(has_colour("CLICOLOR_FORCE=1"), [true; 2]);
    assert_eq!(has_colour("CLICOLOR_FORCE=1 NO_COLOR=1"), [false; 2]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let folder = Folder::with("IndexTaskMap t cyclic");
    for format in ["csv", "json"] {
        let map = format!(
            "mapple map m.mpl --task t --space 1000000000x1000000000 --machine GPU=2x2 --format {format}"
        );
        assert_eq!(
            folder.shell(&format!("({map}; echo $? > status) | head -n 9")).ok().lines().count(),
            9
        );
        assert_eq!(folder.read("status"), "0\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    Folder::with(DIRECT).shell(&format!("{MAP} > /dev/full")).fails(2, "cannot write the output");
}

#[test]
fn the_examples_in_the_help_run() {
    let folder = Folder::new();
    let mappers = crate::repository().join("mappers");
    folder.shell(&format!("cp -R '{}' . && cp mappers/*.mpl .", mappers.display())).ok();
    for command in ["", "map", "stats", "explain", "decompose", "check", "convert"] {
        let help = folder.mapple(&format!("{command} --help")).ok();
        let examples = help.split_once("Examples:\n").unwrap().1.lines();
        let examples: Vec<_> = examples.take_while(|line| !line.is_empty()).collect();
        assert!(examples.len() >= 2, "{help}");
        for example in examples {
            folder.write("old.map", "Task * GPU;");
            folder.shell(example).ok();
        }
    }
}

#[test]
fn completions_cover_the_commands_and_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Folder::new().mapple(&format!("completions {shell}")).ok();
        assert_has(&script, "decompose");
        assert_has(&script, "in-place");
    }
}
