use mapple_core::Policy;
use mapple_core::rules::TaskSelector;
use serde_json::json;

use crate::{Folder, assert_has, with_own_layouts};

fn uncommented(starter: &str) -> String {
    starter.replace("\n# ", "\n")
}

#[test]
fn the_starter_is_empty_until_uncommented_and_then_every_rule_works() {
    let folder = Folder::new("");
    folder.run(0, "init -- sh app");
    assert_eq!(folder.names(), ["app", "mapper.mpl", "profile.json", "runs"]);
    assert_eq!(folder.read("runs"), "run\n");
    let starter = folder.read("mapper.mpl");
    assert!(Policy::load("", starter.as_bytes()).unwrap().rules().is_empty());
    assert_has(&starter, "# Region step grid GPU FBMEM ZCMEM\n");
    let mapper = json!({"file": "m.mpl", "text": uncommented(&starter)});
    folder.edit_profile("p.json", |profile| profile["mapper"] = mapper);
    let report = folder.json("report p.json --format json");
    assert_eq!((&report["idle_rules"], &report["notes"]), (&json!([]), &json!([])));
}

#[test]
fn any_name_is_selected_exactly_or_not_at_all() {
    let writable =
        ["gemm<float, 2>", "GPU", "a*", "@copy", "if", "7", "say \"hi\"", "a # b; Task * IO"];
    for name in writable.into_iter().chain(["a\nTask * IO", "\"'"]) {
        let folder = Folder::new("");
        folder.edit_profile("p.json", |profile| {
            profile["tasks"] = json!([profile["tasks"][3]]);
            profile["tasks"][0]["name"] = json!(name);
            profile["tasks"][0]["regions"][0]["names"] = json!([name]);
        });
        folder.run(0, "init --profile p.json");
        let policy = Policy::load("", uncommented(&folder.read("mapper.mpl")).as_bytes()).unwrap();
        assert_eq!(!policy.rules().is_empty(), writable.contains(&name), "{name}");
        for rule in policy.rules() {
            assert!(*rule.task() == TaskSelector::Name(name.into()) && rule.operation().is_none());
        }
    }
}

#[test]
fn nothing_is_lost_or_left_when_it_cannot_go_on() {
    let folder = Folder::new("echo 'no such mesh'; exit 3");
    folder.write("mapper.mpl", "mine");
    folder.refuses("init -- sh app", "mapper.mpl exists");
    folder.refuses("init --force -- sh app", "| no such mesh");
    folder.refuses("init --force -- true", "must be linked with Mapple");
    folder.refuses("init --force -- ./missing", "cannot run ./missing");
    assert_eq!(folder.read("mapper.mpl"), "mine");
    assert_eq!(folder.names(), ["app", "mapper.mpl", "profile.json", "runs"]);
}

#[test]
fn open_mpi_is_told_to_pass_the_variables_on() {
    use std::os::unix::fs::PermissionsExt;
    for (version, expected) in [
        ("mpirun (Open MPI) 4.1.4", "-x LEGATE_CONFIG -x MAPPLE_FILE -x MAPPLE_PROFILE -n 1\n"),
        ("HYDRA", "-n 1\n"),
    ] {
        let folder = Folder::new("");
        let script = format!(
            "#!/bin/sh\n[ $1 = --version ] && exec echo '{version}'\nprintf '%s\\n' \"$*\" > words; sh app"
        );
        folder.write("mpirun", &script);
        std::fs::set_permissions(folder.path("mpirun"), PermissionsExt::from_mode(0o755)).unwrap();
        folder.run(0, "init -- ./mpirun -n 1");
        assert_eq!(folder.read("words"), expected);
    }
}

#[test]
fn it_gives_the_tasks_that_hold_most_of_the_time_unless_asked_for_all() {
    let folder = Folder::new("");
    folder.edit_profile("p.json", |profile| {
        let task = |number: i32| {
            let mut task = profile["tasks"][3].clone();
            (task["name"], task["copy_seconds"]) = (json!(format!("t{number}")), json!(0));
            task["seconds"] = json!(if number < 8 { 12.0 } else { 0.1 });
            task
        };
        profile["tasks"] = (0..40).map(task).collect();
    });
    assert_has(&folder.run(0, "init --profile p.json").0, "for 8 tasks");
    assert_has(&folder.read("mapper.mpl"), "also gives 32 other tasks, with 3% of the time");
    assert_has(&folder.run(0, "init --profile p.json --all --force").0, "for 40 tasks");
}

#[test]
fn it_offers_no_rule_against_a_choice_that_the_answer_may_depend_on() {
    let folder = Folder::new("");
    folder.edit_profile("p.json", |profile| {
        with_own_layouts(profile);
        profile["tasks"][3]["launches"][0]["traits"] = json!(["one_point_per_rank"]);
    });
    folder.run(0, "init --profile p.json");
    let starter = folder.read("mapper.mpl");
    assert!(!starter.contains("# Layout step") && !starter.contains("# IndexTaskMap step"));
    assert_has(&starter, "# Region step grid");
    assert_has(&starter, "It has a layout that the program's mapper chose: its kernel may count");
    assert_has(&starter, "It gets one point on each rank from the program's mapper");
}
