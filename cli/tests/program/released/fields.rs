//! Every released JSON field is still there, with its type.
//!
//! A line of a list is a path and the types that its values may have. `[]` stands for each element
//! of an array. `results` holds the fields of `model`. The lists in `fields/` are of 0.1.0, and those
//! in `fields/0.1.1/` have what that added.

use crate::process::{Folder, run};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

const RUN: &str = concat!(include_str!("fields/run.txt"), include_str!("fields/0.1.1/run.txt"));
const CLUSTER: &str = include_str!("fields/cluster.txt");
const TUNE: &str = include_str!("fields/tune.txt");
const BENCH: &str =
    concat!(include_str!("fields/bench.txt"), include_str!("fields/0.1.1/bench.txt"));
const SERIES: &str = include_str!("fields/0.1.1/series.txt");
const CHECKPOINTS: &str = include_str!("fields/0.1.1/checkpoints.txt");
const REPLICATIONS: &str = include_str!("fields/0.1.1/replications.txt");
const VARY: &str = include_str!("fields/0.1.1/vary.txt");

const EXPERIMENTS: &str = "threads lps ten-million gvt-interval gvt-million pcs queues batch arena \
    gvt-cost models defaults cliffs oversubscription gvt-algorithms workloads placement sync";

#[test]
fn of_run() {
    for (flags, executor) in
        [("--threads 2", "time_warp"), ("--sequential", "sequential"), ("--check", "checking")]
    {
        let json = check(&format!("run phold --lps 8 --end 20 {flags}"), RUN);
        assert_eq!(json["executor"], executor);
        assert_eq!(json["sequential_peak_buffers"].is_u64(), executor != "time_warp");
    }
}

#[test]
fn of_a_hot_lp() {
    let fields = ".workers[].hot_lp.lp integer\n.workers[].hot_lp.share float";
    check("run phold --lps 1 --end 1000 --threads 1 --batch 1", fields);
}

#[test]
fn of_a_run_on_nodes() {
    let json = check("run phold --lps 8 --end 20 --nodes 2", &[RUN, CLUSTER].concat());
    assert_eq!(json["executor"], "time_warp");
    assert_eq!(json["cluster"]["transport"], "simulated");
    assert_eq!(json["cluster"]["algorithm"], "samadi");
}

#[test]
fn of_an_interrupted_run() {
    let json = check("run phold --lps 8 --end inf --threads 2 --time-limit 10ms", RUN);
    assert_eq!(json["stop_reason"], "interrupted");
}

#[test]
fn of_samples() {
    check("run phold --lps 8 --end 20 --sample-every 5", &[RUN, SERIES].concat());
}

#[test]
fn of_checkpoints() {
    let (folder, fields) = (Folder::new(), [RUN, CHECKPOINTS].concat());
    let file = folder.file("run.vw");
    let saved = check(&format!("run phold --lps 8 --end 20 --checkpoint {file}"), &fields);
    assert!(saved["checkpoints"]["restored_time"].is_null());
    let restored = check(&format!("run phold --lps 8 --end 30 --restore {file}"), &fields);
    assert_eq!(restored["checkpoints"]["restored_time"], 20.0);
}

#[test]
fn of_studies() {
    for (flags, fields) in [
        ("--replications 2", REPLICATIONS),
        ("--vary remote=0.1,0.2", VARY),
        ("--vary remote=0.1,0.2 --replications 2", VARY),
    ] {
        let json = check(&format!("run phold --lps 8 --end 20 --sample-every 5 {flags}"), fields);
        assert_eq!(json["stop_reason"], "done");
    }
}

#[test]
fn of_a_study_that_does_not_finish() {
    let words = "run phold --lps 8 --end inf --replications 2";
    let fields = ".lps null\n.digest null\n.model null\n.replications.runs integer";
    assert_eq!(check(&format!("{words} --time-limit 10ms"), fields)["stop_reason"], "interrupted");
    let failed = run(
        "run phold --lps 8 --end 2 --vary start-events=1,9000 --memory 1MiB --sequential --json",
    );
    assert_eq!(serde_json::from_str::<Value>(&failed.stdout).unwrap()["stop_reason"], "failed");
}

#[test]
fn of_tune() {
    check("tune phold --lps 8 --end 20 --threads 2 --trial-time 1ms", TUNE);
}

#[test]
fn of_bench() {
    let flags = "--toy --scale 0.1 --threads 2 --repeats 1 --time-limit 60s";
    let json = check(&format!("bench {EXPERIMENTS} {flags}"), BENCH);
    let tables = json["tables"].as_array().unwrap();
    for name in EXPERIMENTS.split(' ') {
        assert!(tables.iter().any(|table| table["experiment"] == name), "no table of {name}");
    }
}

/// Runs the command with `--json`, and returns what it printed.
fn check(words: &str, released: &str) -> Value {
    let json = run(&format!("{words} --json")).json();
    let mut found = TypesByPath::new();
    collect("", &json, &mut found);
    assert!(!released.is_empty());
    for line in released.lines() {
        let (path, allowed) = line.rsplit_once(' ').unwrap();
        let types = found.get(path).unwrap_or_else(|| panic!("{words}: {path} is gone"));
        let allowed = allowed.split('|').collect();
        assert!(types.is_subset(&allowed), "{words}: {path} is {types:?}, and was {allowed:?}");
    }
    json
}

type TypesByPath = BTreeMap<String, BTreeSet<&'static str>>;

fn collect(path: &str, value: &Value, found: &mut TypesByPath) {
    let name = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "float",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(elements) => {
            for element in elements {
                collect(&format!("{path}[]"), element, found);
            }
            "array"
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                collect(&format!("{path}.{key}"), field, found);
            }
            "object"
        }
    };
    found.entry(path.into()).or_default().insert(name);
}
