//! Every released model still gives its released results.
//!
//! A case has what follows `valleywarp run`, the part of the JSON that is the same in every run, and
//! the 64-bit FNV-1a hash of the CSV. Each model is there with its default flags, briefly; smaller, for
//! longer; and with all its flags changed and its default end time. `results.json` is of 0.1.0.
//!
//! Those of 0.1.1 also have input files, warm-ups, samples and studies, with the rows of `--series` and
//! of a study's `--output`. They leave out the ratios of a sample that has nothing to measure yet.

use super::expected::{assert_contains, assert_table_contains, hash_of, text};
use crate::process::{Folder, Process};
use serde_json::Value;

const CASES: [&str; 2] = [include_str!("results.json"), include_str!("results-0.1.1.json")];

#[test]
fn on_the_sequential_executor() {
    check_all("--sequential");
}

#[test]
fn on_threads() {
    check_all("--threads 2");
}

fn check_all(executor: &str) {
    let cases = CASES.map(|cases| serde_json::from_str::<Vec<Value>>(cases).unwrap()).concat();
    for model in super::MODELS {
        assert!(cases.iter().any(|case| case["run"] == model), "there is no case for {model}");
    }
    let folder = Folder::new();
    let [csv, series] = ["rows.csv", "series.csv"].map(|name| folder.file(name));
    for case in cases {
        let words = format!("run {} {executor} --json", text(&case["run"]));
        let mut files = vec!["--output", &csv];
        if case.get("series").is_some() {
            files.extend(["--series", &series]);
        }
        // The kernel takes other paths when nothing reads the output.
        for files in [&[][..], &files] {
            assert_contains(&Process::start(&words, files).wait().json(), &case["json"], &words);
        }
        match case.get("output") {
            Some(rows) => assert_table_contains(&csv, rows, &words),
            None => assert_eq!(hash_of(&csv), case["csv_fnv1a"], "{words}: the CSV"),
        }
        if let Some(rows) = case.get("series") {
            assert_table_contains(&series, rows, &words);
        }
    }
}
