//! The limits of the process, and of the clock.

use crate::process::{Process, run};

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
