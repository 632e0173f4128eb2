//! Signals and the time limit.

use crate::process::{self, Folder, Process, run};
use std::fs;

#[cfg(unix)]
#[test]
fn a_signal_gives_the_result_of_a_run_to_the_committed_time() {
    for (model, executor, signals, status) in [
        ("phold --lps 64", "--threads 2", &["INT"][..], 130),
        ("phold --lps 64", "--sequential", &["HUP"], 129),
        ("phold --lps 64 --lookahead 1", "--threads 3", &["INT"], 130),
        ("phold --lps 64", "--nodes 2", &["TERM"], 143),
        ("sxn --rows 8 --columns 6", "--threads 2", &["TERM", "TERM"], 143),
    ] {
        let folder = Folder::new();
        let [cut, whole] = ["cut.csv", "whole.csv"].map(|name| folder.file(name));
        let running =
            Process::start(&format!("run {model} {executor} --end inf --json --output"), &[&cut]);
        process::wait_until_written(&cut);
        signals.iter().for_each(|name| running.signal(name));
        let summary = running.wait().interrupted_with(status);
        assert_eq!(summary["includes_committed_time"], false);

        let words =
            format!("run {model} --sequential --end {} --json --output", summary["committed_time"]);
        let expected = Process::start(&words, &[&whole]).wait().json();
        for key in ["digest", "model", "committed_events"] {
            assert_eq!(summary[key], expected[key], "{model} {executor}: {key}");
        }
        assert!(fs::read(&cut).unwrap() == fs::read(&whole).unwrap(), "{model} {executor}");
    }
}

#[cfg(unix)]
#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = Folder::new();
    let rows = folder.file("rows.csv");
    let running = Process::start_after(
        "trap '' INT HUP",
        "run phold --lps 64 --end inf --json --output",
        &[&rows],
    );
    process::wait_until_written(&rows);
    running.signal("INT");
    running.signal("HUP");
    std::thread::sleep(std::time::Duration::from_millis(200));
    running.signal("TERM");
    // The status is that of the first signal that it took.
    running.wait().interrupted_with(143);
}

#[test]
fn the_time_limit_prints_the_end_that_repeats_the_run() {
    let text =
        run("run phold --lps 64 --end inf --threads 2 --time-limit 100ms").succeeded().stdout;
    let word_after =
        |word| text.split_whitespace().skip_while(|&other| other != word).nth(1).unwrap();
    let again =
        run(&format!("run phold --lps 64 --sequential --json --end {}", word_after("--end")))
            .json();
    assert_eq!(again["digest"], word_after("digest"));
}
