//! However a file is saved or laid out, it means the same.

use mapple_core::{Launch, Mapper, Policy, TaskFacts};

use crate::support::{cluster, load, mapper, places, refusal};

const CLEAN: &str = "# café\nTask t CPU\nm = Machine(CPU)\ndef f(Task task):\n    i = task.ipoint[0]\n    \
                     return m[i % 2,\n        i % 3]\nIndexTaskMap t f\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(to_bytes).collect()
}

/// `text` as different editors would save it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let mut saved = Vec::new();
    for line_end in ["\n", "\r\n", "\r"] {
        for space in [" ", "\u{a0}"] {
            let text = text.replace('\n', line_end).replace(' ', space);
            saved.push(format!("\u{feff}{text}").into_bytes());
            saved.extend([utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes)]);
            saved.push(text.chars().map(|latin1| latin1 as u8).collect());
            saved.push(text.into_bytes());
        }
    }
    saved
}

#[track_caller]
fn assert_maps_cleanly(bytes: &[u8]) {
    let policy = Policy::load("test.mpl", bytes).unwrap_or_else(|report| panic!("{report}"));
    assert_eq!(policy.warnings().to_string(), "");
    let (mapper, launch) = (Mapper::new(policy, cluster()).unwrap(), Launch::from_extents(&[4]));
    let plan = mapper.place(&TaskFacts::index("t"), &launch.unwrap()).unwrap().unwrap().plan;
    assert_eq!(places(&plan), [(0, 0), (1, 1), (0, 2), (1, 0)]);
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let classic = "// café\ndef f(Task task) {\n return Machine(CPU)[task.ipoint[0] % (2, 3)];\n}\nIndexTaskMap t f;";
    for text in [CLEAN, classic] {
        for bytes in savings(text) {
            assert_maps_cleanly(&bytes);
            let policy = Policy::load("other.mpl", &bytes).unwrap();
            assert_eq!(policy.source().fingerprint(), load(text).source().fingerprint());
        }
    }
    assert_ne!(load("x = 1").source().fingerprint(), load("x = 2").source().fingerprint());
}

#[test]
fn errors_keep_their_line_and_column() {
    let faulty = "# café\n\nTask \"é\" GUP\n";
    let expected = refusal(faulty).to_string();
    assert!(expected.starts_with("test.mpl:3:10: error"), "{expected}");
    for bytes in savings(faulty) {
        assert_eq!(Policy::load("test.mpl", &bytes).unwrap_err().to_string(), expected);
    }
}

#[test]
fn layout_and_letter_case_change_nothing() {
    let variants = [
        CLEAN.trim_end().to_owned(),
        CLEAN.replace("    ", "\t"),
        CLEAN.replace("    ", " "),
        CLEAN.replace('\n', "  # a comment; (with \"anything' ∗\n\n# at the margin\n"),
        CLEAN.replace('\n', "\n   "),
        CLEAN.replace("CPU\n", "CPU;\n").replace("]\n", "];\n"),
        CLEAN.replace(":\n    i", ": i").replace("]\n    return", "]; return"),
        CLEAN.replace("\n        i", "\ni"),
        CLEAN.replace("m = ", "\u{200b}m\u{2009}=\u{202f}") + "\u{1a}",
        CLEAN.replace("CPU", "cPu").replace("Task t ", "task t ").replace("def", "DEF"),
        CLEAN.replace("IndexTaskMap", "indextaskmap")
            + "LAYOUT * * fbmem aos c_ORDER align==8 exact",
    ];
    variants.iter().for_each(|text| assert_maps_cleanly(text.as_bytes()));
}

#[test]
fn keywords_are_contextual() {
    for name in [
        "is", "size", "slice", "task", "print", "region", "Priority", "GPU", "index", "notes",
        "define",
    ] {
        let source = format!(
            "{name} = 2\ndef f({name}):\n  {name} = (1 +\n{name} * 3 if\n{name} else 0)\n  return {name}\nprint(f({name}))"
        );
        assert_eq!(mapper(&source, cluster()).printed(), ["7"], "{name}");
    }
    for reserved in ["True = 1", "in = 1", "def f(int false):\n  return 1"] {
        assert_eq!(refusal(reserved).diagnostics[0].hint, "choose another name");
    }
    assert_eq!(load("Task print,def,Task,return,align GPU").rules().len(), 5);
    assert_eq!(refusal("x = 1\ny = X").diagnostics[0].message, "unknown name `X`");
}

#[test]
fn an_empty_file_is_a_mapper() {
    for bytes in [&b""[..], b"\xef\xbb\xbf", b"\xff\xfe", b" \n\t\n# nothing", b";"] {
        assert!(Policy::load("test.mpl", bytes).unwrap().rules().is_empty());
    }
}

#[test]
fn pasted_characters_are_named() {
    for (character, name) in
        [('“', "quote"), ('’', "quote"), ('∗', "asterisk"), ('−', "minus"), ('ﬁ', "ligature")]
    {
        let error = &refusal(&format!("x = 1 {character} 2")).diagnostics[0];
        assert!(error.message.contains(character) && error.message.contains(name), "{error:?}");
    }
}

#[test]
fn other_files_are_refused_without_steering_the_terminal() {
    let unmarked = &utf16(CLEAN, u16::to_le_bytes)[2..];
    for bytes in [
        unmarked,
        b"\x7fELF\x02\x01\0\0\xff",
        b"Task a \"\x1b[2J\"",
        b"IndexTaskMap a '\x1b[2J\xc2\x9b'",
    ] {
        let text = Policy::load("test.mpl", bytes).unwrap_err().to_string();
        assert!(
            !text.contains(|character: char| character.is_control() && character != '\n'),
            "{text:?}"
        );
    }
    assert!(
        Policy::load("test.mpl", unmarked).unwrap_err().to_string().contains("byte-order mark")
    );
}
