//! Records are formatted on the threads that made them, and reach the sink in order.

use crate::compare::{EXECUTORS, on_threads};
use crate::script::Script;
use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::Mutex;
use valleywarp::{Moment, Simulation};
use valleywarp_tests::Watchdog;

const END: f64 = 600.0;

fn chatty() -> Script {
    Script::wandering(32, |state, context| {
        context.emit(state.hash);
        context.emit_after(2.0, state.handled);
        Ok(())
    })
}

fn line(moment: Moment<f64>, record: &u64, text: &mut Vec<u8>) -> io::Result<()> {
    writeln!(text, "{} {} {record}", moment.time, moment.lp)
}

/// All that the sink got, and the run's error.
fn written(
    simulation: Simulation<'_, Script>,
    format: impl Fn(Moment<f64>, &u64, &mut Vec<u8>) -> io::Result<()> + Copy + Send + 'static,
) -> (Vec<u8>, Option<String>) {
    let (sender, texts) = std::sync::mpsc::channel();
    let sink = move |moment, record, text: &[u8]| {
        let mut own = Vec::new();
        line(moment, &record, &mut own)?;
        assert_eq!(own, text, "a record came with the text of another");
        sender.send(own).map_err(io::Error::other)
    };
    let error = simulation.end(END).formatted_output(move || format, sink).run().err();
    (texts.try_iter().flatten().collect(), error.map(|error| error.to_string()))
}

#[test]
fn the_text_is_that_of_a_plain_sink() {
    let _watchdog = Watchdog::start();
    let (model, mut expected) = (chatty(), Vec::new());
    let plain = on_threads(&model, 1).sequential().end(END);
    plain.output(|moment, record| line(moment, &record, &mut expected)).run().unwrap();
    assert!(expected.len() > 500_000);
    for executor in EXECUTORS {
        assert!(written(executor.of(&model), line) == (expected.clone(), None));
    }
}

#[test]
fn every_thread_formats() {
    let _watchdog = Watchdog::start();
    let (model, threads) = (chatty(), Mutex::new(HashSet::new()));
    let format = |_: Moment<f64>, _: &u64, _: &mut Vec<u8>| {
        threads.lock().unwrap().insert(std::thread::current().id());
        Ok(())
    };
    on_threads(&model, 3).end(50.0).formatted_output(|| format, |_, _, _| Ok(())).run().unwrap();
    assert_eq!(threads.lock().unwrap().len(), 3);
}

#[test]
fn a_formatters_panic_comes_after_all_earlier_records() {
    let _watchdog = Watchdog::start();
    let model = chatty();
    let brittle = |moment: Moment<f64>, record: &u64, text: &mut Vec<u8>| {
        assert!(text.is_empty() && (*record, moment.lp.0) != (300, 31), "planted");
        line(moment, record, text)
    };
    let (expected, _) = written(on_threads(&model, 1).sequential(), brittle);
    assert!(expected.len() > 100_000);
    for executor in EXECUTORS {
        let (text, error) = written(executor.of(&model), brittle);
        assert!(text == expected && error.is_some_and(|error| error.ends_with("planted")));
    }
}

#[test]
fn a_formatters_error_ends_the_output_at_the_first_record_that_has_one() {
    let _watchdog = Watchdog::start();
    let model = chatty();
    let picky = |moment: Moment<f64>, record: &u64, text: &mut Vec<u8>| {
        line(moment, record, text)?;
        if *record == 300 { Err(io::Error::other(format!("LP {}", moment.lp))) } else { Ok(()) }
    };
    let expected = written(on_threads(&model, 1).sequential(), picky);
    assert!(expected.0.len() > 100_000 && expected.1.as_ref().is_some_and(|e| e.contains("LP ")));
    for executor in EXECUTORS {
        assert!(written(executor.of(&model), picky) == expected);
    }
}
