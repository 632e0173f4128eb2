//! Input files that can be read only once.

use super::file;
use crate::process::{Ended, Folder, Process, run};
use std::io::Write;

const PATH: &str = "1 2\n2 3\n3 4\n";
const STAR: &str = "1 2\n1 3\n1 4\n";
const INVERTER: &str = "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n";
const BUFFER: &str = "INPUT(a)\nOUTPUT(y)\ny = BUF(a)\n";

fn with_stdin(words: &str, text: &str) -> Ended {
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(text.as_bytes()).unwrap();
    drop(writer);
    Process::start_with(words, &[], |command| command.stdin(reader)).wait()
}

#[test]
fn a_checkpoint_knows_a_pipe_by_its_contents() {
    for (model, flag, text, other) in [
        ("epidemic --immune-time 1", "--graph", PATH, STAR),
        ("logic", "--netlist", INVERTER, BUFFER),
    ] {
        let folder = Folder::new();
        let (saved, copy) = (folder.file("run.vw"), file(&folder, "copy", text));
        let piped = format!("run {model} {flag} /dev/stdin");
        with_stdin(&format!("{piped} --end 2 --checkpoint {saved}"), text).succeeded();
        let whole = run(&format!("run {model} {flag} {copy} --end 9 --json")).json();
        let restore = format!("--end 9 --json --restore {saved}");
        assert_eq!(
            with_stdin(&format!("{piped} {restore}"), text).json()["digest"],
            whole["digest"]
        );
        assert_eq!(
            run(&format!("run {model} {flag} {copy} {restore}")).json()["digest"],
            whole["digest"]
        );
        for more in ["", "--branch"] {
            with_stdin(&format!("{piped} {restore} {more}"), other).failed(2, &[flag, "CRC-32"]);
        }
    }
}

#[test]
fn a_checkpoint_that_has_only_a_pipes_path_opens_with_a_warning() {
    let folder = Folder::new();
    let saved = folder.file("run.vw");
    std::fs::write(&saved, include_bytes!("piped-0.1.1.vw")).unwrap();
    let flags = "run epidemic --immune-time 1 --graph /dev/stdin --end 9 --json";
    let restored = with_stdin(&format!("{flags} --restore {saved}"), PATH).succeeded();
    assert!(restored.stderr.contains("--graph is a pipe"), "{}", restored.stderr);
    let digest = with_stdin(flags, PATH).json()["digest"].to_string();
    assert!(restored.stdout.contains(&digest), "{}", restored.stdout);
}

#[test]
fn the_values_of_vary_share_what_a_pipe_gave() {
    with_stdin("run logic --netlist /dev/stdin --vary cycles=1,2", INVERTER).succeeded();
    with_stdin("run epidemic --graph /dev/stdin --vary end=1,2", PATH).succeeded();
    with_stdin("run epidemic --graph /dev/stdin --vary graph-skip=0,1", PATH)
        .failed(2, &["has been read already"]);
}
