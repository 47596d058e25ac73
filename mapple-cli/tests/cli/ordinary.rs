//! Input as Python, its libraries and Windows lead people to write it.

use std::fs;

use crate::{Folder, assert_has, repository};

const BY_TABLE: &str = "parts = table('parts')\ndef f(Task task):\n    return ";

#[test]
fn a_table_that_is_longer_than_its_launch_is_reported() {
    let profile = repository().join("mapple-cli/tests/tuning/profile.json");
    for owner in
        ["from_table(task, parts)", "task.machine[0, parts[task.ipoint[0] * 8 + task.ipoint[1]]]"]
    {
        let folder = Folder::with(&format!("{BY_TABLE}{owner}\nIndexTaskMap step f"));
        for call in [
            "map m.mpl --space 8x8 --machine GPU=1x4".to_owned(),
            format!("check m.mpl --profile {}", profile.display()),
        ] {
            folder.write("parts", "1\n".repeat(64));
            assert!(!folder.mapple(&call).stderr.contains("entries"), "{call}");
            folder.write("parts", format!("0\n{}", "1\n".repeat(64)));
            let ran = folder.mapple(&call);
            assert_eq!(ran.status, Some(0));
            assert_has(
                &ran.stderr,
                "reads only the first 64 of the 65 entries of the table `parts`",
            );
            assert_has(&ran.stderr, "pandas");
        }
    }
}

#[test]
fn two_columns_that_could_mean_several_things_get_a_remedy() {
    let folder = Folder::with("parts = table('parts')");
    folder.write("parts", "id,part\n5,1\n9,0\n");
    folder.mapple("check m.mpl").fails(1, "index=False, header=False");
}

#[test]
fn a_fraction_keeps_its_value_and_gets_a_warning() {
    for (value, printed) in
        [("int(16 ** (1/2))", "1"), ("pow(8, 1 / n)", "1"), ("3/4 * 8", "0"), ("4 ** (3/2)", "4")]
    {
        let ran = Folder::with(&format!("n = 3\nprint({value})\nIndexTaskMap * block"))
            .mapple("map m.mpl --space 1 --machine CPU=1x1");
        assert_has(&ran.stderr, "write `isqrt(n)`");
        assert!(ran.stderr.ends_with(&format!("\n{printed}\n")), "{}", ran.stderr);
    }
    assert_eq!(
        Folder::with("a = 16 ** (1 // 2), 8 * 3 / 4, 7 / 2").mapple("check m.mpl").ok(),
        "m.mpl: ok\n"
    );
}

#[test]
fn adding_tuples_to_join_them_is_shown_how() {
    for joined in
        ["task.ipoint + task.ispace[:1]", "(task.ipoint[0],) + (0,)", "task.ipoint + (0,)"]
    {
        let folder = Folder::with(&format!(
            "def f(task):\n    return task.machine[{joined}]\nIndexTaskMap * f"
        ));
        assert_has(&folder.mapple("map m.mpl --space 2x2 --machine CPU=2x2").stderr, "`(*a, *b)`");
    }
}

#[test]
fn logs_and_profiles_are_read_as_windows_saves_them() {
    let (folder, formats) = (Folder::new(), repository().join("tests/formats"));
    for (file, call) in
        [("643215b/log.jsonl", "diff saved saved"), ("1b9708d/alone.json", "report saved")]
    {
        let text = fs::read_to_string(formats.join(file)).unwrap();
        folder.write("saved", &text);
        let (clean, text) =
            (folder.mapple(call), format!("\u{feff}{}", text.replace('\n', "\r\n")));
        assert_eq!(clean.status, Some(0));
        let wide = |order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
        for bytes in [text.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            folder.write("saved", bytes);
            assert_eq!(folder.mapple(call).stdout, clean.stdout, "{file}");
        }
    }
}
