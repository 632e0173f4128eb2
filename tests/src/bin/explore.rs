//! Runs the schedule explorer on one seed or a range of them.

use std::ops::Range;
use std::process::ExitCode;
use std::time::Instant;
use valleywarp_tests::explorer::sweep;

const USAGE: &str = "usage: explore SEED | FIRST..END [THREADS]";
const MOST_FINDINGS: usize = 20;

fn parse_seeds(text: &str) -> Option<Range<u64>> {
    match text.split_once("..") {
        Some((first, end)) => Some(first.parse().ok()?..end.parse().ok()?),
        None => text.parse().ok().and_then(|seed: u64| Some(seed..seed.checked_add(1)?)),
    }
}

fn parse(arguments: &[String]) -> Option<(Range<u64>, usize)> {
    let (seeds, threads) = match arguments {
        [seeds] => (seeds, std::thread::available_parallelism().map_or(1, usize::from)),
        [seeds, threads] => (seeds, threads.parse().ok().filter(|n| (1..=1024).contains(n))?),
        _ => return None,
    };
    Some((parse_seeds(seeds).filter(|seeds| !seeds.is_empty())?, threads))
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let Some((seeds, threads)) = parse(&arguments) else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    let started = Instant::now();
    let sweep = sweep(seeds, threads, MOST_FINDINGS);
    sweep.findings.iter().for_each(|finding| eprintln!("{finding}\n"));
    let (passed, failed) = (sweep.passed, sweep.findings.len());
    println!(
        "{}\n{passed} seeds passed and {failed} failed in {:.1?}",
        sweep.coverage,
        started.elapsed()
    );
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
