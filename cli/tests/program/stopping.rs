//! Ctrl-C and the time limit.

use crate::process::{self, Folder, Process, run};
use std::fs;

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_result_of_a_run_to_the_committed_time() {
    for (model, executor) in [
        ("phold --lps 64", "--threads 2"),
        ("phold --lps 64", "--sequential"),
        ("phold --lps 64 --lookahead 1", "--threads 3"),
        ("sxn --rows 8 --columns 6", "--threads 2"),
    ] {
        let folder = Folder::new();
        let [cut, whole] = ["cut.csv", "whole.csv"].map(|name| folder.file(name));
        let running =
            Process::start(&format!("run {model} {executor} --end inf --json --output"), &[&cut]);
        process::wait_until_written(&cut);
        running.interrupt();
        let summary = running.wait().interrupted();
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
