//! `--replications` and `--vary`.

use crate::process::{Folder, Process, run, wait_until_made};
use serde_json::{Value, json};
use std::fs;

const OUTBREAK: &str = "run epidemic --vertices 200 --initial-infected 1";

fn summary(flags: &str) -> Value {
    run(&format!("{OUTBREAK} {flags} --json")).json()
}

#[test]
fn replications_are_the_runs_of_their_seeds() {
    let singles = [7, 8, 9].map(|seed| summary(&format!("--seed {seed} --sample-every 2")));
    let study = summary("--seed 7 --replications 3 --sample-every 2");
    let replications = &study["replications"];
    assert_eq!(replications["digests"], json!(singles.each_ref().map(|run| &run["digest"])));
    assert_eq!((&study["model"], &study["stop_reason"]), (&singles[0]["model"], &"done".into()));
    assert_eq!(
        &summary("--seed 7 --replications 3 --sample-every 2 --check")["replications"],
        replications
    );

    let sizes = singles.each_ref().map(|run| run["model"]["recovered"].as_f64().unwrap());
    let mean = sizes.iter().sum::<f64>() / 3.0;
    let error = (sizes.iter().map(|size| (size - mean).powi(2)).sum::<f64>() / 6.0).sqrt();
    for (field, expected) in
        [("mean", mean), ("low", mean - 4.3027 * error), ("high", mean + 4.3027 * error)]
    {
        let found = replications["results"]["recovered"][field].as_f64().unwrap();
        assert!(
            error > 0.0 && (found - expected).abs() < 0.01,
            "{field}: {found} against {expected}"
        );
    }

    // An outbreak that is over stays in the mean, with its last results.
    let lengths = singles.each_ref().map(|run| run["series"].as_array().unwrap().len());
    let last = replications["series"].as_array().unwrap().last().unwrap();
    assert!(lengths.iter().any(|&it| it != lengths[0]), "{lengths:?}");
    let ended_there = summary(&format!("--seed 7 --replications 3 --end {}", last["time"]));
    assert_eq!(last["results"], ended_there["replications"]["results"]);

    let manual = fs::read_to_string("../docs/command-line.md").unwrap();
    for key in [&study, replications].into_iter().flat_map(|it| it.as_object().unwrap().keys()) {
        assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual");
    }
}

#[test]
fn a_varied_flag_gives_one_table_and_charts() {
    let folder = Folder::new();
    let [table, series, page] =
        ["runs.csv", "series.csv", "page.html"].map(|name| folder.file(name));
    let files = format!("--output {table} --series {series} --report {page}");
    let study = summary(&format!(
        "--vary vertices=50,100 --replications 2 --end 1 --sample-every 1 --initial-infected 20 {files}"
    ));
    let alone =
        summary("--vertices 100 --replications 2 --end 1 --sample-every 1 --initial-infected 20");
    assert_eq!(study["vary"]["values"][1]["replications"], alone["replications"]);

    let keys = |path| -> Vec<String> {
        let text = fs::read_to_string(path).unwrap();
        text.lines().map(|row| row.split(',').take(3).collect::<Vec<_>>().join(" ")).collect()
    };
    assert_eq!(keys(&table), ["vertices seed time", "50 1 1", "50 2 1", "100 1 1", "100 2 1"]);
    assert_eq!(keys(&series)[..4], ["vertices seed time", "50 1 0", "50 1 1", "50 2 0"]);
    assert!(fs::read_to_string(&table).unwrap().contains(",model.vertices,"));
    let html = fs::read_to_string(&page).unwrap();
    assert!(
        ["edges against vertices", "infected over time", "<polygon"]
            .iter()
            .all(|it| html.contains(it))
    );
}

#[test]
fn a_failed_run_is_named_and_the_others_are_kept() {
    let ended = run(
        "run phold --lps 100 --end 1 --vary start-events=1,5000 --replications 3 --memory 2MiB --json",
    );
    assert_eq!(ended.status, Some(1));
    assert!(
        ended.stderr.contains("the run with --seed 1 --start-events 5000 failed: out of memory"),
        "{}",
        ended.stderr
    );
    let study: Value = serde_json::from_str(&ended.stdout).unwrap();
    assert_eq!(study["stop_reason"], "failed");
    assert_eq!(study["vary"]["values"][0]["replications"]["seeds"][0], 1);
}

#[test]
fn ctrl_c_and_a_time_limit_keep_the_finished_runs() {
    let folder = Folder::new();
    let table = folder.file("runs.csv");
    let flags = "run phold --lps 4 --vary end=1,inf --threads 1 --json";
    let limited = run(&format!("{flags} --time-limit 1s")).json();
    let process = Process::start(&format!("{flags} --output {table}"), &[]);
    wait_until_made(&table);
    std::thread::sleep(std::time::Duration::from_secs(1));
    process.interrupt();
    for study in [limited, process.wait().interrupted()] {
        let runs = [0, 1].map(|value| &study["vary"]["values"][value]["replications"]["runs"]);
        assert_eq!((runs, &study["stop_reason"]), ([&json!(1), &json!(0)], &"interrupted".into()));
    }
    assert_eq!(fs::read_to_string(&table).unwrap().lines().count(), 2);
}

#[test]
fn a_bad_study_is_refused_before_any_run() {
    for (flags, phrases) in [
        ("--replications 0", ["--replications", "1..="]),
        ("--replications 2 --nodes 2", ["--replications", "--nodes"]),
        ("--vary lps", ["--vary", "lps=10,100"]),
        ("--vary lps=1,1", ["--vary", "twice"]),
        ("--vary threads=1,2", ["'threads' is none", "lps, start-events"]),
        ("--vary lps=1,2 --vary remote=0,1", ["--vary", "only one"]),
        ("--vary lps=4,many --end inf", ["--lps", "'many'"]),
        ("--vary remote=0.5,2 --end inf", ["--remote", "from 0 to 1"]),
    ] {
        run(&format!("run phold {flags}")).failed(2, &phrases);
    }
}
