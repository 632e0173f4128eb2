//! The kit's types, timers and priorities in a checkpoint of each format.

use valleywarp::kit::{Discipline, Population};
use valleywarp_core::checkpoint::{FORMAT_VERSION, RestoreMode};
use valleywarp_core::{Block, Config, Digest, Engine, OutputMode};
use valleywarp_tests::Naive;
use valleywarp_tests::market::Market;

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
