//! Automatic placement, and what `run` says of it. Whether a worker stays parked depends on the
//! machine, so no test counts on it.

use crate::MODELS;
use crate::process::{Folder, Process, run};
use serde_json::{Value, json};

/// Two LPs that answer each other, which is far faster on one worker than on two.
const PAIR: &str = "phold --lps 2 --remote 1 --lookahead 0";
const BRIEFLY: &str = "--end inf --time-limit 200ms";

fn summary(flags: &str) -> Value {
    run(&format!("run {flags} --json")).json()
}

fn number(object: &Value, key: &str) -> f64 {
    object[key].as_f64().expect(key)
}

#[test]
fn auto_gives_the_digest_of_blocks() {
    let [auto, block] = ["auto", "block"]
        .map(|name| summary(&format!("{} --end 1000 --threads 2 --placement {name}", MODELS[0])));
    assert_eq!(auto["digest"], block["digest"]);
    assert_eq!([&block["moves"], &block["moved_lps"]], [0, 0]);
}

/// The run is long enough for a trial with fewer workers, which moves LPs whether it wins or not.
#[test]
fn by_default_lps_move_and_workers_are_parked() {
    let model = format!("{PAIR} --end 500000");
    let plain = summary(&model);
    let block = summary(&format!("{model} --threads 1 --placement block"));
    assert_eq!(plain["digest"], block["digest"]);
    if valleywarp::default_threads() == 1 {
        return assert_eq!(plain["executor"], "sequential");
    }
    assert!(number(&plain, "moves") > 0.0 && number(&plain, "moved_lps") > 0.0, "{plain}");
    // It starts on one worker, so the first spreading alone gives moves and a mean below `threads`.
    let changes = plain["workers_in_use"].as_array().unwrap();
    let falls = |pair: &[Value]| number(&pair[1], "workers") < number(&pair[0], "workers");
    assert!(changes.windows(2).any(falls), "{plain}");
    assert!(number(&plain, "mean_workers_in_use") < number(&plain, "threads"), "{plain}");
}

#[test]
fn given_threads_a_fixed_placement_and_nodes_keep_all_workers_in_use() {
    let nodes = format!("{} --nodes 2 --threads 2 --placement auto", MODELS[0]);
    for (flags, threads) in [
        (format!("{PAIR} {BRIEFLY} --threads 2"), 2),
        (format!("{PAIR} {BRIEFLY} --placement block"), valleywarp::default_threads()),
        (nodes, 4),
    ] {
        let summary = summary(&flags);
        assert_eq!(summary["threads"], threads, "{flags}");
        assert_eq!(summary["workers_in_use"], json!([{ "from_seconds": 0.0, "workers": threads }]));
        assert_eq!(summary["mean_workers_in_use"], threads as f64, "{flags}");
    }
}

#[test]
fn the_times_and_the_workers_in_use_add_up_and_are_in_the_manual() {
    let summary = summary(&format!("{PAIR} {BRIEFLY}"));
    assert_eq!(summary["threads"], valleywarp::default_threads());
    let [setup, running] = ["setup_seconds", "run_seconds"].map(|key| number(&summary, key));
    assert!(setup > 0.0 && running > 0.0, "{summary}");
    assert!(setup + running <= number(&summary, "wall_seconds"), "{summary}");

    let changes = summary["workers_in_use"].as_array().unwrap();
    assert_eq!(changes[0], json!({ "from_seconds": 0.0, "workers": 1 }));
    assert!(changes.iter().map(|change| number(change, "from_seconds")).is_sorted());
    let workers = summary["workers"].as_array().unwrap();
    let in_use: f64 = workers.iter().map(|worker| number(worker, "seconds_in_use")).sum();
    let mean = in_use / (setup + running);
    assert!((mean - number(&summary, "mean_workers_in_use")).abs() < 1e-6, "{summary}");

    let manual = std::fs::read_to_string("../docs/command-line.md").unwrap();
    for key in [&changes[0], &workers[0]].iter().flat_map(|one| one.as_object().unwrap().keys()) {
        assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual");
    }
}

#[test]
fn the_summary_names_the_workers_in_use_only_if_they_changed() {
    let folder = Folder::new();
    let page = folder.file("report.html");
    for flags in ["", "--threads 2"] {
        let summary =
            Process::start(&format!("run {PAIR} {BRIEFLY} {flags} --json --report"), &[&page])
                .wait()
                .json();
        // The report has the lines of the summary, and of the same run as the JSON.
        let html = std::fs::read_to_string(&page).unwrap();
        let has_changed = summary["workers_in_use"].as_array().unwrap().len() > 1;
        assert_eq!(html.contains("<th>in use</th>"), has_changed, "{summary}");
        assert!(html.contains("to set up"));
        for phrase in ["<th>moved</th>", "Workers in use"] {
            assert_eq!(html.contains(phrase), summary["executor"] == "time_warp", "{phrase}");
        }
    }
}
