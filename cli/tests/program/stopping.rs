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

#[cfg(unix)]
#[test]
fn warnings_never_cut_short_a_run_that_is_stopping() {
    use std::io::Read;

    let folder = Folder::new();
    let file = folder.file("run.vw");
    let (running, mut rows) =
        Process::piped(&format!("run phold --lps 64 --end inf --output - --checkpoint {file}"));
    let (go_on, wait) = std::sync::mpsc::channel();
    let reader = std::thread::spawn(move || {
        rows.read_exact(&mut [0]).unwrap();
        fs::write(file + ".started", "").unwrap();
        // Until then the run cannot stop, as if its checkpoint took long.
        wait.recv().unwrap();
        std::io::copy(&mut rows, &mut std::io::sink()).unwrap();
    });
    process::wait_until_made(&folder.file("run.vw.started"));
    for signals in [&["USR1"][..], &["XCPU", "USR1", "TERM"]] {
        signals.iter().for_each(|name| running.signal(name));
        std::thread::sleep(std::time::Duration::from_millis(1200));
    }
    go_on.send(()).unwrap();
    let ended = running.wait();
    assert_eq!(ended.status, Some(128 + libc::SIGUSR1), "{}", ended.stderr);
    assert!(ended.stderr.contains("to go on: "), "{}", ended.stderr);
    reader.join().unwrap();
}

#[cfg(unix)]
#[test]
fn a_signal_to_a_whole_pipeline_still_saves_the_run() {
    use std::io::Read;

    const MODEL: &str = "run phold --lps 64";
    for (flags, does_reader_die_first) in [
        ("--output - --threads 2", true),
        ("--output /dev/stdout --sequential", false),
        ("--output - --nodes 2", true),
    ] {
        let folder = Folder::new();
        let [file, page] = ["run.vw", "page.html"].map(|name| folder.file(name));
        let (running, mut rows) = Process::piped(&format!(
            "{MODEL} --end inf {flags} --checkpoint {file} --report {page}"
        ));
        let reader = std::thread::spawn(move || rows.read_exact(&mut [0]).map(|()| rows));
        process::poll("the first row", || reader.is_finished().then_some(()));
        let mut rows = Some(reader.join().unwrap().unwrap());
        // The pipe is then full.
        std::thread::sleep(std::time::Duration::from_millis(100));
        if does_reader_die_first {
            rows = None;
        }
        running.signal("TERM");
        drop(rows);
        running.wait().failed(143, &["ended the reader of a pipe", "to go on: "]);
        assert!(folder.read("page.html").ends_with("</html>"));

        let time = &folder.run("inspect run.vw --json").json()["committed_time"];
        let words = format!("{MODEL} --end {}", time.as_f64().unwrap() + 1.0);
        let unbroken = run(&format!("{words} --json")).json();
        let resumed = folder.run(&format!("{words} --checkpoint run.vw --resume --output -"));
        let said = resumed.succeeded().stderr;
        assert!(said.contains(unbroken["digest"].as_str().unwrap()), "{said}");
        assert!(said.contains("lost its last rows"), "{said}");
    }
}

#[cfg(unix)]
#[test]
fn a_summary_whose_reader_died_of_the_signal_goes_to_stderr() {
    let folder = Folder::new();
    let rows = folder.file("rows.csv");
    let (running, log) = Process::piped(&format!("run phold --lps 64 --end inf --output {rows}"));
    process::wait_until_written(&rows);
    drop(log);
    running.signal("TERM");
    running.wait().failed(143, &["digest"]);
}

#[test]
fn a_pipe_that_closes_without_a_signal_saves_no_checkpoint_beyond_its_rows() {
    let folder = Folder::new();
    let file = folder.file("run.vw");
    let (running, rows) =
        Process::piped(&format!("run phold --lps 64 --end inf --output - --checkpoint {file}"));
    drop(rows);
    running.wait().failed(1, &["--output"]);
    assert!(folder.contents().is_empty());
}
