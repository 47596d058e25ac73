use serde_json::json;

use crate::{Folder, PROFILE, assert_has};

#[test]
fn the_costliest_task_comes_first_and_idle_processors_show() {
    let text = Folder::new("").run(0, "report profile.json").0;
    let rows: Vec<_> =
        text.lines().map(|row| Vec::from_iter(row.split_whitespace()).join(" ")).collect();
    assert_eq!(
        rows[0],
        "705 tasks in 2.00 s on CPU=1x4,GPU=1x4 under no mapper file; 2.89 MB copied."
    );
    assert_eq!(rows[3], "step 640 3.92 s 98% 6.1 ms 2.62 MB 8x8 on GPU");
    for row in
        ["CPU 0:3 0 0 s 0%", "GPU 0:0 176 1.60 s 80%", "FBMEM 0:0 -> FBMEM 0:1 80 2.00 MB 50.0 ms"]
    {
        assert_has(&rows.join("\n"), row);
    }
}

#[test]
fn what_was_not_measured_is_not_shown_as_zero() {
    let folder = Folder::new("");
    folder.edit_profile("p.json", |profile| {
        for copy in profile["copies"].as_array_mut().unwrap() {
            copy["seconds"] = json!(0.0);
        }
    });
    let text = Vec::from_iter(folder.run(0, "report p.json").0.split_whitespace()).join(" ");
    for part in ["neither timed nor put down to tasks", "6.1 ms - 8x8", "80 2.00 MB -"] {
        assert_has(&text, part);
    }
    assert_has(&folder.run(0, "report p.json --format html").0, ">-</td>");
}

#[test]
fn ranks_add_up_and_a_missing_one_is_noted() {
    let folder = Folder::new("");
    for rank in 0..2 {
        folder.edit_profile(&format!("{rank}.json"), |profile| {
            (profile["machine"], profile["ranks"]) = (json!("CPU=3x4,GPU=3x4"), json!([rank]));
            profile["seconds"] = json!(3 - rank);
        });
    }
    let report = folder.json("report 1.json 0.json --format json");
    let step = &report["tasks"][0];
    assert_eq!(
        (&step["count"], &step["seconds"], &report["seconds"]),
        (&json!(1280), &json!(7.84), &json!(3.0))
    );
    assert_eq!(step["launches"].as_array().unwrap().len(), 1);
    assert_eq!(report["copies"][0]["bytes"], 4_000_000);
    assert_eq!(
        report["notes"],
        json!(["Partial: 2.json is missing.", "This covers 2 of the run's 3 ranks."])
    );
    folder.refuses("report 0.json 0.json", "two of these profiles are of rank 0");
    folder.refuses("report 0.json profile.json", "differ in machine or mapper");
}

#[test]
fn each_rule_that_did_nothing_gets_its_reason() {
    let rules = [
        ("IndexTaskMap step, init block", ""),
        ("IndexTaskMap * cyclic", "the rule on line 1 wins"),
        ("Priority stpe 1", "the nearest task name is `step`"),
        ("Region step hallos GPU ZCMEM", "the nearest region name is `halos`"),
        ("Region step * CPU ZCMEM", "none of its tasks runs on a CPU"),
        ("Region * * OMP SYSMEM", "the machine has no OMP"),
        ("GarbageCollect init *", "writes region 0"),
        ("GarbageCollect step halos", ""),
        ("Backpressure step 1 if task.tag == 7", "its condition never holds"),
        ("IndexTaskMap @fill block", ""),
    ];
    let folder = Folder::new("");
    let text = rules.map(|rule| rule.0).join("\n");
    folder.edit_profile("p.json", |profile| {
        profile["mapper"] = json!({"file": "m.mpl", "text": text})
    });
    let report = folder.json("report p.json --format json");
    let (found, expected) =
        (report["idle_rules"].as_array().unwrap(), rules.iter().filter(|rule| !rule.1.is_empty()));
    assert_eq!(found.len(), expected.clone().count(), "{found:#?}");
    for (found, (rule, reason)) in found.iter().zip(expected) {
        assert_eq!(found["text"], *rule);
        assert_has(&found.to_string(), reason);
    }
}

#[test]
fn names_stay_text() {
    let (folder, name) = (Folder::new(""), "<script>x</script>&\"\u{1b}[2J");
    folder.edit_profile("p.json", |profile| {
        profile["tasks"][3]["name"] = json!(name);
        profile["tasks"][3]["regions"][0]["names"] = json!([name]);
        profile["copies"][0]["from"]["memory"] = json!(name);
        profile["mapper"] = json!({"file": name, "text": "Priority \"<script>\" 1"});
    });
    assert!(!folder.run(0, "report p.json").0.contains('\u{1b}'));
    let page = folder.run(0, "report p.json --format html").0;
    let page = roxmltree::Document::parse(page.strip_prefix("<!DOCTYPE html>").unwrap()).unwrap();
    let fetches = |node: roxmltree::Node<'_, '_>| {
        node.has_tag_name("script") || node.has_attribute("src") || node.has_attribute("href")
    };
    assert!(!page.descendants().any(fetches));
    assert!(page.descendants().any(|node| node.text() == Some("<script>x</script>&\"\\u{1b}[2J")));
    assert!(page.descendants().any(|node| node.attribute("style") == Some("width:98.0%")));
}

#[test]
fn what_is_not_a_profile_is_refused() {
    let folder = Folder::new("");
    for (text, saying) in [
        (String::new(), "p.json is empty"),
        (PROFILE[..500].to_owned(), "p.json is cut off"),
        ("{\"event\":\"start\",\"format\":1}".to_owned(), "not a profile"),
        (PROFILE.replace("\"format\": 1", "\"format\": 2"), "has format 2"),
        (PROFILE.replace("[8, 8]", "[8, -8]"), "negative extent"),
        (PROFILE.replace("\"GPU\"", "\"TPU\""), "`TPU` is not a kind"),
    ] {
        folder.write("p.json", &text);
        folder.refuses("report p.json", saying);
    }
    folder.refuses("report missing.json", "cannot read missing.json");
}

/// Saves the profile of one of a run's ranks under the name that it would have.
fn save_rank(folder: &Folder, run: &str, rank: u32, ranks: u32) {
    folder.edit_profile(&format!("run.{rank}.json"), |profile| {
        (profile["run"], profile["ranks"]) = (run.into(), vec![rank].into());
        profile["machine"] = format!("CPU={ranks}x2").into();
    });
}

#[test]
fn the_name_that_a_run_was_given_finds_its_ranks_and_no_earlier_runs() {
    let folder = Folder::new("");
    folder.edit_profile("run.json", |profile| profile["run"] = "1".into());
    (0..4).for_each(|rank| save_rank(&folder, "2", rank, 4));
    (0..2).for_each(|rank| save_rank(&folder, "3", rank, 2));
    for files in ["run.json", "run.%.json", "run.?.json"] {
        let found = folder.json(&format!("report {files} --format json"));
        assert_eq!((&found["ranks"], &found["partial"]), (&vec![0, 1].into(), &().into()));
    }
    assert_has(&folder.run(0, "report run.?.json").0, "run.3.json is from an earlier run");
    assert_has(&folder.run(0, "init --profile run.json").0, "mapper.mpl");
    folder.edit_profile("run.json", |profile| profile["run"] = "4".into());
    assert_eq!(folder.json("report run.json --format json")["run"], "4");
}

#[test]
fn a_rank_whose_file_is_cut_off_or_missing_is_named_and_the_rest_is_partial() {
    let folder = Folder::new("");
    (0..3).for_each(|rank| save_rank(&folder, "1", rank, 4));
    folder.write("run.0.json", &folder.read("run.0.json")[..200]);
    for files in ["run.json", "run.?.json"] {
        let text = folder.run(0, &format!("report {files}")).0;
        assert_has(&text, "Partial: run.0.json is cut off");
        assert_has(&text, "run.3.json");
        assert_has(&text, "covers 2 of the run's 4 ranks");
    }
    assert_has(&folder.run(0, "init --profile run.json").1, "run.0.json is cut off");
    folder.refuses("report run.0.json", "run.0.json is cut off");
}

#[test]
fn long_names_fit_a_terminal_and_a_slowed_run_says_so_first() {
    let folder = Folder::new("");
    folder.edit_profile("p.json", |profile| {
        profile["tasks"][3]["name"] = "flecsi::exec::task<".repeat(14).into();
        (profile["reports"], profile["seconds"]) = (1_000_000.into(), 10.into());
    });
    let text = folder.run(0, "report p.json").0;
    let (head, tables) = text.split_once("\n\n").unwrap();
    assert_has(head.lines().nth(1).unwrap(), "Profiling slowed this run");
    assert!(tables.lines().all(|line| line.chars().count() <= 100), "{text}");
}
