//! The `valleywarp` program, as its users run it.

mod benchmarks;
mod checkpoints;
mod file_safety;
mod input_files;
mod limits;
mod nodes;
mod output;
mod placement;
mod process;
mod refusals;
mod released;
mod restarts;
mod results;
mod samples;
mod stopping;
mod streams;
mod studies;
mod tuning;

const PROGRAM: &str = env!("CARGO_BIN_EXE_valleywarp");

/// Each bundled model, at some thousands or tens of thousands of events.
const MODELS: [&str; 8] = [
    "phold --lps 64 --start-events 4 --remote 0.9 --end 100",
    "airport --airports 12 --aircraft 20 --end 5000",
    "pcs --width 4 --height 4 --mobility high --end 20000",
    "pcs-hex --dimension 3 --channels 10 --erlangs 7 --end 20000",
    "sxn --rows 8 --columns 6 --end 500",
    "hypercube --dimension 4 --jobs 100 --high-priority 0.1 --end 1000",
    "epidemic --vertices 200 --immune-time 1 --end 20",
    "logic --gates 12 --block-size 10 --cycles 2000 --sync hybrid --end 9000",
];

/// A model's flags, and its end time.
fn split_end(model: &str) -> (&str, u64) {
    let (flags, end) = model.split_once(" --end ").unwrap();
    (flags, end.parse().unwrap())
}
