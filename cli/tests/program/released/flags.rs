//! Every released flag and named value is still accepted.

use super::MODELS;
use crate::process::{Folder, Process, run};

/// With the report, the flags that `run` and `tune` share.
const SHARED: &str = "--threads 2 --seed 7 --end 3 --time-limit 10min --json --queue skew \
    --fossil scan --gvt barrier --gvt-interval 1ms --batch 8 --window 2 --uncommitted-limit 64 \
    --bounded 5 --placement round-robin --quota 16 --delta 8 --no-pin \
    --sync optimistic";

const SMALL: &str = "run phold --lps 8 --end 2";

/// The start of a command, and values that may end it.
const VALUES: &[(&str, &str)] = &[
    ("--queue", "calendar skew"),
    ("--fossil", "on-the-fly scan"),
    ("--gvt", "async barrier"),
    ("--nodes 2 --gvt", "mattern snapshot1 snapshot2 matrix samadi bellenot"),
    ("--placement", "block round-robin"),
    ("--threads 1 --memory", "1048576 64MiB 0.05GB 0.01g"),
    ("--time-limit", "500us 1ms 2.5s 10min 30"),
    ("--start-events 0 --end", "0 1.5 inf"),
    ("--nodes 2 --packet-size", "128 4000 64KiB"),
    ("--nodes 2 --network-delay", "0 100"),
    ("--output", "-"),
    // Since 0.1.1.
    ("--sync", "hybrid optimistic conservative"),
    ("--placement", "auto"),
    ("--sample-every 0.5 --series", "-"),
    ("--replications", "1 3"),
    ("--vary", "lookahead=0.5 remote=0,0.5,1 end=1,2"),
];

#[test]
fn every_model_takes_the_flags_of_run() {
    let folder = Folder::new();
    let files = ["--output", &folder.file("rows.csv"), "--report", &folder.file("run.html")];
    for model in MODELS {
        for flags in [
            &format!("{SHARED} --memory 4MiB"),
            "--end 3 --sequential",
            "--end 3 --check",
            "--end 3 --nodes 2 --packet-size 1000 --network-delay 2",
        ] {
            Process::start(&format!("run {model} {flags}"), &files).wait().succeeded();
        }
    }
}

#[test]
fn every_model_takes_the_flags_of_studies() {
    let folder = Folder::new();
    let [rows, series, page] = ["rows.csv", "series.csv", "run.html"].map(|it| folder.file(it));
    let files = ["--output", &rows, "--series", &series, "--report", &page];
    for model in MODELS {
        let words = format!("run {model} --sample-every 1 --replications 2 --vary end=2,3");
        Process::start(&words, &files).wait().succeeded();
    }
    for model in MODELS {
        if ["epidemic", "logic", "pcs"].iter().any(|name| model.starts_with(name)) {
            run(&format!("run {model} --end 3 --warm-up 1")).succeeded();
            run(&format!("run {model} --end 3 --vary warm-up=1,2")).succeeded();
        }
    }
}

#[test]
fn every_model_takes_the_flags_of_checkpoints() {
    for model in MODELS {
        let folder = Folder::new();
        let [file, branch] = ["run.vw", "branch.vw"].map(|name| folder.file(name));
        for flags in [
            format!("--end 1 --checkpoint {file} --checkpoint-every 1min"),
            format!("--end 2 --checkpoint {file} --resume"),
            format!("--end 3 --restore {file}"),
            format!("--end 3 --restore {file} --branch --checkpoint {branch} --resume"),
        ] {
            run(&format!("run {model} {flags}")).succeeded();
        }
    }
}

#[test]
fn every_model_takes_the_flags_of_tune() {
    let folder = Folder::new();
    for model in MODELS {
        let words = format!("tune {model} {SHARED} --trial-time 1ms --report");
        Process::start(&words, &[&folder.file("tune.html")]).wait().succeeded();
    }
}

/// `fields` runs each experiment by its name.
#[test]
fn bench_takes_its_flags() {
    let folder = Folder::new();
    // Without a name, it runs the default set.
    for set in ["", "default", "all"] {
        let words = format!(
            "bench {set} --only calendar --threads 2 --repeats 1 --scale 0.5 --toy \
             --time-limit 60s --json --report"
        );
        let results = Process::start(&words, &[&folder.file("bench.html")]).wait().json();
        assert_eq!(results["tables"][0]["experiment"], "queues", "{words}");
    }
}

#[test]
fn every_value_is_taken() {
    for (flags, values) in VALUES {
        for value in values.split(' ') {
            run(&format!("{SMALL} {flags} {value}")).succeeded();
        }
    }
}

/// `results` has the flags that name input files.
#[test]
fn every_named_value_of_a_model_is_taken() {
    for (flags, values) in [
        ("pcs --width 2 --height 2 --mobility", "high medium low"),
        ("logic --gates 9 --delays", "unit varied"),
        ("epidemic --vertices 20 --immune-time", "inf"),
    ] {
        for value in values.split(' ') {
            run(&format!("run {flags} {value} --end 2")).succeeded();
        }
    }
}

#[test]
fn the_last_of_a_repeated_flag_stands() {
    assert_eq!(run(&format!("{SMALL} --seed 2 --seed 3 --json")).json()["seed"], 3);
}

/// `.ci/mpi` runs it on real ranks.
#[test]
fn every_model_knows_mpi() {
    for model in MODELS {
        // Parsing stops at the first unknown flag, or at `--help`.
        run(&format!("run {model} --mpi --help")).succeeded();
        run(&format!("run {model} --no-such-flag --help")).failed(2, &["--no-such-flag"]);
    }
}

#[test]
fn there_is_help_and_a_version() {
    for words in ["--help", "-h", "help", "help run", "run -h", "tune phold -h", "bench --help"] {
        assert!(run(words).succeeded().stdout.contains("Usage: valleywarp"), "{words}");
    }
    for words in ["--version", "-V"] {
        let version = run(words).succeeded().stdout;
        assert_eq!(version.trim_end(), concat!("valleywarp ", env!("CARGO_PKG_VERSION")));
    }
}
