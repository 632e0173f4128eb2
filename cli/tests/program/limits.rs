//! The limits of the process, and of the clock.

use crate::process::{Folder, Process, run};

/// From time 2^44 on, a landing takes no time.
const SLOW_AIRPORTS: &str = "airport --airports 2 --aircraft 1 --runway-minutes 0.001 --ground-minutes 1e9 --flight-minutes 1e9";

#[cfg(target_os = "linux")]
#[test]
fn what_fits_a_limit_on_addresses_runs_and_what_does_not_is_told_why() {
    let limited = |words| Process::start_after("ulimit -v 1000000", words, &[]).wait();
    limited("run phold --lps 64 --end 1 --nodes 2").succeeded();
    limited("run phold --lps 2000000 --end 0.01 --threads 2").succeeded();
    limited("run phold --lps 64 --memory 1GiB").failed(1, &["refused", "lower --memory"]);
    let too_large = limited("run phold --lps 19000000");
    assert!(!too_large.stderr.contains("--memory"), "{}", too_large.stderr);
    too_large.failed(1, &["refused", "shrink the model"]);
}

#[test]
fn delays_that_do_not_move_the_clock_are_named() {
    const PHRASE: &str = "too small to move the clock";
    for executor in ["--threads 2", "--sequential", "--check"] {
        let words = format!("run {SLOW_AIRPORTS} {executor}");
        assert!(!run(&format!("{words} --end 1e12")).succeeded().stdout.contains(PHRASE));
        let ended = run(&format!("{words} --end 2e13")).succeeded();
        assert!(ended.stdout.contains(PHRASE), "{}", ended.stdout);
    }
}

#[cfg(unix)]
#[test]
fn an_endless_run_of_such_delays_says_so_while_it_goes_on() {
    let running = Process::start(&format!("run {SLOW_AIRPORTS} --end inf --check"), &[]);
    crate::process::wait_until_written(&running.stderr_file());
    running.interrupt();
    assert!(running.wait().stderr.starts_with("warning: by time"));
}

#[test]
fn the_summary_counts_the_events_that_are_left() {
    for executor in ["--sequential", "--threads 2", "--nodes 3"] {
        let words = format!("run phold --lps 50 --start-events 3 --end 9 {executor}");
        assert_eq!(run(&format!("{words} --json")).json()["pending_events"], 150);
        assert!(run(&words).succeeded().stdout.contains("150 events left"));
    }
}

#[cfg(unix)]
#[test]
fn a_limit_on_the_size_of_files_is_a_full_disk() {
    let folder = Folder::new();
    for (words, flag) in [
        ("run phold --lps 64 --end inf --output a", "--output"),
        ("run phold --lps 64 --end inf --nodes 2 --output a", "--output"),
        ("run phold --lps 2 --end 2 --replications 200 --output a", "--output"),
        ("run phold --lps 2 --end 900 --sample-every 1 --series a", "--series"),
        ("run phold --lps 2 --end 2 --report a", "--report"),
        ("tune phold --lps 2 --end 2 --threads 1 --trial-time 1ms --report a", "--report"),
        ("bench queues --toy --repeats 1 --threads 1 --report a", "--report"),
    ] {
        let ended = folder.run_after("ulimit -f 1; exec >/dev/null", words);
        ended.failed(1, &["File too large", flag, "ulimit -f"]);
    }
    folder.run_after("ulimit -f 1; exec >a", "run phold --help").failed(1, &["File too large"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_soft_limit_on_processor_time_saves_the_run() {
    let folder = Folder::new();
    let words = "run phold --lps 8 --threads 1 --end inf --json --checkpoint run.vw";
    let stopped = folder.run_after("ulimit -S -t 1", words).interrupted_with(128 + libc::SIGXCPU);
    let saved = folder.run("inspect run.vw --json").json();
    assert_eq!(saved["committed_time"], stopped["committed_time"]);
}
