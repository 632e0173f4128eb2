//! Files that are the program's own streams under another name.
#![cfg(unix)]

use crate::process::Folder;

const SHORT: &str = "run phold --lps 4 --end 5";

#[test]
fn rows_on_stdout_are_whole_and_keep_what_was_there() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/dev/stdout", folder.file("link")).unwrap();
    for flags in ["--output", "--replications 2 --output", "--sample-every 1 --series"] {
        let table = folder.run(&format!("{SHORT} {flags} -")).succeeded().stdout;
        for name in ["/dev/stdout", "/dev/fd/1", "link", "log"] {
            for (redirection, kept) in [(">", ""), (">>", "before\n")] {
                folder.write("log", "before\n");
                let words = format!("{SHORT} {flags} {name}");
                let ended = folder.run_after(&format!("exec {redirection}log"), &words).succeeded();
                assert_eq!(folder.read("log"), format!("{kept}{table}"), "{words}");
                assert!(ended.stderr.starts_with("phold"), "{words}: {}", ended.stderr);
            }
        }
    }
}

#[test]
fn other_descriptors_keep_what_was_there() {
    let folder = Folder::new();
    let rows = folder.run(&format!("{SHORT} --output -")).succeeded().stdout;
    for (redirection, name) in [("2>>log", "/dev/stderr"), ("3>>log", "/dev/fd/3")] {
        folder.write("log", "before\n");
        let words = format!("{SHORT} --output {name}");
        let ended = folder.run_after(&format!("exec {redirection}"), &words).succeeded();
        assert_eq!(folder.read("log"), format!("before\n{rows}"));
        assert!(ended.stdout.contains("digest"));
    }
    let quiet = folder.run_after("exec >/dev/null", &format!("{SHORT} --output /dev/null"));
    assert_eq!(quiet.succeeded().stderr, "");
    let both = folder.run(&format!("{SHORT} --output /dev/stdout --json")).succeeded().stdout;
    assert!(both.strip_prefix(&rows).unwrap().starts_with('{'), "{both}");
}

#[test]
fn a_report_on_stdout_is_alone_there() {
    let folder = Folder::new();
    for words in [
        SHORT,
        "tune phold --lps 2 --end 2 --threads 1 --trial-time 1ms",
        "bench queues --toy --repeats 1 --threads 1",
    ] {
        folder.write("log", "before\n");
        folder.run_after("exec >>log", &format!("{words} --report /dev/stdout")).succeeded();
        let log = folder.read("log");
        assert!(log.starts_with("before\n<!DOCTYPE") && log.ends_with("</html>"), "{words}");
    }
}

#[test]
fn a_resumed_run_adds_no_row_twice_to_a_streams_file() {
    let folder = Folder::new();
    let all = folder.run(&format!("{SHORT} --end 9 --output -")).succeeded().stdout;
    let job = format!("{SHORT} --checkpoint run.vw --resume --output /dev/stdout");
    folder.run_after("exec >>log", &job).succeeded();
    // As a run would leave it that was killed after its checkpoint.
    folder.write("log", &all[..all.len() - 9]);
    folder.run_after("exec >>log", &format!("{job} --end 9")).succeeded();
    assert_eq!(folder.read("log"), all);
    let cut = folder.run_after("exec >log", &format!("{job} --end 12")).succeeded();
    assert!(cut.stderr.contains("does not start with the checkpoint's rows"), "{}", cut.stderr);
}
