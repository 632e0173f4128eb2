//! Broadcasts and failing `init`s in the smallest arena.

use crate::compare::{EXECUTORS, agree, failure, on_threads, run_and_compare};
use crate::script::{Cx, Script, note};
use std::io;
use valleywarp::{Cause, Demand, Error, LpId, ModelError};
use valleywarp_tests::Watchdog;

#[test]
fn a_broadcast_that_found_no_room_is_not_tried_in_every_round() {
    const LPS: u32 = 10_000;
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        if context.lp() == LpId(0) {
            [5.0, 15.0, 25.0, 35.0].into_iter().for_each(|time| context.schedule(time, note(1)));
        }
        Ok(())
    };
    let model = Script::new(LPS, start, |_, word, context| {
        (0..LPS * word as u32).for_each(|lp| context.send(LpId(lp), 1.0, note(0)));
        Ok(())
    });
    let bytes = Demand::new(LPS).workers(2).peak_buffers(u64::from(LPS) + 4).bytes::<Script>();
    let counters = agree(on_threads(&model, 2).memory_bytes(bytes), &model, 50.0);
    assert!((1..=40).contains(&counters.starvations), "{counters:?}");
}

#[test]
fn a_failing_init_is_reported_with_the_records_before_it_in_any_arena() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.emit(context.lp().0.into());
        (0..50).for_each(|_| context.schedule(1.0, note(0)));
        if context.lp() == LpId(70) { Err(ModelError::new("no runway")) } else { Ok(()) }
    };
    let model = Script::new(200, start, |_, _, _| Ok(()));
    for peak in [0, 71 * 51] {
        for (executor, workers) in EXECUTORS.into_iter().zip([1, 1, 2, 3, 8]) {
            let bytes = Demand::new(200).workers(workers).peak_buffers(peak).bytes::<Script>();
            let error =
                run_and_compare(executor.of(&model).memory_bytes(bytes), &model, 9.0).unwrap_err();
            assert!(matches!(failure(&error).cause, Cause::Model(_)), "{error}");
        }
    }
}

#[test]
fn a_sink_that_refuses_the_record_of_an_init_is_reported_in_any_arena() {
    let _watchdog = Watchdog::start();
    let start = |context: &mut Cx| {
        context.emit(context.lp().0.into());
        (0..50).for_each(|_| context.schedule(1.0, note(0)));
        Ok(())
    };
    let model = Script::new(200, start, |_, _, _| Ok(()));
    for (executor, workers) in EXECUTORS.into_iter().zip([1, 1, 2, 3, 8]) {
        let bytes = Demand::new(200).workers(workers).peak_buffers(0).bytes::<Script>();
        let mut offered = Vec::new();
        let simulation = executor.of(&model).memory_bytes(bytes).output(|_, lp| {
            offered.push(lp);
            if lp == 150 { Err(io::Error::from(io::ErrorKind::BrokenPipe)) } else { Ok(()) }
        });
        let error = simulation.run().unwrap_err();
        assert!(matches!(error, Error::Output(_)), "{error}");
        assert!(offered.into_iter().eq(0..=150));
    }
}
