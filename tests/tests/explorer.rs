//! The schedule explorer's share of every test run.

use valleywarp_tests::explorer::{Path, explore, sweep};

const SEEDS: u64 = 6000;

#[test]
fn every_schedule_gives_the_naive_result_and_the_rare_paths_are_reached() {
    let sweep = sweep(0..SEEDS, 2, 1);
    if let Some(finding) = sweep.findings.first() {
        panic!("{finding}\nto repeat it: cargo run --bin explore -- {}", finding.seed);
    }
    println!("{}", sweep.coverage);
    assert_eq!(sweep.passed, SEEDS);
    for &path in Path::ALL {
        assert!(sweep.coverage.seeds(path) >= 20, "too few seeds reach {path:?}");
    }
    for (model, [_, rolled_back, starved]) in sweep.coverage.models() {
        assert!(rolled_back >= 20 && starved >= 5, "{model} has too easy a time");
    }
}

#[test]
fn a_seed_repeats_its_run() {
    for seed in 0..40 {
        assert_eq!(explore(seed), explore(seed));
    }
}
