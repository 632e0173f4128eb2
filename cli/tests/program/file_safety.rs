//! No run writes to its own input, or to the files of another run.

use crate::process::{Folder, wait_until_made, wait_until_written};
use std::fs;

const EDGES: &str = "1 2\n2 3\n3 4\n";
const EPIDEMIC: &str = "epidemic --initial-infected 1";
const WRITERS: [&str; 4] = ["--output", "--checkpoint", "--report", "--series"];
const SHORT: &str = "run phold --lps 8 --end 2 --sample-every 1";
const ENDLESS: &str = "run phold --lps 8 --threads 1 --end inf";

#[cfg(unix)]
#[test]
fn an_input_is_not_written_over_under_any_of_its_names() {
    let folder = Folder::new();
    folder.write("graph", EDGES);
    fs::create_dir(folder.file("inner")).unwrap();
    fs::hard_link(folder.file("graph"), folder.file("hard")).unwrap();
    std::os::unix::fs::symlink("graph", folder.file("soft")).unwrap();
    for flag in WRITERS {
        for name in ["graph", "./graph", "inner/../graph", "hard", "soft", &folder.file("graph")] {
            let words = format!("run {EPIDEMIC} --sample-every 1 --graph graph {flag} {name}");
            folder.refuses(&words, &[flag, "same file as --graph"]);
        }
    }
    for words in [
        "run {} --graph soft --output graph --nodes 2",
        "run {} --graph graph --output hard --replications 2",
        "run {} --vary graph=other,graph --output hard",
        "tune {} --graph graph --report hard",
    ] {
        folder.refuses(&words.replace("{}", EPIDEMIC), &["same file as --graph"]);
    }
    folder.refuses("run logic --netlist graph --output hard", &["same file as --netlist"]);
    folder.refuses("run logic --vectors graph --report soft", &["same file as --vectors"]);
    for (redirection, flags) in [
        ("<graph", "--graph /dev/stdin --output graph"),
        (">>graph", "--graph graph --output -"),
        (">>graph", "--graph graph"),
        ("3>>graph", "--graph graph --output /dev/fd/3"),
    ] {
        let ended =
            folder.run_after(&format!("exec {redirection}"), &format!("run {EPIDEMIC} {flags}"));
        ended.failed(2, &["same file", "--graph"]);
        assert_eq!(folder.read("graph"), EDGES);
    }
}

#[cfg(unix)]
#[test]
fn no_two_flags_write_one_file_whether_or_not_it_is_there() {
    let folder = Folder::new();
    folder.run(&format!("{SHORT} --checkpoint old")).succeeded();
    fs::hard_link(folder.file("old"), folder.file("hard")).unwrap();
    std::os::unix::fs::symlink("new", folder.file("dangling")).unwrap();
    for (at, one) in WRITERS.iter().enumerate() {
        for other in WRITERS[..at].iter().chain(&["--restore"]) {
            for (name, alias) in [("old", "hard"), ("new", "./new"), ("dangling", "new")] {
                if [*one, *other] != ["--checkpoint", "--restore"] {
                    let words = format!("{SHORT} {one} {name} {other} {alias}");
                    folder.refuses(&words, &["same file", one, other]);
                }
            }
        }
    }
    folder.refuses(&format!("{SHORT} --output dangling --restore missing"), &["cannot read"]);
    folder.run(&format!("{SHORT} --output /dev/null --series /dev/null")).succeeded();
}

#[test]
fn a_checkpoint_replaces_and_removes_nothing_else() {
    let folder = Folder::new();
    folder.write("notes", "precious");
    folder.refuses(&format!("{SHORT} --checkpoint notes"), &["'notes' is no checkpoint"]);
    folder.run(&format!("{SHORT} --checkpoint run.vw.7.partial")).succeeded();
    let words = format!("{SHORT} --checkpoint run.vw");
    folder.refuses(&format!("{words} --restore run.vw.7.partial"), &["a temporary file"]);
    folder.write("run.vw.in-use", "precious");
    folder.write("run.vw", "");
    folder.run(&words).succeeded();
    assert_eq!(folder.read("run.vw.in-use"), "precious");
}

#[cfg(unix)]
#[test]
fn a_second_run_is_refused_until_the_first_is_killed() {
    let folder = Folder::new();
    let files = "--checkpoint run.vw --resume --output rows --report page";
    let first = folder.start(&format!("{ENDLESS} {files}"));
    wait_until_written(&folder.file("rows"));
    first.signal("STOP");
    std::os::unix::fs::symlink("run.vw", folder.file("link")).unwrap();
    for words in [
        format!("{ENDLESS} {files}"),
        format!("{SHORT} --checkpoint run.vw --output other"),
        format!("{SHORT} --checkpoint link --resume"),
        format!("{SHORT} --checkpoint rows"),
        format!("{SHORT} --output ./rows --nodes 2"),
        format!("{SHORT} --output rows --replications 2"),
        format!("{SHORT} --series page"),
        "tune phold --report page".into(),
        "bench --report rows".into(),
    ] {
        folder.run(&words).failed(2, &["in use by another run"]);
    }
    assert!(folder.read("rows").starts_with("time,lp,"));
    first.signal("KILL");
    first.wait();
    folder.run(&format!("{SHORT} {files}")).succeeded();
    let names: Vec<_> = folder.contents().into_keys().collect();
    assert_eq!(names, ["link", "page", "rows", "run.vw"]);
}

#[cfg(unix)]
#[test]
fn a_checkpoint_stays_locked_and_readable_when_it_is_replaced() {
    let folder = Folder::new();
    let first =
        folder.start(&format!("{ENDLESS} --json --checkpoint run.vw --checkpoint-every 1ms"));
    wait_until_made(&folder.file("run.vw"));
    for _ in 0..5 {
        let second = folder.run(&format!("{ENDLESS} --checkpoint run.vw --resume"));
        second.failed(2, &["in use by another run"]);
    }
    folder.run(&format!("{ENDLESS} --restore run.vw --time-limit 1ms")).succeeded();
    first.interrupt();
    assert_eq!(first.wait().interrupted()["checkpoints"]["failed"], 0);

    let _restored = folder.start(&format!("{ENDLESS} --checkpoint run.vw --resume --output rows"));
    wait_until_written(&folder.file("rows"));
    folder.run(&format!("{SHORT} --output run.vw")).failed(2, &["in use by another run"]);
}

#[cfg(unix)]
#[test]
fn a_replaced_checkpoint_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::new();
    let words = format!("{SHORT} --checkpoint run.vw --output rows");
    folder.run(&words).succeeded();
    fs::set_permissions(folder.file("run.vw"), fs::Permissions::from_mode(0o640)).unwrap();
    for flags in ["--resume", ""] {
        folder.run(&format!("{words} {flags}")).succeeded();
        let mode = fs::metadata(folder.file("run.vw")).unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o640, "{flags}");
    }
}
