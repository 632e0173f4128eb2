//! Runs that share a stop handle, and a process's cores.

use crate::compare::on_threads;
use crate::script::{Cx, Script, note};
use std::time::Duration;
use valleywarp::{Pinning, StopHandle, StopReason};
use valleywarp_tests::Watchdog;

#[test]
fn a_request_interrupts_each_started_run_once() {
    let _watchdog = Watchdog::start();
    let (model, stop) = (Script::wandering(8, |_, _| Ok(())), StopHandle::new());
    let start = || on_threads(&model, 2).stop_handle(&stop).end(5000.0).start().unwrap();
    let mut runs = [start(), start()];
    stop.stop();
    for run in &mut runs {
        assert_eq!(run.advance().unwrap().stop_reason, StopReason::Interrupted);
        assert_eq!(run.advance().unwrap().stop_reason, StopReason::EndTime);
        assert!(!stop.is_stopping());
    }
    assert_eq!(start().advance().unwrap().stop_reason, StopReason::EndTime);
}

#[test]
fn a_time_limit_stops_only_its_own_run() {
    let _watchdog = Watchdog::start();
    let (model, stop) = (Script::wandering(8, |_, _| Ok(())), StopHandle::new());
    let endless = || on_threads(&model, 1).stop_handle(&stop);
    std::thread::scope(|scope| {
        let mut run = endless().start().unwrap();
        let other = scope.spawn(move || run.advance().unwrap().stop_reason);
        for _ in 0..5 {
            let limited = endless().time_limit(Duration::from_millis(5)).run().unwrap();
            assert_eq!(limited.summary.stop_reason, StopReason::Interrupted);
        }
        let has_ended_early = other.is_finished();
        stop.stop();
        assert_eq!((has_ended_early, other.join().unwrap()), (false, StopReason::Interrupted));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn what_callbacks_and_blocking_io_start_is_not_pinned() {
    fn allowed_cpus() -> String {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap().into()
    }
    let _watchdog = Watchdog::start();
    let all = allowed_cpus();
    let (seen, places) = std::sync::mpsc::channel();
    let look =
        move |place| seen.send((place, std::thread::spawn(allowed_cpus).join().unwrap())).unwrap();
    let [in_io, in_handler] = [look.clone(), look.clone()];
    let start = |context: &mut Cx| {
        context.send_blocking(valleywarp::LpId(1), 1.0, note(0));
        Ok(())
    };
    let mut model = Script::new(2, start, move |_, _, context| {
        in_handler("handler");
        context.emit(0);
        Ok(())
    });
    model.read = Box::new(move |_, _, _| {
        in_io("blocking I/O");
        Ok(())
    });
    let sink = |_, _| {
        look("sink");
        Ok(())
    };
    on_threads(&model, 2)
        .pinning(Pinning::Automatic)
        .output(sink)
        .on_gvt(|_| look("GVT"))
        .run()
        .unwrap();
    let places: Vec<_> = places.try_iter().collect();
    assert_eq!(
        places.iter().map(|(place, _)| place).collect::<std::collections::BTreeSet<_>>().len(),
        4
    );
    for (place, cpus) in places {
        let is_pinned = place == "handler" && valleywarp::default_threads() >= 2;
        assert_eq!(cpus != all, is_pinned, "{place}");
    }
}
