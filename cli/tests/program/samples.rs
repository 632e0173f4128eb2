//! `--sample-every`, `--series` and `--warm-up`.

use crate::process::{Folder, Process, run, wait_until_made};
use serde_json::Value;
use std::fs;

/// The first takes its samples from its output, and the second in pauses.
const SAMPLED: [&str; 2] = [
    "epidemic --vertices 200 --immune-time 1 --warm-up 0.5",
    "pcs --width 3 --height 3 --call-seconds 0.5 --idle-seconds 1 --warm-up 0.5",
];

fn summary(flags: &str) -> Value {
    run(&format!("run {flags} --json")).json()
}

#[test]
fn a_sample_has_the_results_of_a_run_that_ends_there() {
    for model in SAMPLED {
        let plain = summary(&format!("{model} --end 2.2 --sequential"));
        let sampled = summary(&format!("{model} --end 2.2 --sample-every 0.7 --threads 2"));
        assert_eq!((&sampled["digest"], &sampled["model"]), (&plain["digest"], &plain["model"]));
        let series = sampled["series"].as_array().unwrap();
        assert_eq!(Vec::from_iter(series.iter().map(|it| &it["time"])), [0.0, 0.7, 1.4, 2.1]);
        for sample in &series[1..] {
            assert_eq!(
                sample["model"],
                summary(&format!("{model} --end {}", sample["time"]))["model"]
            );
        }
        for executor in ["--check", "--nodes 3", "--threads 3 --output /dev/null"] {
            let other = summary(&format!("{model} --end 2.2 --sample-every 0.7 {executor}"));
            assert_eq!(other["series"], sampled["series"], "{model} {executor}");
        }
    }
}

#[test]
fn samples_keep_no_run_going() {
    for model in ["epidemic --vertices 300", "logic --gates 50 --cycles 3"] {
        let (plain, sampled) = (summary(model), summary(&format!("{model} --sample-every 1")));
        assert_eq!(
            (&sampled["stop_reason"], &sampled["committed_time"]),
            (&"drained".into(), &plain["committed_time"])
        );
        let last = plain["committed_time"].as_f64().unwrap().floor();
        assert_eq!(sampled["series"].as_array().unwrap().len(), last as usize + 1, "{model}");
    }
}

#[test]
fn the_series_is_a_table_and_has_charts_before_the_engines() {
    let folder = Folder::new();
    let page = folder.file("page.html");
    let flags = "epidemic --vertices 100 --initial-infected 4 --end 2 --sample-every 1";
    let ended = run(&format!("run {flags} --series - --report {page}")).succeeded();
    let rows: Vec<_> = ended.stdout.lines().collect();
    assert_eq!(
        rows[0],
        "time,infected,susceptible,recovered,infections,attack_rate,vertices,edges"
    );
    assert!(rows.len() == 4 && rows[1].starts_with("0,4,96,0,4,0.04,100,"), "{rows:?}");
    assert!(ended.stderr.find("attack_rate").unwrap() < ended.stderr.find("committed").unwrap());
    let html = fs::read_to_string(&page).unwrap();
    assert!(html.find("infected over time").unwrap() < html.find("GVT over wall time").unwrap());
    assert!(!html.contains("edges over time"));
}

#[test]
fn a_restored_run_has_the_samples_of_the_unbroken_one() {
    for model in SAMPLED {
        let folder = Folder::new();
        let saved =
            format!("{model} --sample-every 0.5 --resume --checkpoint {}", folder.file("run.vw"));
        summary(&format!("{saved} --end 1 --threads 2"));
        summary(&format!("{saved} --end 1.7 --nodes 2"));
        let whole = summary(&format!("{model} --sample-every 0.5 --end 3"));
        assert_eq!(summary(&format!("{saved} --end 3"))["series"], whole["series"], "{model}");
        run(&format!("run {saved} --end 4 --warm-up 1")).failed(2, &["--warm-up"]);
    }
}

#[test]
fn a_restored_run_never_has_a_series_with_a_gap_or_two_periods() {
    let (folder, model) = (Folder::new(), SAMPLED[0]);
    let [first, second] = ["first.vw", "second.vw"].map(|name| folder.file(name));
    summary(&format!("{model} --sample-every 0.5 --end 1 --checkpoint {first}"));
    let restored = format!("{model} --end 2 --restore {first}");
    run(&format!("run {restored} --sample-every 0.25")).failed(2, &["--sample-every 0.5", "0.25"]);
    run(&format!("run {restored} --checkpoint {first}")).failed(2, &["--sample-every 0.5"]);
    let first_time = |words: String| summary(&words)["series"][0]["time"].as_f64();
    assert_eq!(first_time(format!("{restored} --sample-every 0.50")), Some(0.0));
    assert_eq!(first_time(format!("{restored} --sample-every 0.25 --branch")), Some(1.25));

    summary(&format!("{restored} --checkpoint {second}"));
    let later = format!("run {model} --end 3 --restore {second} --sample-every 0.5 --series -");
    let later = run(&later).succeeded();
    assert!(later.stderr.contains("took no samples"), "{}", later.stderr);
    assert!(later.stdout.lines().nth(1).unwrap().starts_with("2.5,"), "{}", later.stdout);
}

#[test]
fn an_interrupted_run_has_its_samples_so_far() {
    for model in SAMPLED {
        let folder = Folder::new();
        let series = folder.file("series.csv");
        let process = Process::start(
            &format!("run {model} --end inf --sample-every 0.25 --json --series {series}"),
            &[],
        );
        wait_until_made(&series);
        process.interrupt();
        let summary = process.wait().interrupted();
        let samples = (summary["committed_time"].as_f64().unwrap() * 4.0) as usize + 1;
        assert_eq!(fs::read_to_string(&series).unwrap().lines().count(), 1 + samples, "{model}");
    }
}

#[test]
fn flags_that_cannot_be_honoured_are_refused() {
    for (flags, phrases) in [
        ("phold --sample-every 0", ["--sample-every", "above zero"]),
        ("sxn --sample-every 0.5", ["--sample-every", "whole number"]),
        ("phold --sample-every 1e-9", ["--sample-every", "a million samples"]),
        ("phold --series x.csv", ["--sample-every", "required"]),
        ("phold --sample-every 1 --series - --json", ["--series", "taken by --json"]),
        ("phold --warm-up 1", ["--warm-up", "start at time zero"]),
        ("pcs --warm-up 9 --end 9", ["--warm-up", "no time before the end"]),
    ] {
        run(&format!("run {flags}")).failed(2, &phrases);
    }
}

#[test]
fn a_run_that_stops_inside_its_warm_up_has_no_ratios() {
    const OF_CELLS: &[&str] =
        &["blocking_probability", "dropping_probability", "channel_utilization"];
    for (model, ratios) in [
        ("pcs --width 2 --height 2", OF_CELLS),
        ("pcs-hex --dimension 2", OF_CELLS),
        ("logic --gates 12", &["toggles_per_cycle"]),
        ("epidemic --vertices 50 --infectious-time 99", &["attack_rate"]),
    ] {
        let folder = Folder::new();
        let job = format!(
            "{model} --warm-up 6 --sample-every 3 --resume --checkpoint {}",
            folder.file("run.vw")
        );
        let text = run(&format!("run {job} --end 3")).succeeded().stdout;
        assert!(text.contains("none") && text.contains("nothing is measured"), "{text}");
        let [within, after] = [6, 9].map(|end| summary(&format!("{job} --end {end}")));
        assert_eq!((&within["within_warm_up"], after.get("within_warm_up")), (&true.into(), None));
        for ratio in ratios {
            assert_eq!(within["model"].get(ratio), Some(&Value::Null), "{model}");
            assert_eq!(after["series"][1]["model"].get(ratio), Some(&Value::Null), "{model}");
            assert!(after["model"][ratio].is_number(), "{model}");
        }
    }
    let over = summary("epidemic --vertices 50 --warm-up 1000");
    assert_eq!(over["model"]["attack_rate"], 0.0);
}
