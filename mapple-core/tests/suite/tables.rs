//! Tables read from files.

use std::sync::Arc;

use mapple_core::{Launch, Mapper, Plan, Policy, Report, Settings, TaskFacts, limits};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::agreement::assert_agrees;
use crate::support::{gpus, places, returning, seeded};

fn load_with(source: &str, file: &[u8]) -> Result<Arc<Policy>, Report> {
    let source = format!("parts = table('mesh.part')\n{source}");
    let mut read = |name: &str| {
        if name == "mesh.part" { Ok(file.to_vec()) } else { Err("no such file".into()) }
    };
    Policy::load_with("test.mpl", source.as_bytes(), &Settings::default(), &mut read)
}

fn plan(source: &str, entries: &[i64], extents: &[i64]) -> Arc<Plan> {
    let file: String = entries.iter().map(|entry| format!("{entry}\n")).collect();
    let mapper = Mapper::new(load_with(source, file.as_bytes()).unwrap(), gpus(2, 4)).unwrap();
    mapper
        .place(&TaskFacts::index("t"), &Launch::from_extents(extents).unwrap())
        .unwrap()
        .unwrap()
        .plan
}

#[test]
fn a_row_or_a_column_is_read_however_it_was_saved() {
    let utf16: Vec<_> =
        "\u{feff}part\r\n3\t-1\t70000\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [&[u8]; 18] = [
        b"3\n-1\n70000\n",
        b"3\r-1\r+70000",
        b" 3  -1 70000 ",
        b"\xef\xbb\xbf3,-1, 70000,,\r\n,,,,\r\n",
        b"\n\"part of 2\"\r\n\r\n\"3\"\r\n-1\r\n\r\n70000\r\n\r\n",
        b"a;b;c\n3;-1;70000\n",
        b"Geb\xe4ude;\n3;\n-1;\n;\n70000;\n\x1a",
        b"\t3\n-1 \n 70000",
        &utf16,
        b"3.000000000000000000e+00\n-1.000000000000000000e+00\n7.000000000000000000e+04\n",
        b"3.0,-1.00,70000.",
        b"3,0;-1,0;7E4",
        b"3D mesh\nPartition, 4 parts\n\npart\n3\n-1\n70000",
        b"# by gpmetis, 2 parts\n% 7\n3 # first\n// 8\n-1\n\"# 9\"\n70000",
        b"sep=;\r\npart;\r\n3;\r\n-1;\r\n70000;\r\n",
        b",0\n0,3\n1,-1\n2,70000\n",
        b"\"\",\"x\"\n\"1\",3\n\"2\",-1\n\"3\",70000\n",
        b"3\n2\t70000\n0\t3\n1\t-1\n",
    ];
    let source = "print(tuple(parts), len(parts), parts[-1], max(parts), parts[1:], parts)";
    for file in files {
        let policy = load_with(source, file).unwrap_or_else(|report| panic!("{report}"));
        assert_eq!(policy.version(), load_with(source, files[0]).unwrap().version());
        let mapper = Mapper::new(policy, gpus(1, 1)).unwrap();
        assert_eq!(
            mapper.printed(),
            ["(3, -1, 70000) 3 70000 70000 (-1, 70000) a table of 3 entries"]
        );
    }
}

#[test]
fn anything_else_names_the_line() {
    let cases = [
        ("1\r\n2.5\r\n", "mesh.part:2: `2.5` is not a 64-bit integer"),
        ("1x\n2\n", "mesh.part:1: `1x` is not"),
        ("part\n1\nrank\n1", "mesh.part:3: `rank` is not"),
        ("nan\n1", "mesh.part:1: `nan` is not"),
        ("1\n#N/A\n1", "mesh.part:2: `#N/A` is not"),
        ("2024 mesh\n1", "mesh.part:1: `mesh` is not"),
        ("1.0e-1", "mesh.part:1: `1.0e-1` is not"),
        ("999\n1.000", "mesh.part:2: a number that ends in `.000`"),
        (",0\n0,3\n2,1\n", "mesh.part:1: a cell is empty"),
        ("3\n0 1\n1 1\n", "mesh.part:2: the file has both"),
        ("part,1,2\n3", "mesh.part:1: `part` is not"),
        ("1,,2", "mesh.part:1: a cell is empty"),
        ("1,5;2,5", "mesh.part:1: `1,5` is not"),
        (
            "id,part\n0,1\n\n1,1\n",
            "mesh.part:4: the file has both several rows and several columns",
        ),
        ("1\n2 3\n", "mesh.part:2: the file has both"),
        ("9223372036854775808", "mesh.part:1: `9223372036854775808` is not"),
        ("part\n\n", "mesh.part:2: the file ends without an integer"),
        ("", "mesh.part:1: the file ends"),
    ];
    for (file, told) in cases {
        let report = load_with("", file.as_bytes()).unwrap_err().to_string();
        assert!(report.starts_with(&format!("test.mpl:1:15: error: {told}")), "{report}");
    }
    let missing = load_with("other = table('other')", b"1").unwrap_err();
    assert_eq!(missing.diagnostics[0].message, "cannot read the table `other`: no such file");
    assert!(Policy::load("test.mpl", b"parts = table('mesh.part')").is_err());
}

#[test]
fn the_entries_are_part_of_the_version() {
    let [first, second] =
        [b"1 2", b"1 3"].map(|file| load_with("again = table('mesh.part')", file).unwrap());
    assert_ne!(first.version(), second.version());
    assert!(matches!(first.tables(), [only] if only.name == "mesh.part" && only.entries == 2));
    assert_eq!(first.with_settings(&Settings::default()).unwrap().version(), first.version());
}

#[test]
fn the_limit_is_on_all_entries_together() {
    let half = "0\n".repeat(limits::TABLE_ENTRIES / 2);
    let mut read =
        |name: &str| Ok(if name == "c" { b"0".to_vec() } else { half.clone().into_bytes() });
    let source = b"a, b, c = table('a'), table('b'), table('c')";
    let report =
        Policy::load_with("test.mpl", source, &Settings::default(), &mut read).unwrap_err();
    assert!(
        matches!(&report.diagnostics[..], [only] if only.message == "c:1: the tables pass the limit of 20000000 entries")
    );
}

#[test]
fn a_launch_follows_its_table() {
    let source = "def f(task):\n  return from_table(task, parts)\nIndexTaskMap t f";
    assert_eq!(
        places(&plan(source, &[5, 0, 1, 4, 4, 0], &[2, 3])),
        [(1, 1), (0, 0), (0, 1), (1, 0), (1, 0), (0, 0)]
    );
    assert_eq!(places(&plan(source, &[15, 1, 2, 8], &[4])), [(1, 3), (0, 0), (0, 1), (1, 0)]);
    let short = plan(source, &[0, 1], &[3]).fault("t", &[0]).unwrap();
    assert_eq!(
        short.diagnostics[0].message,
        "assertion failed: the table has 2 entries for 3 points"
    );

    let entries: Vec<i64> = (0..300_000).map(|at| at * at / 7 % 8).collect();
    let long = plan(source, &entries, &[300_000]);
    assert_agrees(&long);
    let mut nodes = vec![0; entries.len() - 5];
    long.owners_within(&[5], &[299_999], &mut nodes, |owner| long.node(owner));
    assert!(long.is_compiled() && nodes.into_iter().eq(entries[5..].iter().map(|part| part / 4)));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn lookups_in_a_plan_equal_direct_evaluation(
        entries in vec(prop_oneof![8 => 0..9_i64, 1 => -300..70_000_i64, 1 => any::<i64>()], 1..90),
        index in prop::sample::select(&["p[0]", "p[0] - 9", "p[0] * p[1] % len(parts)", "parts[p[1]]", "p[0] * len(parts) / s[0]"][..]),
        extent in prop_oneof![1..40_i64, Just(1 << 30)],
    ) {
        assert_agrees(&plan(&returning(&format!("m[p[1] % 2, parts[{index}] % 4]")), &entries, &[extent, 3]));
    }
}
