//! A user's own model, through the library.

#[allow(dead_code, reason = "it is shared with the tests of the program")]
#[path = "../../program/process.rs"]
mod process;

use process::{Folder, Process};
use serde_json::json;
use std::time::{Duration, Instant};

const PROGRAM: &str = env!("CARGO_BIN_EXE_misfit");

#[test]
fn it_has_its_own_name_flags_and_results() {
    let help = process::run("--help").succeeded().stdout;
    assert!(help.contains("misbehaves on request") && help.contains("Usage: misfit"), "{help}");
    let summary = process::run("run --end 20 --json").json();
    assert_eq!(summary["model"], json!({ "plain": ["plain", 160] }));
    assert_eq!(summary["committed_time"], json!(20));

    process::run("run --text=").failed(2, &["--text", "must not be empty"]);
    process::run("run --end 1.5").failed(2, &["--end", "whole number of ticks"]);
    let summary = process::run("run --fault stop --json").json();
    assert_eq!(
        (&summary["stop_reason"], &summary["committed_time"]),
        (&json!("requested"), &json!(10))
    );
}

#[test]
fn its_flag_keeps_a_name_that_the_engine_has_too() {
    let summary =
        process::run("run --threads 2 --end 20 --batch 100 --engine-batch 3 --json").json();
    assert_eq!(summary["model"]["plain"][1], 960);
    assert_eq!(summary["batch"], 3);
}

#[test]
fn its_placement_stands_unless_a_flag_overrides_it() {
    let first_workers_events = |flags: &str| {
        let summary =
            process::run(&format!("run --lopsided --threads 2 --end 20 --json {flags}")).json();
        summary["workers"][0]["committed_events"].clone()
    };
    assert_eq!(first_workers_events(""), 0);
    assert_eq!(first_workers_events("--placement block"), 80);
    assert_ne!(first_workers_events("--placement auto"), 0);
}

#[test]
fn failures_name_the_lp_and_the_time() {
    for executor in ["--sequential", "--threads 2"] {
        let run = |fault| process::run(&format!("run {executor} --end 100 --fault {fault}"));
        run("error").failed(1, &["LP 5 at time 10", "the runway is closed"]);
        let stderr = run("panic").stderr;
        assert!(
            stderr.starts_with("error: LP 5 at time 10") && stderr.contains("on fire"),
            "{stderr}"
        );
        run("breed --memory 1MiB").failed(1, &["virtual time 2", "1048576 bytes", "--memory"]);
    }
    process::run("tune --end 100 --fault error").failed(1, &["LP 5 at time 10"]);
}

#[test]
fn the_checking_mode_finds_hidden_state() {
    process::run("run --check --end 20").succeeded();
    process::run("run --check --end 20 --fault hidden-state")
        .failed(1, &["LP 5 at time 10", "not repeatable"]);
}

#[test]
fn the_checking_mode_finds_what_a_restore_would_change() {
    process::run("run --check --end 20 --fault skipped-field")
        .failed(1, &["LP 5 at time 10", "saved and read back"]);
}

#[test]
fn text_stays_text_in_csv() {
    let cases = [("a,\"b\"\nc", "a,\"b\"\nc"), ("=1+1", "'=1+1"), ("-x", "'-x"), ("@é", "'@é")];
    for (text, cell) in cases {
        let csv =
            Process::start("run --end 1 --output - --text", &[text]).wait().succeeded().stdout;
        let mut reader = csv::Reader::from_reader(csv.as_bytes());
        assert_eq!(
            reader.headers().unwrap(),
            vec!["time", "lp", "text", "offset", "missing", "nested"]
        );
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(rows.len(), 8);
        assert_eq!(rows[7], vec!["0", "7", cell, "-1", "", "[1,2]"]);
    }
}

#[test]
fn text_stays_text_in_reports_and_on_the_terminal() {
    let folder = Folder::new();
    let (page, text) = (folder.file("page.html"), "</td><script>a&b</script>\x1b[2J");
    for command in ["run", "tune --trial-time 5ms"] {
        let words = format!("{command} --end 5 --report");
        let printed = Process::start(&words, &[&page, "--text", text]).wait().succeeded().stdout;
        let html = std::fs::read_to_string(&page).unwrap();
        assert!(html.contains("&lt;script&gt;a&amp;b") && !html.contains("<script"), "{html}");
        assert!(!printed.contains('\x1b'));
    }
}

#[test]
fn tune_sizes_a_custom_placement() {
    let flags = "--lopsided --threads 3 --fault breed --end 18 --json";
    let tuning = process::run(&format!("tune {flags} --trial-time 5ms")).json();
    assert!(tuning["sequential_peak_buffers"].as_u64().unwrap() > 256);
    let tight = process::run(&format!("run {flags} --memory {}", tuning["minimum_bytes"])).json();
    assert_eq!(tight["digest"], process::run(&format!("run {flags}")).json()["digest"]);
}

#[cfg(unix)]
#[test]
fn a_second_ctrl_c_stops_a_zero_delay_loop_at_once() {
    let folder = Folder::new();
    let csv = folder.file("out.csv");
    let running =
        Process::start("run --fault zero-delay-loop --threads 2 --json --output", &[&csv]);
    process::wait_until_written(&csv);
    let first_press = Instant::now();
    running.interrupt_twice();
    let ended = running.wait();
    // One press alone would give the events of this time two seconds.
    assert!(first_press.elapsed() < Duration::from_secs(2));
    let summary = ended.interrupted();
    assert_eq!(
        (&summary["committed_time"], &summary["includes_committed_time"]),
        (&json!(10), &json!(true))
    );
}

#[cfg(unix)]
#[test]
fn a_second_ctrl_c_ends_even_a_handler_that_never_returns() {
    let running = Process::start("run --fault endless-handler --threads 2", &[]);
    process::wait_until_written(&running.stderr_file());
    running.interrupt_twice();
    running.wait().failed(130, &["interrupted twice"]);
}

#[test]
fn its_checkpoints_know_an_input_file_by_its_contents() {
    let folder = Folder::new();
    let [file, table, moved] = ["run.vw", "table.txt", "moved.txt"].map(|name| folder.file(name));
    std::fs::write(&table, "1 2 3").unwrap();
    process::run(&format!("run --table {table} --end 5 --checkpoint {file}")).succeeded();
    std::fs::rename(&table, &moved).unwrap();
    let restore =
        |flags: &str| process::run(&format!("run {flags} --end 9 --restore {file} --json"));
    assert_eq!(restore(&format!("--table {moved} --log {file}")).json()["committed_events"], 72);
    std::fs::write(&table, "1 2 4").unwrap();
    restore(&format!("--table {table}")).failed(2, &["--table (a file of 5 bytes with CRC-32"]);
    restore("").failed(2, &["and this run no --table"]);
    restore(&format!("--table {moved} --text other")).failed(2, &[r#"--text "plain""#]);
    restore(&format!("--table {moved} --nodes 2")).failed(2, &["Program::clusters"]);
}

#[test]
fn a_requeued_run_stays_at_its_stop_and_a_failed_one_keeps_its_checkpoint() {
    let folder = Folder::new();
    let job = |flags: &str, name: &str| {
        process::run(&format!("run {flags} --checkpoint {} --resume --json", folder.file(name)))
    };
    let [first, again] = [(); 2].map(|()| job("--fault stop", "stop.vw").json());
    for field in ["stop_reason", "committed_time", "committed_events", "digest"] {
        assert_eq!(first[field], again[field]);
    }
    job("--fault error --end 5", "error.vw").succeeded();
    let good = std::fs::read(folder.file("error.vw")).unwrap();
    job("--fault error", "error.vw").failed(1, &["LP 5 at time 10: the runway is closed"]);
    assert_eq!(std::fs::read(folder.file("error.vw")).unwrap(), good);
}

#[test]
fn its_samples_end_with_a_stop_and_a_tally_that_does_not_follow_is_caught() {
    let series = &process::run("run --fault stop --sample-every 5 --json").json()["series"];
    let sample = |time, ticks| json!({ "time": time, "model": { "plain": ["plain", ticks] } });
    assert_eq!(series, &json!([sample(0, 0), sample(5, 40), sample(10, 80)]));
    process::run("run --fault hidden-state --sequential --end 20 --sample-every 5")
        .failed(1, &["the samples would be wrong", "follow_output"]);
    process::run("run --end 20 --warm-up 5").failed(2, &["--warm-up"]);
}

#[test]
fn its_text_stays_text_in_a_study_and_its_failure_names_the_run() {
    let folder = Folder::new();
    let page = folder.file("page.html");
    let flags =
        "run --vary text==1,<b> --replications 2 --end 3 --sample-every 1 --output - --report";
    let table = Process::start(flags, &[&page]).wait().succeeded().stdout;
    let rows: Vec<_> = table.lines().collect();
    assert_eq!(rows[..2], ["text,seed,time,'=1.0,'=1.1,<b>.0,<b>.1", "'=1,1,3,'=1,24,,"]);
    let html = std::fs::read_to_string(&page).unwrap();
    assert!(html.contains("&lt;b&gt;.1 over time") && !html.contains("<b>"));
    process::run("run --vary fault=error,panic --seed 5 --threads 1")
        .failed(1, &["the run with --seed 5 --fault error failed", "the runway is closed"]);
}

#[test]
fn no_file_of_its_own_flags_is_written_over() {
    let folder = Folder::new();
    folder.write("in", "precious");
    for written in ["--output", "--report", "--checkpoint", "--sample-every 1 --series", "--trace"]
    {
        for (read, name) in [
            ("--table ./in", "--table"),
            ("--log in", "--log"),
            ("--text in", "--text"),
            ("other,in", "<parts>"),
        ] {
            folder.refuses(&format!("run --end 2 {read} {written} in"), &["same file", name]);
        }
    }
    folder.refuses("run --end 2 --log new --output ./new", &["same file as --log"]);
    folder.refuses("run --end 2 --trace in --restore in", &["same file as --restore"]);
    folder.refuses("run --end 2 --trace new --vary table=a,in --output in", &["--table"]);
    folder.refuses("tune --end 2 --table in --report in", &["same file as --table"]);

    // Two flags may read one file, and a number is no name.
    folder.write("7", "old");
    folder.run("run --end 2 in --table in --batch 7 --output 7 --trace new").succeeded();
    assert_eq!([folder.read("in"), folder.read("new")], ["precious", "made"]);
}

#[cfg(unix)]
#[test]
fn its_own_signal_handlers_are_still_called() {
    use signal_hook::consts::{SIGINT, SIGUSR1};

    let folder = Folder::new();
    let running = folder.start("run --own-handler --fault endless-handler --sequential");
    let wait_for = |text: String| {
        let said = || std::fs::read_to_string(running.stderr_file()).unwrap();
        process::poll(&text, || said().contains(&text).then_some(()));
    };
    wait_for("stuck".into());
    running.signal("USR1");
    wait_for(format!("got {SIGUSR1}"));
    running.interrupt();
    wait_for(format!("got {SIGINT}"));
    running.interrupt();
    running.wait().failed(130, &["interrupted twice"]);

    // The status is that of the first signal that stops the run.
    let running = folder.start("run --own-handler --json --output rows.csv");
    process::wait_until_written(&folder.file("rows.csv"));
    running.signal("USR1");
    process::wait_until_written(&running.stderr_file());
    running.signal("TERM");
    running.wait().interrupted_with(143);
}
