//! Every checkpoint that a release wrote still goes on to that release's result.
//!
//! A case has the `file` in `stored/` with its hash, what follows `valleywarp run`, and the fixed part
//! of the JSON. If the saved run had an `output`, that is stored too, and the case has the hash of the
//! whole CSV. `nodes-1.vw` was written by three nodes of two workers.

use super::expected::{assert_contains, hash_of, text};
use crate::process::{Folder, Process};
use serde_json::Value;
use std::fs;

const CASES: &str = include_str!("checkpoints-0.1.1.json");

fn cases() -> Vec<Value> {
    serde_json::from_str(CASES).unwrap()
}

fn stored(name: &Value) -> String {
    format!("tests/program/stored/{}", text(name))
}

/// `UPDATE_STORED` would write a missing one anew.
#[test]
fn the_files_are_those_of_the_release() {
    for case in cases() {
        assert_eq!(hash_of(&stored(&case["file"])), case["file_fnv1a"], "{}", case["file"]);
    }
}

#[test]
fn each_goes_on_with_its_output_and_samples() {
    for case in cases() {
        for executor in ["--sequential", "--threads 2", "--nodes 2"] {
            let folder = Folder::new();
            let [file, rows] = ["run.vw", "rows.csv"].map(|name| folder.file(name));
            fs::copy(stored(&case["file"]), &file).unwrap();
            let mut files = vec!["--restore", &file];
            if let Some(output) = case.get("output") {
                if executor == "--threads 2" {
                    files = vec!["--checkpoint", &file, "--resume"];
                }
                // As after a kill, with a torn row beyond the checkpoint.
                fs::write(&rows, fs::read_to_string(stored(output)).unwrap() + "99,").unwrap();
                files.extend(["--output", &rows]);
            }
            let words = format!("run {} {executor} --json", text(&case["run"]));
            assert_contains(&Process::start(&words, &files).wait().json(), &case["json"], &words);
            if let Some(hash) = case.get("csv_fnv1a") {
                assert_eq!(hash_of(&rows), *hash, "{words}: the CSV");
            }
        }
    }
}
