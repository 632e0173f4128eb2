//! A job that is started again, with or without `--resume`.

use crate::process::{Folder, poll, wait_until_made};
use serde_json::json;
use std::fs;

const MODEL: &str = "run phold --lps 8 --threads 1";
const FILES: &str = "--checkpoint run.vw --output rows";
const BRIEFLY: &str = "--end inf --time-limit 20ms";

/// Goes on for a moment, and compares the rows with those of `unbroken` up to that time.
#[track_caller]
fn assert_resumes(folder: &Folder, job: &str, unbroken: &str) {
    let resumed = folder.run(&format!("{job} --resume {BRIEFLY} --json")).json();
    let words = format!("{unbroken} --end {} --output all --json", resumed["committed_time"]);
    assert_eq!(resumed["digest"], folder.run(&words).json()["digest"]);
    assert!(folder.read("rows") == folder.read("all"));
}

/// Kills the job once it has replaced the rows, which is long before its first checkpoint is due.
fn kill_after_first_rows(folder: &Folder, job: &str) {
    let before = folder.read("rows");
    let running = folder.start(&format!("{job} --end inf"));
    poll("other rows", || (!folder.read("rows").starts_with(&before)).then_some(()));
    running.signal("KILL");
    running.wait();
}

#[test]
fn an_unfinished_run_is_not_replaced_and_the_refusal_names_its_flags() {
    let folder = Folder::new();
    let job = format!("{MODEL} {BRIEFLY} {FILES}");
    folder.run(&format!("{MODEL} --end 1 --checkpoint warm.vw")).succeeded();
    folder.run(&job).succeeded();
    for flags in ["", "--seed 2", "--nodes 2", "--restore warm.vw", "--restore warm.vw --branch"] {
        folder.refuses(&format!("{job} {flags}"), &["not finished", "add --resume", &job]);
    }
    folder.refuses(&format!("{job} --resume --lps 9"), &["it was made with: ", &job]);
    assert_resumes(&folder, &job, MODEL);
    fs::remove_file(folder.file("run.vw")).unwrap();
    folder.run(&job).succeeded();
}

#[cfg(unix)]
#[test]
fn a_killed_run_is_not_finished_even_if_it_was_saved_at_a_sample() {
    let folder = Folder::new();
    let job = format!("{MODEL} --end inf --checkpoint run.vw --sample-every 0.001");
    let running = folder.start(&format!("{job} --checkpoint-every 20ms"));
    wait_until_made(&folder.file("run.vw"));
    running.signal("KILL");
    running.wait();
    folder.run(&format!("{job} --seed 2")).failed(2, &["not finished"]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_rows_of_an_unfinished_run_are_safe_from_runs_that_do_not_name_its_checkpoint() {
    let folder = Folder::new();
    let job = format!("{MODEL} {FILES} --resume");
    folder.run(&format!("{job} --end 1")).succeeded();
    if xattr::set(folder.file("run.vw"), "user.test", b"").is_err() {
        return eprintln!("skipped: this file system has no extended attributes");
    }
    fs::copy(folder.file("run.vw"), folder.file("early.vw")).unwrap();
    folder.run(&format!("{job} {BRIEFLY}")).succeeded();
    for flags in [
        "--output rows",
        "--output rows --checkpoint mistyped.vw --resume",
        "--output rows --restore early.vw",
        "--output rows --restore run.vw --branch",
        "--output rows --replications 2",
        "--report rows",
    ] {
        let words = format!("{MODEL} {BRIEFLY} {flags}");
        folder.refuses(&words, &["'rows' has the rows of a run that is not finished", "run.vw"]);
    }
    assert_resumes(&folder, &job, MODEL);
    fs::remove_file(folder.file("run.vw")).unwrap();
    folder.run(&format!("{MODEL} --end 1 --output rows")).succeeded();
}

#[test]
fn a_finished_run_is_replaced_except_by_itself_with_another_end() {
    let folder = Folder::new();
    let job = format!("{MODEL} --end 9 {FILES}");
    folder.run(&job).succeeded();
    let first = folder.read("rows");
    assert_eq!(folder.run(&job).succeeded().stderr, "");
    assert_eq!(folder.read("rows"), first);
    for end in ["5", "20"] {
        folder.refuses(&format!("{job} --end {end}"), &["with another --end", "add --resume"]);
    }
    folder.refuses(&format!("{job} --seed 2 --memory 1000TiB"), &["--memory"]);
    folder.run(&format!("{job} --seed 2 --end 20")).succeeded();
    folder.run(&format!("{job} --seed 2 --end 30 --lps 9")).succeeded();
    for _ in 0..2 {
        folder.run(&format!("run epidemic --vertices 50 {FILES}")).succeeded();
    }
}

#[cfg(unix)]
#[test]
fn a_run_that_replaces_a_finished_one_can_be_resumed_after_a_kill() {
    let folder = Folder::new();
    folder.run(&format!("{MODEL} --end 9 {FILES}")).succeeded();
    let job = format!("{MODEL} --seed 2 {FILES}");
    kill_after_first_rows(&folder, &job);
    assert_resumes(&folder, &job, &format!("{MODEL} --seed 2"));
}

#[cfg(unix)]
#[test]
fn a_branch_over_its_own_checkpoint_can_be_resumed_after_a_kill() {
    for executor in ["", "--nodes 2"] {
        let folder = Folder::new();
        folder.run(&format!("{MODEL} --end 9 {FILES}")).succeeded();
        fs::copy(folder.file("run.vw"), folder.file("warm.vw")).unwrap();
        let branch = format!("{MODEL} --seed 2 --branch {executor} --restore");
        let job = format!("{branch} run.vw {FILES}");
        kill_after_first_rows(&folder, &job);
        assert_resumes(&folder, &job, &format!("{branch} warm.vw"));
    }
}

#[test]
fn a_run_may_replace_its_own_earlier_checkpoints() {
    let folder = Folder::new();
    let job = format!("{MODEL} {BRIEFLY} --output rows");
    folder.run(&format!("{job} --checkpoint a")).succeeded();
    for (from, to) in [("a", "a"), ("a", "b"), ("b", "a")] {
        folder.run(&format!("{job} --restore {from} --checkpoint {to}")).succeeded();
    }
    folder.refuses(&format!("{job} --restore b --checkpoint a"), &["not finished"]);
    assert_resumes(&folder, &format!("{job} --checkpoint a"), MODEL);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_prints_a_command_that_goes_on() {
    let folder = Folder::new();
    let words = format!("{MODEL} {BRIEFLY} --checkpoint");
    let file = folder.file("it's a run.vw");
    let text = crate::process::Process::start(&words, &[&file]).wait().succeeded().stdout;
    let command = text.lines().last().unwrap().strip_prefix("to go on: ").unwrap();
    let resumed = folder.run_after(&format!("exec {command} --json"), "").json();
    assert!(resumed["restored_events"].as_u64() > Some(0));
    assert_eq!(resumed["resume_command"], format!("{command} --json"));
    let finished = folder.run(&format!("{MODEL} --end 2 --checkpoint run.vw --json")).json();
    assert!(finished.get("resume_command").is_none());
}

#[test]
fn inspect_shows_the_flags_of_new_and_released_checkpoints() {
    let folder = Folder::new();
    let job = format!("{MODEL} --remote 0.5 --seed 3 --end 2.5 --sample-every 1 {FILES} --json");
    let summary = folder.run(&job).json();
    let shown = folder.run("inspect run.vw --json").json();
    assert!(shown["command"].as_str().unwrap().ends_with(&job));
    for field in ["seed", "lps", "stop_reason", "committed_time", "committed_events"] {
        assert_eq!(shown[field], summary[field], "{field}");
    }
    assert_eq!(
        json!([shown["model"], shown["flags"]["--remote"], shown["end"], shown["sample_every"]]),
        json!(["phold", "0.5", "2.5", "1"])
    );
    assert_eq!(shown["output_bytes"], folder.read("rows").len());

    fs::copy("tests/program/stored/sxn-1.vw", folder.file("old.vw")).unwrap();
    let text = folder.run("inspect old.vw").succeeded().stdout;
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in ["sxn:", "--rows 8", "--columns 6", "--seed 1", "at its end, at time 55"] {
        assert!(text.contains(phrase), "{text}");
    }
    folder.refuses("run sxn --checkpoint old.vw", &["add --resume", "--rows 8"]);
}

#[test]
fn inspect_refuses_what_is_no_whole_header() {
    let folder = Folder::new();
    folder.run(&format!("{MODEL} --end 2 {FILES}")).succeeded();
    folder.refuses("inspect rows", &["is no checkpoint"]);
    folder.refuses("inspect missing", &["cannot be read"]);
    let good = fs::read(folder.file("run.vw")).unwrap();
    for at in [8, 12, 20, 23, 40] {
        let mut flipped = good.clone();
        flipped[at] ^= 0x40;
        for bytes in [&flipped, &good[..at]] {
            fs::write(folder.file("bad.vw"), bytes).unwrap();
            folder.refuses("inspect bad.vw", &["damaged"]);
            folder.refuses(&format!("{MODEL} --checkpoint bad.vw"), &["damaged", "remove"]);
        }
    }
}
