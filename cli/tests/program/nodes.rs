//! `--nodes`. `.ci/mpi` tests real ranks.

use crate::process::{Folder, Process, run};
use crate::{MODELS, split_end};
use serde_json::Value;
use valleywarp::cluster::Algorithm;

/// All that no setting may change.
fn result(summary: &Value) -> [&Value; 4] {
    ["digest", "committed_events", "stop_reason", "committed_time"].map(|key| &summary[key])
}

#[test]
fn every_model_and_algorithm_gives_the_sequential_result() {
    for (flags, end) in MODELS.map(split_end) {
        let model = format!("{flags} --end {}", end / 8);
        let expected = run(&format!("run {model} --sequential --json")).json();
        let shapes = ["2", "3 --threads 2", "5", "8 --placement round-robin"].into_iter().cycle();
        for (algorithm, shape) in Algorithm::ALL.iter().zip(shapes) {
            let found =
                run(&format!("run {model} --nodes {shape} --gvt {algorithm} --json")).json();
            assert_eq!(result(&found), result(&expected), "{model} on {shape} with {algorithm}");
            assert_eq!(found["cluster"]["algorithm"], algorithm.name());
            assert!(found["cluster"]["messages"].as_u64().unwrap() > 0);
        }
    }
}

#[test]
fn the_output_and_the_models_results_are_those_of_the_sequential_run() {
    let folder = Folder::new();
    let [sequential, clustered] = ["--sequential", "--nodes 3 --network-delay 20"].map(|how| {
        let (file, words) =
            (folder.file("rows.csv"), format!("run {} {how} --json --output", MODELS[4]));
        let summary = Process::start(&words, &[&file]).wait().json();
        (summary["model"].clone(), std::fs::read_to_string(file).unwrap())
    });
    assert!(sequential.1.lines().count() > 100);
    assert!(sequential == clustered);
}

#[test]
fn the_summary_and_the_manual_name_what_crossed() {
    let words = format!("run {} --nodes 3 --threads 2", MODELS[0]);
    let text = run(&words).succeeded().stdout;
    assert!(text.contains("3 simulated nodes of 2 workers") && text.contains("anti-messages"));
    let summary = run(&format!("{words} --json")).json();
    let manual = std::fs::read_to_string("../docs/command-line.md").unwrap();
    for object in [&summary["cluster"], &summary["cluster"]["gvt"]] {
        for key in object.as_object().unwrap().keys() {
            assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual");
        }
    }
}

#[test]
fn what_cannot_work_is_refused() {
    let cases: [(&str, i32, &[&str]); 10] = [
        ("run phold --nodes 0", 2, &["--nodes"]),
        ("run phold --nodes 70000", 2, &["65535"]),
        ("run phold --nodes 2 --sequential", 2, &["--nodes", "--sequential"]),
        ("run phold --nodes 2 --mpi", 2, &["--nodes", "--mpi"]),
        ("run phold --gvt samadi", 2, &["--gvt", "--nodes"]),
        ("tune phold --gvt samadi", 2, &["--gvt", "--nodes"]),
        ("run phold --packet-size 1000", 2, &["--packet-size", "--nodes"]),
        ("run phold --nodes 2 --packet-size 100", 2, &["--packet-size", "128"]),
        ("run phold --nodes 2 --memory 1000", 1, &["--memory", "equal part"]),
        (
            "run phold --lps 64 --start-events 900 --nodes 2 --memory 1MiB",
            1,
            &["out of memory", "equal part"],
        ),
    ];
    for (words, status, phrases) in cases {
        run(words).failed(status, phrases);
    }
    if !cfg!(feature = "mpi") {
        run("run phold --mpi").failed(2, &["--features mpi"]);
    }
}
