//! Restoring a model that does not say which flags a branch may change, and reads its own files.

#[allow(dead_code, reason = "it is shared with the tests of the program")]
#[path = "../../program/process.rs"]
mod process;

use process::{Folder, run};

const PROGRAM: &str = env!("CARGO_BIN_EXE_misfit");

#[test]
fn any_flag_may_change_with_a_warning_that_names_it() {
    let folder = Folder::new();
    let file = folder.file("run.vw");
    run(&format!("run --end 5 --checkpoint {file}")).succeeded();
    let branch = format!("run --end 9 --restore {file} --branch");
    assert_eq!(run(&format!("{branch} --seed 2")).succeeded().stderr, "");
    let warning = run(&format!("{branch} --batch 7")).succeeded().stderr;
    assert!(warning.contains("--batch 0, and this branch --batch 7"), "{warning}");
    assert!(warning.contains("BRANCH_FLAGS"), "{warning}");
}

#[cfg(unix)]
#[test]
fn a_pipe_that_only_the_model_reads_is_said_to_be_uncompared() {
    let folder = Folder::new();
    let job = |end: u32| {
        let words = format!("run --table /dev/stdin --end {end} --resume --checkpoint");
        let pipe = std::process::Stdio::piped();
        let process =
            process::Process::start_with(&words, &[&folder.file("run.vw")], |it| it.stdin(pipe));
        process.wait().succeeded().stderr
    };
    assert_eq!(job(5), "");
    assert!(job(9).contains("--table is a pipe"));
}
