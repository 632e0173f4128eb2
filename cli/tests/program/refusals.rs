//! Bad usage.

mod branches;

use crate::process::{Folder, Process, run};
use std::fs;

/// Each flag, and values that it refuses.
const REFUSED: &[(&str, &str)] = &[
    ("phold --threads", "0 -1 4097 two 1.5"),
    ("phold --seed", "-1 NaN 18446744073709551616"),
    ("phold --end", "-1 NaN -inf soon"),
    ("phold --memory", "0 -1 -5MiB NaN lots 1000TiB 99999999999999999999999"),
    ("phold --time-limit", "0 -1 -1s NaN inf 1e300 later"),
    ("phold --gvt-interval", "0ms -1ms NaN"),
    ("phold --batch", "0 -1 4294967296"),
    ("phold --window", "0 -1 NaN"),
    ("phold --bounded", "0 -1 NaN"),
    ("phold --uncommitted-limit", "0 -1"),
    ("phold --quota", "0 -1"),
    ("phold --quota 8 --delta", "0 9"),
    ("phold --queue", "stack"),
    ("phold --fossil", "never"),
    ("phold --gvt", "guess"),
    ("phold --placement", "random"),
    ("phold --output", ". no/such/folder.csv"),
    ("phold --report", ". no/such/folder.html"),
    ("phold --json --output", "-"),
    ("phold --sequential --threads", "2"),
    ("phold --check --threads", "2"),
    ("phold --lps", "0 -1 NaN 4294967295 4294967296"),
    ("phold --lps 1000000 --start-events", "-1 4000000"),
    ("phold --remote", "2 -0.1 NaN inf -inf"),
    ("phold --lookahead", "1.5 -1 NaN"),
    ("stress --lps 8 --hot-lps", "0 9"),
    ("airport --airports", "0 1"),
    ("airport --runway-minutes", "0 NaN"),
    ("pcs --mobility", "-1 NaN fast 1/0 -1/9"),
    ("pcs --width", "0"),
    ("pcs-hex --dimension", "0 4000000"),
    ("pcs-hex --erlangs", "-1 NaN 1e300"),
    ("sxn --load", "0 2"),
    ("sxn --end", "1.5 -1"),
    ("hypercube --dimension", "0 64"),
];

#[test]
fn bad_values_are_refused_by_name() {
    for (words, values) in REFUSED {
        let flag = words.rsplit(' ').next().unwrap();
        for value in values.split(' ') {
            run(&format!("run {words} {value}")).failed(2, &[flag]);
        }
    }
    run("run phold --delta 4").failed(2, &["--quota"]);
    run("tune phold --trial-time 0").failed(2, &["--trial-time"]);
    run("tune phold --lps 0").failed(2, &["--lps"]);
    run("tune phold --end NaN").failed(2, &["--end"]);
}

#[test]
fn a_model_beyond_the_machine_is_refused_by_name() {
    // No machine is large enough for these: they need more buffers than there are handles.
    run("run phold --lps 4294967295").failed(2, &["--lps", "handles"]);
    run("run phold --lps 1 --start-events 4294967294").failed(2, &["--start-events", "handles"]);
    run("run phold --memory 1000TiB").failed(2, &["--memory", "1000.0 TiB", "handles"]);

    // These need over 200 GiB, which a machine may have. The unit tests of `model_size` check that
    // refusal with a machine size of their own.
    if valleywarp::machine_memory_bytes().is_some_and(|bytes| bytes < 200 << 30) {
        run("run phold --lps 2000000000").failed(2, &["--lps", "this machine"]);
        run("run phold --lps 1000 --start-events 4000000").failed(2, &["--start-events"]);
        run("run pcs-hex --dimension 1500").failed(2, &["--dimension"]);
        run("run phold --memory 200GiB").failed(2, &["--memory", "200.0 GiB"]);
    }
}

#[test]
fn unknown_words_are_refused_with_a_hint() {
    run("run phlod").failed(2, &["phlod", "phold"]);
    run("run phold --thread 2").failed(2, &["--threads"]);
    run("tune phold --memory 1g").failed(2, &["--memory"]);
    run("").failed(2, &[]);
    run("run").failed(2, &[]);
}

#[test]
fn a_refused_run_leaves_files_as_they_were() {
    let folder = Folder::new();
    let [old, new] = ["old", "new"].map(|name| folder.file(name));
    fs::write(&old, "precious").unwrap();
    let refusals =
        [("--lps 0", 2), ("--window 0", 2), ("--memory 1000TiB", 2), ("--memory 100", 1)];
    for (flags, status) in refusals {
        for files in [["--output", &old, "--report", &new], ["--output", &new, "--report", &old]] {
            Process::start(&format!("run phold {flags}"), &files).wait().failed(status, &[]);
            assert_eq!(fs::read_to_string(&old).unwrap(), "precious", "{flags}");
            assert!(!fs::exists(&new).unwrap(), "{flags}");
        }
    }
    Process::start("run phold", &["--output", &old, "--report", &old])
        .wait()
        .failed(2, &["same file"]);
    assert_eq!(fs::read_to_string(&old).unwrap(), "precious");
}
