//! `--checkpoint`, `--restore`, `--resume` and `--branch`.

use crate::process::{Folder, Process, poll, run, wait_until_made, wait_until_written};
use crate::{MODELS, split_end};
use serde_json::Value;
use std::fs;
use std::time::Duration;

const SWITCHES: &str = "run sxn --rows 8 --columns 6";

fn summary(words: &str) -> Value {
    run(&format!("{words} --json")).json()
}

/// What has to be the same as in the unbroken run.
fn result(summary: &Value) -> [&Value; 6] {
    ["digest", "model", "committed_events", "pending_events", "stop_reason", "committed_time"]
        .map(|field| &summary[field])
}

#[track_caller]
fn assert_same_bytes(found: &str, expected: &str) {
    assert!(fs::read(found).unwrap() == fs::read(expected).unwrap(), "{found} differs");
}

#[test]
fn every_model_goes_on_with_other_threads_and_nodes() {
    for (model, other) in MODELS.into_iter().zip(["--threads 7", "--check"].iter().cycle()) {
        let (folder, (model, end)) = (Folder::new(), split_end(model));
        let [file, rows, expected] = ["run.vw", "rows.csv", "all.csv"].map(|it| folder.file(it));
        let unbroken =
            summary(&format!("run {model} --end {} --sequential --output {expected}", end / 2));
        let mut last = Value::Null;
        for (eighths, executor) in (1..).zip(["--threads 2", "--nodes 3", other, "--sequential"]) {
            let files = format!("--checkpoint {file} --resume --output {rows}");
            last = summary(&format!("run {model} --end {} {executor} {files}", end * eighths / 8));
            assert_eq!(last["restored_events"] == 0, eighths == 1);
        }
        assert_eq!(result(&last), result(&unbroken), "{model}");
        assert_eq!(last["checkpoints"]["bytes"], fs::metadata(&file).unwrap().len());
        assert_same_bytes(&rows, &expected);
    }
}

/// `UPDATE_STORED=1` writes those that are missing. None is ever written again.
#[test]
fn the_stored_checkpoints_of_every_model_go_on() {
    for (model, end) in MODELS.map(split_end) {
        let name = model.split(' ').next().unwrap();
        let file = format!("tests/program/stored/{name}-1.vw");
        if std::env::var_os("UPDATE_STORED").is_some() && !fs::exists(&file).unwrap() {
            summary(&format!(
                "run {model} --end {} --checkpoint {file} --output /dev/null",
                end / 9
            ));
        }
        let words = format!("run {model} --end {} --sequential", end / 4);
        assert_eq!(
            result(&summary(&format!("{words} --restore {file}"))),
            result(&summary(&words))
        );
    }
}

#[test]
fn after_kills_at_any_moment_the_output_is_the_unbroken_runs() {
    let folder = Folder::new();
    let [file, rows, expected] = ["run.vw", "rows.csv", "all.csv"].map(|it| folder.file(it));
    let words =
        format!("{SWITCHES} --checkpoint {file} --checkpoint-every 1ms --resume --output {rows}");
    for (turn, executor) in (0..12).zip(["--threads 2", "--nodes 2", "--sequential"].iter().cycle())
    {
        let before = fs::read(&file).ok();
        let process = Process::start(&format!("{words} --end inf {executor}"), &[]);
        if turn % 4 != 0 {
            poll("a new checkpoint", || (fs::read(&file).ok() != before).then_some(()));
        }
        std::thread::sleep(Duration::from_millis(7 * turn % 30));
        process.signal("KILL");
        let ended = process.wait();
        assert_eq!((ended.status, &*ended.stderr), (None, ""));
    }
    let last = summary(&format!("{words} --end inf --time-limit 1ms"));
    assert!(last["restored_events"].as_u64() > Some(0));
    let end = &last["committed_time"];
    let unbroken = summary(&format!("{SWITCHES} --end {end} --sequential --output {expected}"));
    assert_eq!(result(&last)[..4], result(&unbroken)[..4]);
    assert_same_bytes(&rows, &expected);
    assert_eq!(fs::read_dir(folder.file("")).unwrap().count(), 3, "a partial file is left");
}

#[test]
fn a_signal_saves_the_run_where_it_stops() {
    for (signal, status, executor) in [
        ("TERM", 143, ""),
        ("INT", 130, "--nodes 2"),
        #[cfg(unix)]
        ("USR1", 128 + libc::SIGUSR1, "--threads 2"),
        #[cfg(unix)]
        ("USR2", 128 + libc::SIGUSR2, "--sequential"),
        #[cfg(unix)]
        ("XCPU", 128 + libc::SIGXCPU, "--nodes 2"),
    ] {
        let folder = Folder::new();
        let [file, rows] = ["run.vw", "rows.csv"].map(|it| folder.file(it));
        let words = format!("{SWITCHES} --end inf --json --checkpoint {file} --output {rows}");
        let process = Process::start(&format!("{words} {executor}"), &[]);
        wait_until_written(&rows);
        process.signal(signal);
        let stopped = process.wait().interrupted_with(status);
        assert_eq!(stopped["checkpoints"]["written"], 1);
        let end = &stopped["committed_time"];
        let restored = summary(&format!("{SWITCHES} --restore {file} --end {end}"));
        assert_eq!(result(&restored)[..4], result(&stopped)[..4]);
        assert_eq!(restored["processed_events"], 0);
    }
}

#[test]
fn another_run_or_a_bad_file_is_refused_and_the_output_is_left() {
    let folder = Folder::new();
    let [file, rows, bad] = ["run.vw", "rows.csv", "bad.vw"].map(|it| folder.file(it));
    summary(&format!("run phold --lps 8 --end 9 --checkpoint {file} --output {rows}"));
    let (good, header) = (fs::read(&file).unwrap(), fs::read(&rows).unwrap());
    for (words, phrase) in [
        ("sxn", r#"the model "phold", and this is "sxn""#),
        ("phold --lps 9", "it has --lps 8, and this run --lps 9"),
        ("phold --lps 9 --branch", "it has 8 LPs, and this model 9"),
        (
            "phold --lps 8 --remote 0.5",
            "--remote 0.5; give the same flags, or --restore it with --branch",
        ),
        ("phold --lps 8 --seed 2 --nodes 2", "it has seed 1, and this run 2"),
        ("phold --lps 8 --end 8", "give a later --end"),
    ] {
        run(&format!("run {words} --restore {file} --output {rows}")).failed(2, &[&file, phrase]);
    }
    let mut flipped = good.clone();
    flipped[good.len() - 60] ^= 1;
    let newer = [&good[..8], &[9, 0, !9, !0], &good[12..]].concat();
    for (bytes, phrase) in [
        (&good[..good.len() - 1], "truncated"),
        (&flipped, "damaged"),
        (&newer, "format 9"),
        (&header, "no checkpoint"),
    ] {
        fs::write(&bad, bytes).unwrap();
        let words = format!("run phold --lps 8 --checkpoint {bad} --resume --output {rows}");
        run(&words).failed(2, &[&bad, phrase]);
        assert_eq!(fs::read(&bad).unwrap(), bytes);
    }
    assert_eq!(fs::read(&rows).unwrap(), header);
    summary(&format!("run phold --lps 08 --remote 0.250 --end 9 --restore {file}"));
}

#[test]
fn flags_that_cannot_work_are_refused_before_the_run() {
    let folder = Folder::new();
    let [file, nowhere, here] = ["run.vw", "missing/run.vw", ""].map(|it| folder.file(it));
    for (words, phrase) in [
        (format!("phold --checkpoint {nowhere}"), "no checkpoint can be written"),
        (format!("phold --checkpoint {here}"), "no regular file"),
        (format!("phold --restore {file}"), "cannot read"),
        (format!("phold --restore {here}"), "could not be read"),
        (format!("phold --checkpoint {file} --output {file}"), "same file as --checkpoint"),
        (format!("phold --restore {file} --report {file}"), "same file as --restore"),
        (format!("phold --checkpoint {file} --checkpoint-every 0"), "above zero"),
        (format!("stress --checkpoint {file}"), "Program::checkpoints"),
        ("phold --resume".into(), "--checkpoint"),
        ("phold --checkpoint-every 1s".into(), "--checkpoint <FILE>"),
        ("phold --branch".into(), "--restore"),
    ] {
        run(&format!("run {words} --end inf")).failed(2, &[phrase]);
    }
    assert_eq!(fs::read_dir(here).unwrap().count(), 0);
}

#[test]
fn output_goes_on_only_in_the_runs_own_file_or_in_a_stream() {
    let folder = Folder::new();
    let [file, bare, rows, other] =
        ["run.vw", "bare.vw", "a.csv", "b.csv"].map(|it| folder.file(it));
    summary(&format!("{SWITCHES} --end 50 --checkpoint {file} --output {rows}"));
    summary(&format!("{SWITCHES} --end 50 --checkpoint {bare}"));
    run(&format!("{SWITCHES} --checkpoint {file} --resume")).failed(2, &["a run with --output"]);
    let (later, first) = (format!("{SWITCHES} --end 90"), fs::read_to_string(&rows).unwrap());
    let all = run(&format!("{later} --output -")).succeeded().stdout;
    let rest = run(&format!("{later} --restore {file} --output -")).succeeded().stdout;
    assert_eq!(first.clone() + &rest, all);
    let rest_with_header = first.lines().next().unwrap().to_owned() + "\n" + &rest;

    for text in [&first[..first.len() - 1], &first.replace('1', "2")] {
        fs::write(&other, text).unwrap();
        run(&format!("{later} --restore {file} --output {other}"))
            .failed(2, &["does not start with"]);
        run(&format!("{later} --restore {bare} --output {other}")).failed(2, &["had no --output"]);
        assert_eq!(fs::read_to_string(&other).unwrap(), text);
    }
    summary(&format!("{later} --restore {file} --branch --output {other}"));
    assert_eq!(fs::read_to_string(&other).unwrap(), rest_with_header);
    fs::remove_file(&other).unwrap();
    let ended = run(&format!("{later} --restore {bare} --output {other}")).succeeded();
    assert!(ended.stderr.contains("the rows start at its time"), "{}", ended.stderr);
    assert!(ended.stdout.contains("restored") && ended.stdout.contains("at time 50"));
    assert_eq!(fs::read_to_string(&other).unwrap(), rest_with_header);
}

#[test]
fn a_branch_that_is_requeued_goes_on_from_its_own_checkpoint() {
    let folder = Folder::new();
    let [warm, own] = ["warm.vw", "own.vw"].map(|it| folder.file(it));
    summary(&format!("run phold --lps 16 --end 10 --checkpoint {warm}"));
    let branch = format!("run phold --lps 16 --remote 0.9 --seed 5 --restore {warm} --branch");
    let job = |end| summary(&format!("{branch} --checkpoint {own} --resume --end {end}"));
    assert_eq!(job(20)["checkpoints"]["restored_time"], 10.0);
    let requeued = job(30);
    assert_eq!(requeued["checkpoints"]["restored_time"], 20.0);
    assert_eq!(result(&requeued), result(&summary(&format!("{branch} --end 30"))));
    assert_ne!(requeued["digest"], summary("run phold --lps 16 --end 30")["digest"]);
}

#[test]
#[cfg(unix)]
fn a_checkpoint_that_cannot_be_written_is_reported_and_the_last_one_stands() {
    let folder = Folder::new();
    let file = folder.file("run.vw");
    let words = format!("run phold --lps 2000 --checkpoint {file} --resume --json");
    summary(&format!("{words} --end 1"));
    let good = fs::read(&file).unwrap();
    // A limit on the size of files stands for a full disk.
    let ended = Process::start_after("ulimit -f 40", &words, &["--end", "2"]).wait();
    assert_eq!(ended.status, Some(1), "{}", ended.stderr);
    for phrase in ["could not be written: File too large", "last checkpoint was not written"] {
        assert!(ended.stderr.contains(phrase), "{}", ended.stderr);
    }
    let printed: Value = serde_json::from_str(&ended.stdout).unwrap();
    assert_eq!(
        (&printed["committed_time"], &printed["checkpoints"]["failed"]),
        (&2.0.into(), &1.into())
    );
    assert!(fs::read(&file).unwrap() == good);
    assert_eq!(fs::read_dir(folder.file("")).unwrap().count(), 1);
}

#[test]
fn a_run_outlives_a_folder_that_is_away_for_a_while() {
    let folder = Folder::new();
    let [inner, away, file] = ["in", "away", "in/run.vw"].map(|it| folder.file(it));
    fs::create_dir(&inner).unwrap();
    let words = format!("{SWITCHES} --end inf --json --checkpoint {file} --checkpoint-every 1ms");
    let process = Process::start(&words, &[]);
    wait_until_made(&file);
    fs::rename(&inner, &away).unwrap();
    wait_until_written(&process.stderr_file());
    fs::create_dir(&inner).unwrap();
    wait_until_made(&file);
    process.interrupt();
    assert!(process.wait().interrupted()["checkpoints"]["failed"].as_u64() > Some(0));
}
