//! Every released model still gives its released results.
//!
//! A case of `results.json` has what follows `valleywarp run`, the part of the JSON that is the
//! same in every run, and the 64-bit FNV-1a hash of the CSV. Each model is there with its default
//! flags, briefly; smaller, for longer; and with all its flags changed and its default end time.

use crate::process::{Folder, Process};
use serde_json::Value;

const CASES: &str = include_str!("results.json");

#[test]
fn on_the_sequential_executor() {
    check_all("--sequential");
}

#[test]
fn on_threads() {
    check_all("--threads 2");
}

fn check_all(executor: &str) {
    let cases: Vec<Value> = serde_json::from_str(CASES).unwrap();
    for model in super::MODELS {
        assert!(cases.iter().any(|case| case["run"] == model), "there is no case for {model}");
    }
    let folder = Folder::new();
    let csv = folder.file("rows.csv");
    for case in cases {
        let words = format!("run {} {executor} --json", case["run"].as_str().unwrap());
        // The kernel takes other paths when nothing reads the output.
        for output in [&[][..], &["--output", &csv]] {
            assert_contains(&Process::start(&words, output).wait().json(), &case["json"], &words);
        }
        let hash = format!("{:016x}", fnv1a(&std::fs::read(&csv).unwrap()));
        assert_eq!(hash, case["csv_fnv1a"], "{words}: the CSV");
    }
}

/// Equality, except that an object may have gained fields.
fn assert_contains(found: &Value, released: &Value, place: &str) {
    let Value::Object(fields) = released else {
        return assert_eq!(found, released, "{place}");
    };
    for (name, released) in fields {
        let place = format!("{place} .{name}");
        let found = found.get(name).unwrap_or_else(|| panic!("{place} is gone"));
        assert_contains(found, released, &place);
    }
}

fn fnv1a(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}
