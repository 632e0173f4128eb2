//! What `--branch` may change.

use crate::process::{Folder, run};
use serde_json::Value;
use std::fs;

const PCS: &str = "pcs --width 4 --height 2 --channels 3";
const HEX: &str = "pcs-hex --dimension 2 --channels 3 --erlangs 3";
const EPIDEMIC: &str = "epidemic --vertices 60 --infectious-time 40 --transmission-rate 0.01";
const LOGIC: &str = "logic --gates 12 --block-size 10 --cycles 50";

/// A model, the checkpoint's time, the changes that have an effect, and those that are refused.
const CHANGES: [(&str, u32, &str, &str); 11] = [
    ("phold --lps 8", 9, "remote=1 lookahead=1", "lps=9 start-events=2"),
    (
        "airport --airports 6 --aircraft 4",
        200,
        "routes=1 ground-minutes=1 flight-minutes=1 flight-spread-minutes=1",
        "airports=7 aircraft=5 runway-minutes=9",
    ),
    (
        PCS,
        900,
        "call-seconds=9 idle-seconds=9 mobility=9",
        "width=5 height=3 portables=9 channels=9 warm-up=1000 warm-up=100",
    ),
    (HEX, 900, "erlangs=9 call-seconds=9 max-speed=99", "dimension=3 channels=9 warm-up=1000"),
    ("pcs-hex --dimension 2 --erlangs 0", 0, "", "erlangs=1"),
    ("sxn --rows 4 --columns 3", 20, "load=1 buffer=0 packets=21", "rows=3 columns=4 packets=5"),
    ("sxn --rows 4 --columns 3 --packets 2", 20, "", "packets=99"),
    ("hypercube --dimension 2 --jobs 9", 9, "", "dimension=3 jobs=8 high-priority=0.5"),
    (
        EPIDEMIC,
        20,
        "transmission-rate=1 infectious-time=1 mean-degree=30",
        "vertices=61 initial-infected=3 immune-time=1 warm-up=30",
    ),
    (LOGIC, 100, "cycles=20", "gates=13 delays=varied block-size=11 cycles=1 warm-up=150"),
    ("logic --gates 12 --cycles 2", 100, "", "cycles=20"),
];

fn result(words: &str) -> [Value; 2] {
    let mut summary = run(&format!("run {words} --sequential --json")).json();
    ["digest", "model"].map(|field| summary[field].take())
}

fn saved(folder: &Folder, words: &str) -> String {
    let file = folder.file("run.vw");
    result(&format!("{words} --checkpoint {file}"));
    format!("--restore {file} --branch")
}

#[test]
fn a_changed_flag_has_an_effect_or_is_refused_by_name() {
    for (model, time, effective, refused) in CHANGES {
        let folder = Folder::new();
        let branch = saved(&folder, &format!("{model} --end {time}"));
        let (model, rows) = (format!("{model} --end {}", 4 * time), folder.file("rows.csv"));
        let unchanged = result(&model);
        assert_eq!(result(&format!("{model} {branch}")), unchanged, "{model}");
        for change in effective.split_whitespace() {
            assert_ne!(
                result(&format!("{model} {branch} --{change}"))[0],
                unchanged[0],
                "{change}"
            );
        }
        fs::write(&rows, "precious").unwrap();
        for change in refused.split_whitespace() {
            let flag = format!("this branch --{}", change.replace('=', " "));
            run(&format!("run {model} {branch} --{change} --output {rows}"))
                .failed(2, &[&flag, "cannot change"]);
            assert_eq!(fs::read_to_string(&rows).unwrap(), "precious");
        }
    }
}

#[test]
fn what_has_not_begun_by_the_checkpoint_gives_the_unbroken_runs_result() {
    for (model, before, after) in [
        (PCS, "--warm-up 900 --end 900", "--warm-up 1500 --end 3000"),
        (HEX, "--warm-up 2000 --end 900", "--warm-up 900 --end 3000"),
        (EPIDEMIC, "--warm-up 10 --end 5", "--warm-up 20 --immune-time inf"),
        (PCS, "--end 900", "--warm-up 0 --end 3000"),
        (LOGIC, "--end 100", "--cycles 70"),
        ("sxn --rows 4 --columns 3", "--end 20", "--packets 21"),
    ] {
        let folder = Folder::new();
        let branch = saved(&folder, &format!("{model} {before}"));
        assert_eq!(
            result(&format!("{model} {after} {branch}")),
            result(&format!("{model} {after}"))
        );
    }
}

#[test]
fn a_warm_up_changes_only_where_no_statistic_would_be_wrong() {
    let folder = Folder::new();
    let branch = saved(&folder, &format!("{PCS} --warm-up 900 --end 900"));
    for more in ["--warm-up 899", "", "--warm-up 899 --nodes 2"] {
        run(&format!("run {PCS} --end 2000 {branch} {more}")).failed(2, &["--warm-up 900"]);
    }
    let wider = result(&format!("{PCS} --warm-up 900 --end 2000 {branch} --channels 99"));
    assert_eq!(wider[1]["blocked_calls"], 0);

    // Its counters hold the time at which they start.
    let folder = Folder::new();
    let branch = saved(&folder, &format!("{LOGIC} --warm-up 200 --end 100"));
    run(&format!("run {LOGIC} --warm-up 300 {branch}")).failed(2, &["--warm-up 200"]);
}

#[test]
fn a_branch_takes_other_vectors_but_no_other_netlist_or_shape() {
    let folder = Folder::new();
    let file = |name: &str, text: &str| {
        fs::write(folder.file(name), text).unwrap();
        folder.file(name)
    };
    let small = file("small", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    let large = file("large", "INPUT(a)\nOUTPUT(y)\nx = NOT(a)\nw = NOT(x)\ny = NOT(w)\n");
    let [short, long] =
        [("short", "1\n0\n1\n"), ("long", "1\n0\n1\n0\n0\n")].map(|it| file(it.0, it.1));
    let branch = saved(&folder, &format!("logic --netlist {small} --vectors {short} --end 4"));
    let longer = format!("logic --netlist {small} --vectors {long}");
    assert_eq!(result(&format!("{longer} {branch}")), result(&longer));
    run(&format!("run logic --netlist {large} --vectors {short} {branch}"))
        .failed(2, &["--netlist"]);

    let folder = Folder::new();
    let branch = saved(&folder, &format!("logic --netlist {small} --vectors {short}"));
    run(&format!("run {longer} {branch}")).failed(2, &["--vectors", "has had its last cycle"]);

    let folder = Folder::new();
    let branch = saved(&folder, "pcs --width 4 --height 4 --end 9");
    run(&format!("run pcs --width 8 --height 2 {branch}")).failed(2, &["--width 4"]);
}
