//! What `run` prints.

use crate::MODELS;
use crate::process::{Folder, Process, run};
use serde_json::Value;
use valleywarp::{Digest, Simulation};
use valleywarp_models::Bundled;
use valleywarp_models::phold::{Parameters, Phold};

const RESULT: [&str; 5] = ["digest", "model", "committed_events", "committed_time", "stop_reason"];

fn summary(flags: &str) -> Value {
    run(&format!("run {flags} --json")).json()
}

#[test]
fn no_kernel_flag_changes_the_result() {
    let expected = summary(&format!("{} --sequential", MODELS[0]));
    for flags in [
        "",
        "--check",
        "--threads 1",
        "--threads 3 --placement round-robin --no-pin",
        "--threads 2 --queue skew --fossil scan",
        "--threads 2 --gvt barrier --gvt-interval 1ms",
        "--threads 2 --window 0.5",
        "--threads 2 --bounded 2",
        "--threads 2 --memory 1.5m --time-limit 1h",
        "--threads 2 --queue calendar --fossil on-the-fly --gvt async --placement block",
    ] {
        let other = summary(&format!("{} {flags}", MODELS[0]));
        assert_eq!(RESULT.map(|key| &other[key]), RESULT.map(|key| &expected[key]), "{flags}");
    }
    assert_ne!(summary(&format!("{} --seed 2", MODELS[0]))["digest"], expected["digest"]);
}

#[test]
fn the_kinds_of_synchronization_differ_in_safe_events_and_not_in_the_digest() {
    let [hybrid, optimistic, conservative] = ["hybrid", "optimistic", "conservative"]
        .map(|mode| summary(&format!("{} --lookahead 0.5 --threads 2 --sync {mode}", MODELS[0])));
    assert!(hybrid["digest"].is_string());
    assert_eq!(optimistic["digest"], hybrid["digest"]);
    assert_eq!(conservative["digest"], hybrid["digest"]);
    assert_eq!(optimistic["safe_events"], 0);
    assert!(conservative["safe_events"].as_u64().unwrap() > 0);
    assert_eq!(conservative["safe_events"], conservative["processed_events"]);
}

#[test]
fn numbers_reach_the_kernel() {
    let flags = "--threads 3 --batch 7 --uncommitted-limit 99 --quota 50 --delta 20 --memory 2MiB";
    let summary = summary(&format!("{} {flags}", MODELS[0]));
    let keys = ["threads", "batch", "uncommitted_limit", "quota", "delta", "arena_bytes"];
    assert_eq!(keys.map(|key| summary[key].as_u64().unwrap()), [3, 7, 99, 50, 20, 2 << 20]);
}

#[test]
fn a_large_models_digest_and_results_are_those_of_the_library() {
    let mut parameters = Parameters::default();
    parameters.lps = 200_001;
    let model = Phold::new(parameters).unwrap();
    let states = Simulation::new(&model).seed(5).end(0.5).sequential().run().unwrap().states;

    let summary =
        summary("phold --lps 200001 --seed 5 --end 0.5 --threads 2 --placement round-robin");
    assert_eq!(summary["digest"], Digest::of(&states).unwrap().to_string());
    assert_eq!(
        summary["model"],
        serde_json::to_value(model.statistics(states.iter(), 0.5)).unwrap()
    );
}

#[test]
fn the_json_has_the_documented_fields_and_they_add_up() {
    let summary = summary(&format!("{} --threads 2", MODELS[0]));
    let manual = std::fs::read_to_string("../docs/command-line.md").unwrap();
    for key in summary.as_object().unwrap().keys() {
        assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual");
    }
    let count = |key: &str| summary[key].as_u64().expect(key);
    assert_eq!(count("committed_events") + count("rolled_back_events"), count("processed_events"));
    let workers = summary["workers"].as_array().unwrap().iter();
    let by_workers: u64 = workers.map(|worker| worker["committed_events"].as_u64().unwrap()).sum();
    assert_eq!(by_workers, count("committed_events"));
    // 256 messages, each handled once in a unit of time.
    assert!(count("committed_events").abs_diff(25_600) < 1000);
    assert!(count("gvt_rounds") > 0 && count("arena_bytes") > 0);
    assert_eq!(count("cancelbacks"), 0);
    assert!(summary["wall_seconds"].as_f64().unwrap() > 0.0);
    assert_eq!(summary["stop_reason"], "end_time");
    assert_eq!(summary["committed_time"], 100.0);
    assert!(summary["digest"].is_string() && summary["model"].is_object());
}

#[test]
fn every_flag_is_in_the_manual() {
    let manual = std::fs::read_to_string("../docs/command-line.md").unwrap();
    let models = MODELS.map(|model| format!("run {} --help", model.split(' ').next().unwrap()));
    for words in models.into_iter().chain(["tune phold --help".into()]) {
        let help = run(&words).succeeded().stdout;
        let flags = help.lines().filter_map(|line| line.split_whitespace().next());
        for flag in flags.filter(|word| word.starts_with("--")) {
            let is_named = ["`", " "].iter().any(|end| manual.contains(&format!("{flag}{end}")));
            assert!(is_named, "{flag} is not in the manual");
        }
    }
}

#[test]
fn a_model_without_events_drains() {
    let summary = summary("phold --lps 10 --start-events 0 --end inf");
    assert_eq!(summary["stop_reason"], "drained");
    assert_eq!(summary["committed_events"], 0);
    assert_eq!(summary["committed_time"], 0.0);
}

#[test]
fn the_summary_reads_like_the_json() {
    let flags = format!("{} --threads 2", MODELS[5]);
    let (text, json) = (run(&format!("run {flags}")).succeeded().stdout, summary(&flags));
    let digest = json["digest"].as_str().unwrap();
    for phrase in [
        "hypercube: 16 LPs",
        "high-water mark",
        "global pool",
        "cancelbacks",
        "blocked",
        "utilization",
        digest,
    ] {
        assert!(text.contains(phrase), "no '{phrase}' in:\n{text}");
    }
}

#[test]
fn too_little_memory_names_the_size_the_time_and_the_flag() {
    for executor in ["--sequential", "--threads 2"] {
        for (size, bytes) in [("1000", "1000 bytes"), ("1MiB", "1048576 bytes")] {
            run(&format!("run phold --lps 1000 --start-events 100 {executor} --memory {size}"))
                .failed(1, &["out of memory at virtual time 0", bytes, "--memory"]);
        }
    }
}

#[test]
fn the_report_is_one_page_that_needs_no_network() {
    let folder = Folder::new();
    let page = folder.file("report.html");
    std::fs::write(&page, "x".repeat(1 << 20)).unwrap();
    let threaded = format!("{} --threads 2", MODELS[5]);
    for (flags, charts) in [(&*threaded, 5), ("phold --lps 1 --end 0 --sequential", 4)] {
        let summary =
            Process::start(&format!("run {flags} --json --report"), &[&page]).wait().json();
        let html =
            std::fs::read_to_string(&page).unwrap().replace("http://www.w3.org/2000/svg", "");
        assert!(html.starts_with("<!DOCTYPE html>") && html.ends_with("</html>"));
        assert_eq!(html.matches("<svg").count(), charts);
        assert!(html.contains(summary["digest"].as_str().unwrap()));
        assert!(summary["model"].as_object().unwrap().keys().all(|key| html.contains(key)));
        assert!(!["://", "src=", "href=", "NaN"].iter().any(|text| html.contains(text)));
    }
}

#[test]
fn a_fraction_is_the_number_that_it_stands_for() {
    let digest = |flags: &str| summary(flags)["digest"].take();
    let cells = "pcs --width 3 --height 3 --end 3000 --mobility";
    for (fraction, name) in [("1/25", "low"), ("1/9", "medium"), ("1/5", "high")] {
        assert_eq!(digest(&format!("{cells} {fraction}")), digest(&format!("{cells} {name}")));
    }
    let people = "epidemic --vertices 50 --transmission-rate";
    assert_eq!(digest(&format!("{people} 1/4")), digest(&format!("{people} 0.25")));
}
