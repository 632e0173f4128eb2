//! `bench`, on toy models.

use crate::process::{Folder, Process, run, wait_until_made};
use serde_json::Value;

const TOY: &str = "--toy --threads 2 --time-limit 60s";

fn each<'v>(object: &'v Value, key: &str) -> std::slice::Iter<'v, Value> {
    object[key].as_array().expect(key).iter()
}

/// The names that `--help` offers, after the two sets.
fn experiments() -> Vec<String> {
    let help = run("bench --help").succeeded().stdout;
    let names = help.lines().filter_map(|line| line.trim().strip_prefix("- ")?.split(':').next());
    names.skip(2).map(String::from).collect()
}

#[test]
fn every_experiment_gives_tables_and_charts_and_is_in_the_manual() {
    let folder = Folder::new();
    let path = folder.file("bench.html");
    let words = format!("bench all {TOY} --repeats 1 --json --report");
    let findings = Process::start(&words, &[&path]).wait().json();
    let mut conducted: Vec<_> =
        each(&findings, "tables").map(|table| table["experiment"].as_str().unwrap()).collect();
    conducted.dedup();
    assert_eq!(conducted, experiments());

    for table in each(&findings, "tables") {
        assert!(each(table, "rows").len() >= 2, "{table}");
        assert_eq!(table["rows"][0]["ratio"]["median"], 1.0, "{table}");
        for row in each(table, "rows") {
            assert!(row["committed_events"].as_u64().unwrap() > 50, "{row}");
            assert!(row["digest"].is_string(), "{row}");
        }
    }
    let page = std::fs::read_to_string(path).unwrap();
    assert_eq!(page.matches("<svg").count(), each(&findings, "tables").len());

    let manual = std::fs::read_to_string("../docs/command-line.md").unwrap();
    let objects = [&findings, &findings["tables"][0], &findings["tables"][0]["rows"][0]];
    let keys = objects.into_iter().flat_map(|object| object.as_object().unwrap().keys());
    for name in keys.map(String::as_str).chain(conducted) {
        assert!(manual.contains(&format!("`{name}`")), "{name} is not in the manual");
    }
}

#[test]
fn a_row_has_its_ratio_to_the_first_and_a_command_that_repeats_it() {
    let findings = run(&format!("bench cliffs --only cached {TOY} --repeats 1 --json")).json();
    assert_eq!(each(&findings, "tables").len(), 1);
    let rate = |row: &Value| row["events_per_second"]["median"].as_f64().unwrap();
    let table = &findings["tables"][0];
    for row in each(table, "rows") {
        let ratio = rate(row) / rate(&table["rows"][0]);
        assert!((row["ratio"]["median"].as_f64().unwrap() / ratio - 1.0).abs() < 1e-9, "{row}");
        let command = row["command"].as_str().unwrap().strip_prefix("valleywarp ").unwrap();
        let again = run(&command.replace("--threads 2", "--sequential --json")).json();
        assert_eq!(again["digest"], row["digest"], "{command}");
    }
}

#[test]
fn settings_are_compared_on_a_fixed_placement_and_no_settings_means_none() {
    let findings =
        run(&format!("bench queues placement {TOY} --scale 0.1 --repeats 1 --json")).json();
    let command = |row: &Value| row["command"].as_str().unwrap().to_owned();
    for row in each(&findings["tables"][0], "rows") {
        assert!(command(row).contains("--placement block"), "{row}");
    }
    let rows = each(&findings["tables"][1], "rows");
    let plain: Vec<_> = rows.filter(|row| row["series"] == "no settings").map(command).collect();
    assert!(!plain.is_empty());
    assert!(
        !plain.iter().any(|words| words.contains("--threads") || words.contains("--placement"))
    );
}

#[test]
fn the_hard_cases_are_what_they_claim() {
    let stress =
        |flags: &str| run(&format!("run stress --lps 64 --sequential --json {flags}")).json();
    let events = |flags: &str| stress(flags)["committed_events"].as_f64().unwrap();
    let hot = stress("--hot 0.8 --end 100");
    let share = hot["model"].as_f64().unwrap() / hot["committed_events"].as_f64().unwrap();
    assert!((share - 0.8).abs() < 0.02, "{share}");
    assert!((events("--delays spread --end 200") / events("--end 200") - 1.0).abs() < 0.05);
    assert_eq!(events("--delays bursts --end 1000000"), events("--end 2"));
    assert!(events("--delays bursts --end 1000002") > 1.9 * events("--end 2"));
}

#[test]
fn the_text_is_a_table_and_scale_lengthens_the_runs() {
    let text = run(&format!("bench queues {TOY} --repeats 2")).succeeded().stdout;
    assert_eq!(text.lines().filter(|line| line.contains("  skew  ")).count(), 3, "{text}");
    assert!(text.contains("medians of 2") && text.contains("mean nothing"), "{text}");
    let [short, long] = [1, 4].map(|scale| {
        let findings =
            run(&format!("bench queues {TOY} --repeats 1 --scale {scale} --json")).json();
        findings["tables"][0]["rows"][0]["committed_events"].as_f64().unwrap()
    });
    assert!((long / short - 4.0).abs() < 0.5, "{short} and {long}");
}

#[test]
fn a_run_that_is_cut_short_has_no_digest() {
    let findings =
        run("bench oversubscription --threads 1 --repeats 1 --scale 1000 --time-limit 20ms --json")
            .json();
    assert!(each(&findings["tables"][0], "rows").all(|row| row["digest"].is_null()), "{findings}");
}

#[test]
fn bad_usage_is_refused() {
    run("bench clifs").failed(2, &["clifs", "cliffs"]);
    run("bench --repeats 0").failed(2, &["--repeats", "from 1"]);
    for scale in ["0", "-1", "nan", "inf"] {
        run(&format!("bench --scale {scale}")).failed(2, &["--scale", "from 0.001 to 1000"]);
    }
    run("bench all --only nothing").failed(2, &["--only", "title"]);
    run("bench --report no/such/folder.html").failed(2, &["--report", "cannot write"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_it_with_the_finished_tables() {
    let folder = Folder::new();
    let page = folder.file("bench.html");
    let running = Process::start("bench threads --scale 1000 --json --report", &[&page]);
    // The file is made once Ctrl-C is taken over.
    wait_until_made(&page);
    running.interrupt();
    let ended = running.wait();
    assert_eq!(ended.status, Some(130), "{}", ended.stderr);
    assert_eq!(serde_json::from_str::<Value>(&ended.stdout).unwrap()["interrupted"], true);
}

#[test]
fn a_round_among_nodes_costs_what_the_algorithms_must() {
    let findings = run("bench gvt-algorithms --toy --only round --json").json();
    let cost = |algorithm: &str, key: &str| {
        let mut costs = each(&findings, "round_costs");
        costs.find(|cost| cost["nodes"] == 8 && cost["algorithm"] == algorithm).unwrap()[key]
            .clone()
    };
    // Three messages to or from each other node; two passes over the three stages of the butterfly.
    assert_eq!(cost("samadi", "control_messages"), 21.0);
    assert_eq!(cost("matrix", "control_messages"), 48.0);
    assert_eq!(cost("mattern", "acknowledgement_messages"), 0.0);
    assert!(cost("matrix", "latency_steps").as_f64() < cost("mattern", "latency_steps").as_f64());
}
