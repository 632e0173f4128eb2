//! The released exit statuses.

use crate::process::run;

#[test]
fn done_is_0_failed_is_1_and_bad_usage_is_2() {
    let cases = [
        (0, "run phold --lps 8 --end 2"),
        (0, "run phold --lps 8 --end inf --time-limit 10ms"),
        (0, "tune phold --lps 8 --end inf --threads 1 --time-limit 10ms --trial-time 1ms"),
        (0, "bench queues --toy --repeats 1 --threads 1"),
        (1, "run phold --memory 1000"),
        (1, "run phold --lps 64 --start-events 900 --threads 2 --memory 1MiB"),
        (1, "run phold --lps 64 --start-events 900 --sequential --memory 1MiB"),
        (1, "run phold --lps 64 --start-events 900 --nodes 2 --memory 1MiB"),
        (2, ""),
        (2, "run no-such-model"),
        (2, "run phold --no-such-flag"),
        (2, "run phold --lps 0"),
        (2, "run phold --end -1"),
        (2, "run phold --output no/such/folder.csv"),
        (2, "tune phold --lps 0"),
        (2, "bench no-such-experiment"),
        // Since 0.1.1.
        (0, "run phold --lps 8 --end inf --replications 2 --time-limit 10ms"),
        (1, "run phold --lps 8 --start-events 9000 --memory 1MiB --replications 2"),
        (2, "run phold --warm-up 1"),
        (2, "run phold --sample-every 0"),
        (2, "run phold --vary no-such-flag=1"),
        (2, "run phold --resume"),
        (2, "run phold --checkpoint no/such/folder.vw"),
        (2, "run phold --restore no-such-file.vw"),
        (2, "run phold --restore Cargo.toml"),
        (2, "run phold --restore tests/program/stored/sxn-1.vw"),
        (2, "run epidemic --graph no-such-file"),
        (2, "run logic --netlist Cargo.toml"),
    ];
    for (status, words) in cases {
        let ended = run(words);
        assert_eq!(ended.status, Some(status), "{words}: {}", ended.stderr);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_cannot_be_written_is_1() {
    for flag in ["--output", "--report", "--sample-every 1 --series"] {
        let ended = run(&format!("run phold --lps 8 --end 2 {flag} /dev/full"));
        assert_eq!(ended.status, Some(1), "{flag}: {}", ended.stderr);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_is_130() {
    use crate::process::{Folder, Process, wait_until_made};

    for words in [
        "run phold --lps 8 --end inf",
        "tune phold --lps 8 --end inf",
        "bench threads --scale 1000",
    ] {
        let folder = Folder::new();
        let page = folder.file("report.html");
        let running = Process::start(words, &["--report", &page]);
        // The file is made once Ctrl-C is taken over.
        wait_until_made(&page);
        running.interrupt();
        let ended = running.wait();
        assert_eq!(ended.status, Some(130), "{words}: {}", ended.stderr);
    }
}

#[cfg(unix)]
#[test]
fn sigterm_is_143_and_sighup_129() {
    use crate::process::{Folder, Process, wait_until_made};

    for (signal, status) in [("TERM", 143), ("HUP", 129)] {
        for flags in ["", "--replications 2"] {
            let folder = Folder::new();
            let page = folder.file("report.html");
            let words = format!("run phold --lps 8 --end inf --json {flags}");
            let running = Process::start(&words, &["--report", &page]);
            wait_until_made(&page);
            running.signal(signal);
            running.wait().interrupted_with(status);
        }
    }
}
