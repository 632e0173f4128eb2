//! Many seeds, on several threads, under a watchdog.

use super::schedule::heartbeats;
use super::{Coverage, Finding, explore};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

/// So many seconds without a step mean an endless loop inside one. They are counted one by one, since
/// the process may have been suspended.
const MOST_SILENT_SECONDS: u32 = 30;

/// What a range of seeds gave.
#[derive(Debug, Default)]
pub struct Sweep {
    /// How many seeds passed.
    pub passed: u64,
    /// What they reached.
    pub coverage: Coverage,
    /// The seeds that did not, in order.
    pub findings: Vec<Finding>,
}

struct Backlog {
    waiting: Range<u64>,
    running: BTreeSet<u64>,
}

/// Explores `seeds`, and starts no more once it has `most_findings`.
pub fn sweep(seeds: Range<u64>, threads: usize, most_findings: usize) -> Sweep {
    let backlog = Arc::new(Mutex::new(Backlog { waiting: seeds, running: BTreeSet::new() }));
    let (sender, results) = channel();
    for (backlog, sender) in vec![(Arc::clone(&backlog), sender); threads] {
        thread::spawn(move || {
            let mut last = None;
            while let Some(seed) = take_next(&backlog, last) {
                let _ = sender.send(explore(seed));
                last = Some(seed);
            }
        });
    }
    let mut sweep = Sweep::default();
    let mut silent_seconds = 0;
    loop {
        let before = heartbeats();
        let result = results.recv_timeout(Duration::from_secs(1));
        let is_silent = result.is_err() && heartbeats() == before;
        silent_seconds = if is_silent { silent_seconds + 1 } else { 0 };
        match result {
            Ok(Ok(coverage)) => {
                sweep.passed += 1;
                sweep.coverage.merge(&coverage);
            }
            Ok(Err(finding)) => sweep.findings.push(finding),
            Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) if silent_seconds < MOST_SILENT_SECONDS => {}
            Err(RecvTimeoutError::Timeout) => {
                let hung = |&seed| Finding { seed, violation: "a step never returns".into() };
                sweep.findings.extend(backlog.lock().unwrap().running.iter().map(hung));
                break;
            }
        }
        if sweep.findings.len() >= most_findings {
            backlog.lock().unwrap().waiting = 0..0;
        }
    }
    sweep.findings.sort_by_key(|finding| finding.seed);
    sweep
}

fn take_next(backlog: &Mutex<Backlog>, finished: Option<u64>) -> Option<u64> {
    let Backlog { waiting, running } = &mut *backlog.lock().unwrap();
    running.retain(|&seed| Some(seed) != finished);
    waiting.next().inspect(|&seed| running.extend([seed]))
}
