//! Settings and choices.

use mapple_core::{Mapper, Report, Setting, Settings};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;

use crate::support::{cluster, load, seeded};

fn set(source: &str, settings: &str) -> Result<Mapper, Report> {
    Mapper::new(load(source).with_settings(&Settings::parse(settings).unwrap())?, cluster())
}

#[test]
fn settings_are_read_as_people_type_them() {
    let cases = [
        ("", ""),
        ("depth=4", "depth=4"),
        (" b = -0x10 ; a=True, b2=1_000,", "a=1,b=-16,b2=1000"),
        ("tile=2,3,n=1 n=2", "n=2,tile=(2,3)"),
        ("a=( 2, 3 ) b=[4] c=(5,) d=()", "a=(2,3),b=(4,),c=(5,),d=()"),
    ];
    for (text, expected) in cases {
        assert_eq!(Settings::parse(text).unwrap().to_string(), expected);
    }
    for faulty in [
        "depth",
        "=4",
        "depth=",
        "depth=1.5",
        "a=1 b",
        "a=(1,,2)",
        "a=(1",
        "2a=1",
        "a=b=1",
        "a=9223372036854775808",
        "a=--1",
        "é=1",
    ] {
        assert!(Settings::parse(faulty).is_err(), "{faulty}");
    }
}

#[test]
fn a_setting_replaces_a_global_before_others_read_it() {
    let source = "n = choice(2, 4)\ntile, on, one = (1, 1), False, (1,)\narea = n * prod(tile)\n\
                  share = 8 / Machine(OMP).volume\nprint(area, on, one, share)\nBackpressure t n";
    let mapper = set(source, "n=7 tile=2,3,5 on=true one=4 share=3").unwrap();
    assert_eq!(mapper.printed(), ["210 True (4,) 3"]);
    assert_eq!(mapper.number(&mapper.policy().rules()[0]), Some(7));
}

#[test]
fn a_setting_that_fits_nothing_is_an_error() {
    let source = "depth = 2\ntile = (1, 2)\nm = Machine(GPU)\nBackpressure t depth";
    let cases = [
        ("dpeth=1", "the nearest global is `depth`"),
        ("depth=1,2", "set it to an integer"),
        ("tile=3", "set it to a tuple"),
        ("m=3", "only an integer or a tuple"),
        ("depth=0", "needs a number from 1"),
    ];
    for (settings, told) in cases {
        let report = set(source, settings).unwrap_err().to_string();
        assert!(report.contains(told), "{report}");
    }
}

#[test]
fn settings_are_part_of_the_version() {
    let version = |settings| set("a = 1\nb = 2", settings).unwrap().policy().version();
    assert_eq!(version(""), load("a = 1\nb = 2").source().fingerprint());
    assert_eq!(version("a=3,b=4"), version("b=0b100 a=3"));
    assert_ne!(version("a=3"), version("a=4"));
    assert_ne!(version("a=3"), version("b=3"));
}

#[test]
fn a_choice_is_its_first_value_and_lists_the_others() {
    let source =
        "depth = choice(2, -1, 2, 1 << 4)\ntile: tuple = choice((1, 2), [3])\nprint(depth, tile)";
    let mapper = set(source, "").unwrap();
    assert_eq!(mapper.printed(), ["2 (1, 2)"]);
    let [depth, tile] = mapper.policy().choices() else { panic!() };
    assert_eq!(
        (depth.name.as_str(), &depth.values[..]),
        ("depth", &[2, -1, 16].map(Setting::Int)[..])
    );
    assert_eq!(tile.values, [vec![1, 2], vec![3]].map(Setting::Tuple));
    assert_eq!(&source[tile.span.range()], "choice((1, 2), [3])");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn settings_read_back_as_they_are_shown(entries in btree_map(0..9_u8, (any::<bool>(), vec(any::<i64>(), 0..3)), 0..4)) {
        let mut settings = Settings::default();
        for (number, (is_tuple, values)) in entries {
            let value = if is_tuple { Setting::Tuple(values) } else { Setting::Int(values.first().copied().unwrap_or(i64::MIN)) };
            settings.set(&format!("n{number}"), value);
        }
        prop_assert_eq!(Settings::parse(&settings.to_string()), Ok(settings));
    }
}
