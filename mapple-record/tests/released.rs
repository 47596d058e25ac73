//! The logs and profiles that each release wrote open whole.

use std::fs;
use std::path::Path;

use mapple_core::{Policy, Settings};
use mapple_record::log::{self, Event};
use mapple_record::profile::{self, Profile};
use serde_json::{Value, json};

fn fixture(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/formats");
    fs::read_to_string(folder.join(name)).unwrap()
}

fn event(line: &str) -> Event {
    serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"))
}

fn parse(text: &str) -> Profile {
    profile::parse(text.as_bytes()).unwrap()
}

/// Whether `new` has all that `old` has. Only its objects may have more.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

/// Gives every object a field that no release knows, but for `settings`, whose keys are data.
fn add_fields(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.iter_mut().filter(|at| at.0 != "settings").for_each(|at| add_fields(at.1));
            fields.insert("later".to_owned(), json!({"any": [1]}));
        }
        Value::Array(items) => items.iter_mut().for_each(add_fields),
        _ => {}
    }
}

#[test]
fn the_first_log_keeps_every_field() {
    let text = fixture("643215b/log.jsonl");
    for name in ["start", "swap", "task"] {
        assert!(text.contains(&format!(r#"{{"event":"{name}""#)), "no {name}");
    }
    for line in text.lines() {
        let again = serde_json::to_value(event(line)).unwrap();
        assert!(keeps(&again, &serde_json::from_str(line).unwrap()), "{line}\n{again}");
    }
}

#[test]
fn the_second_log_is_written_back_byte_for_byte() {
    let text = fixture("1b9708d/log.0.jsonl") + &fixture("1b9708d/log.1.jsonl");
    for name in ["start", "swap", "task", "operation", "sharding"] {
        assert!(text.contains(&format!(r#"{{"event":"{name}""#)), "no {name}");
    }
    for line in text.lines() {
        assert_eq!(serde_json::to_string(&event(line)).unwrap(), line);
    }
}

#[test]
fn a_version_is_described_as_it_was() {
    let Event::Start(start) = event(fixture("1b9708d/log.0.jsonl").lines().next().unwrap()) else {
        panic!("the log has no start");
    };
    assert_eq!(start.format, log::FORMAT);
    let text = fixture("inputs/first.mpl");
    let mut tables = |name: &str| Ok(fixture(&format!("inputs/{name}")).into_bytes());
    let settings = Settings::parse("depth=2,shape=2,3").unwrap();
    let policy = Policy::load_with("first.mpl", text.as_bytes(), &settings, &mut tables).unwrap();
    // Fingerprints are equal only within one build.
    let (mut now, then) = (log::Version::of(&policy), start.version);
    assert_eq!(now.mapper, log::version_name(policy.version()));
    now.mapper.clone_from(&then.mapper);
    now.tables[0].contents.clone_from(&then.tables[0].contents);
    assert_eq!(json!(now), json!(then));
}

#[test]
fn profiles_keep_every_field_in_its_place() {
    for name in ["alone.json", "run.0.json", "run.1.json"] {
        let text = fixture(&format!("1b9708d/{name}"));
        // Both sides are parsed once, as that may move the last digit of a time.
        let original: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(serde_json::to_string(&parse(&text)).unwrap(), original.to_string());
    }
}

#[test]
fn the_ranks_profiles_merge() {
    let ranks =
        ["run.1.json", "run.0.json"].map(|name| parse(&fixture(&format!("1b9708d/{name}"))));
    let merged = profile::merge(ranks.into()).unwrap();
    assert_eq!(merged.ranks, [0, 1]);
    let tasks = Vec::from_iter(merged.tasks.iter().map(|task| (&*task.name, task.count)));
    assert_eq!(tasks, [("step", 2), ("reader", 1), ("main", 0)]);
    assert_eq!(merged.copies.iter().map(|copy| copy.bytes).sum::<u64>(), 256);
}

#[test]
fn what_a_later_release_adds_is_ignored() {
    let later = |text: &str| {
        let mut value = serde_json::from_str(text).unwrap();
        add_fields(&mut value);
        value.to_string()
    };
    for line in fixture("1b9708d/log.0.jsonl").lines() {
        assert_eq!(serde_json::to_string(&event(&later(line))).unwrap(), line);
    }
    assert!(matches!(event(r#"{"event":"later","task":1}"#), Event::Unknown));
    let text = fixture("1b9708d/alone.json");
    let counts = |profile: Profile| Vec::from_iter(profile.tasks.iter().map(|task| task.count));
    assert_eq!(counts(parse(&later(&text))), [0, 1, 2]);
}
