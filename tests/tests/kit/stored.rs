//! The kit's types, timers and priorities in a checkpoint of each format.

use crate::workshop::Workshop;
use valleywarp::Simulation;
use valleywarp::kit::{Discipline, Population};
use valleywarp_core::checkpoint::{FORMAT_VERSION, RestoreMode};
use valleywarp_core::{Block, Config, Digest, Engine, OutputMode};
use valleywarp_tests::market::Market;
use valleywarp_tests::{Naive, Watchdog};

/// Release 0.1.1 saved it at time 20.
const WORKSHOP: &str = "tests/kit/stored/workshop-1.vw";
/// Those of that release at time 60.
const WORKSHOP_RESULTS: [f64; 7] = [
    5.303292894280762,
    1.2691108421383768,
    1.7229543759433075,
    3.095025510204082,
    1.8854835903192753,
    18.6307688102524,
    35.89999999999992,
];

/// `UPDATE_STORED` would write a missing one anew.
#[test]
fn the_files_of_format_1_are_those_of_the_release() {
    for (path, checksum) in [
        ("tests/kit/stored/market-1.vw", 0x3ee8_da27),
        (WORKSHOP, 0x5fa4_7b8a),
        ("tests/threaded/stored/format-1.vw", 0xe2fd_829d),
    ] {
        // Each frame ends in its own CRC-32, and one over the whole file would not see its payload.
        let bytes: Vec<u8> = std::fs::read(path).unwrap().into_iter().rev().collect();
        assert_eq!(crc32fast::hash(&bytes), checksum, "{path}");
    }
}

#[test]
fn every_type_of_the_kit_gives_the_released_digest_and_results() {
    let _watchdog = Watchdog::start();
    let model = Population::new(Workshop);
    let simulation = || Simulation::new(&model).memory_bytes(1 << 20).end(60.0);
    let file = std::fs::read(WORKSHOP).unwrap();
    for mut run in [
        simulation().sequential().start().unwrap(),
        simulation().checking_restores().start().unwrap(),
        simulation().sequential().restore(&file[..]).unwrap(),
        simulation().threads(2).restore(&file[..]).unwrap(),
    ] {
        let events = run.advance().unwrap().counters.committed_events();
        let digest = Digest::of(run.states()).unwrap().to_string();
        assert_eq!((events, &*digest), (2724, "a36bbd3428b74df4"));
        let results = Workshop::results(model.members(run.states()).map(|(_, it)| it), 60.0);
        assert_eq!(results, WORKSHOP_RESULTS);
    }
}

/// `UPDATE_STORED=1` writes the file of a new format. No other is ever written again.
#[test]
fn a_stored_market_goes_on_as_the_unbroken_run() {
    let market =
        Market { shops: 3, capacity: 200, lookahead: 1, discipline: Discipline::Preemptive };
    let (model, mut block) = (Population::new(market), Box::new(Block::<{ 1 << 18 }>::new()));
    let config = Config::new().output_mode(OutputMode::Discard);
    let path = |version| format!("tests/kit/stored/market-{version}.vw");
    if std::env::var_os("UPDATE_STORED").is_some()
        && !std::fs::exists(path(FORMAT_VERSION)).unwrap()
    {
        let (mut engine, mut file) =
            (Engine::new(&model, &config.end(12), block.bytes()).unwrap(), Vec::new());
        engine.run(&mut ()).unwrap();
        let mut write = |bytes: &[u8]| {
            file.extend(bytes);
            Ok(())
        };
        engine.save(&[], &mut [0; 4096], &mut write).unwrap();
        std::fs::write(path(FORMAT_VERSION), file).unwrap();
    }
    let mut unbroken = Naive::new(&model, 1, OutputMode::Discard);
    let events = unbroken.advance_to(30).unwrap().events;
    for version in 1..=FORMAT_VERSION {
        let file = std::fs::read(path(version)).unwrap();
        let mut engine = Engine::new(&model, &config.workers(2), block.bytes()).unwrap();
        engine.restore(&mut &file[..], RestoreMode::Continue, &mut |_| true).unwrap();
        engine.resume(30).unwrap();
        assert_eq!(engine.run(&mut ()).unwrap().counters.committed_events(), events);
        assert_eq!(Digest::of(engine.states()), Digest::of(unbroken.states()));
    }
}
