//! The tutorial shows this very program, and the program does what the tutorial says.

use serde_json::Value;
use std::process::Command;

/// The time limit ends a run that hangs, which then fails the comparison.
fn run(flags: &str) -> Value {
    let words = format!("run --airports 20 --end 3000 --time-limit 60s --json {flags}");
    let output =
        Command::new(env!("CARGO_BIN_EXE_airport")).args(words.split_whitespace()).output();
    let summary: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    assert_eq!(summary["stop_reason"], "end_time");
    summary
}

#[test]
fn the_tutorials_code_is_the_whole_program() {
    let blocks = include_str!("../../../docs/tutorial.md").split("```rust,ignore\n").skip(1);
    let code: Vec<_> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert_eq!(code.join("\n"), include_str!("../src/main.rs"));
}

#[test]
fn every_executor_gives_the_same_result() {
    let sequential = run("--sequential");
    for flags in ["--check", "--threads 2", "--threads 3"] {
        let other = run(flags);
        assert_eq!(other["digest"], sequential["digest"], "{flags}");
        assert_eq!(other["model"], sequential["model"], "{flags}");
    }
}

#[test]
fn aircraft_wait_only_for_each_other() {
    assert_eq!(run("--airports 1 --aircraft 1")["model"]["mean_wait_minutes"], 0.0);
    assert!(run("")["model"]["mean_wait_minutes"].as_f64().unwrap() > 0.5);
}
