//! Committed output, and streams that fail.

use crate::MODELS;
use crate::process::{Folder, Process, run};
use std::io::{self, BufRead, BufReader};

const ENDLESS: &str = "run phold --lps 64 --end inf";

#[test]
fn every_model_writes_the_sequential_file() {
    let folder = Folder::new();
    let path = folder.file("out.csv");
    for model in MODELS {
        let [expected, others @ ..] =
            ["--sequential", "--threads 2", "--threads 3 --placement round-robin"].map(|flags| {
                let summary =
                    Process::start(&format!("run {model} {flags} --json --output"), &[&path])
                        .wait()
                        .json();
                (
                    std::fs::read_to_string(&path).unwrap(),
                    summary["digest"].clone(),
                    summary["model"].clone(),
                )
            });
        assert!(others.iter().all(|other| *other == expected), "{model}");

        let mut rows = expected.0.lines();
        assert!(rows.next().unwrap().starts_with("time,lp,"), "{model}");
        let times: Vec<f64> =
            rows.map(|row| row.split(',').next().unwrap().parse().unwrap()).collect();
        assert!(times.len() > 1000 && times.is_sorted(), "{model}");
    }
}

#[test]
fn a_dash_gives_stdout_to_the_rows_and_stderr_to_the_summary() {
    let ended = run(&format!("run {} --output -", MODELS[0])).succeeded();
    let events = run(&format!("run {} --json", MODELS[0])).json()["committed_events"].clone();
    assert_eq!(events, ended.stdout.lines().count() - 1);
    assert!(ended.stderr.contains("digest"));
    assert_eq!(run("run phold --lps 1 --end 0 --output -").succeeded().stdout, "time,lp\n");
}

#[test]
#[ignore = "slow without --release"]
fn ten_million_records_are_the_sequential_ones() {
    let start =
        |flags| Process::piped(&format!("run phold --lps 65536 --end 160 {flags} --output -"));
    let ((sequential, expected), (parallel, actual)) =
        (start("--sequential"), start("--threads 2"));
    let comparison = std::thread::spawn(|| {
        let [expected, mut actual] =
            [expected, actual].map(|rows| BufReader::new(rows).split(b'\n').map(Result::unwrap));
        let rows = expected.inspect(|row| assert_eq!(actual.next().as_ref(), Some(row))).count();
        assert_eq!(actual.next(), None);
        rows
    });
    let ended = [sequential, parallel].map(Process::wait);
    assert!(comparison.join().unwrap() > 10_000_000);
    assert_eq!(ended.map(|ended| ended.status), [Some(0); 2]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_ends_the_run() {
    let phrases = ["--output", "No space left"];
    run(&format!("{ENDLESS} --threads 2 --output /dev/full")).failed(1, &phrases);
    run(&format!("{ENDLESS} --sequential --output /dev/full")).failed(1, &phrases);
    // These few rows fail only when they are flushed.
    run("run phold --lps 2 --end 2 --output /dev/full").failed(1, &phrases);

    let ended = run("run phold --lps 2 --end 2 --report /dev/full");
    assert_eq!(ended.status, Some(1));
    assert!(ended.stdout.contains("digest") && ended.stderr.contains("--report"));
}

#[test]
fn a_closed_pipe_ends_the_run() {
    let (process, rows) = Process::piped(&format!("{ENDLESS} --threads 2 --output -"));
    let head = std::thread::spawn(|| BufReader::new(rows).lines().take(3).count());
    process.wait().failed(1, &["--output"]);
    assert_eq!(head.join().unwrap(), 3);
}

#[test]
fn closed_streams_cause_no_panic() {
    let closed = || io::pipe().unwrap().1;
    let short = "phold --lps 2 --end 2";
    for words in [
        &format!("run {short}"),
        &format!("run {short} --json"),
        &format!("tune {short}"),
        "--help",
    ] {
        let process = Process::start_with(words, &[], |command| command.stdout(closed()));
        process.wait().failed(1, &["stdout could not be written"]);
    }
    let process = Process::start_with("run phold --lps 0", &[], |command| command.stderr(closed()));
    process.wait().failed(2, &[]);
}
