use super::*;

fn at(time: u64) -> Key {
    Key { sender: 3, sequence: 9, depth: 1, ..Key::start_of(Ordinal(time)) }
}

fn running(end: u64) -> Lifecycle {
    let mut life = Lifecycle::new(Ordinal(end));
    life.start();
    assert_eq!(life.on_gvt(at(1), StopCauses::default()), None);
    life
}

fn interrupt(interrupt: Interrupt) -> StopCauses {
    StopCauses { interrupt: Some(interrupt), ..StopCauses::default() }
}

#[test]
fn a_failure_comes_before_a_stop_request_and_that_before_an_interrupt() {
    let mut causes = interrupt(Interrupt::AtOnce);
    let ending = |causes| running(10).on_gvt(at(5), causes).map(|ending| (ending.kind, ending.cut));
    assert_eq!(ending(causes), Some((EndingKind::InterruptedAtOnce, at(5))));
    causes.is_requested = true;
    assert_eq!(ending(causes), Some((EndingKind::Requested, at(5).successor())));
    causes.has_failed = true;
    assert_eq!(ending(causes), Some((EndingKind::Failed, at(5))));
}

#[test]
fn an_interrupt_waits_for_the_inits_and_for_the_events_of_its_time() {
    let mut life = Lifecycle::new(Ordinal(10));
    life.start();
    assert_eq!(life.on_gvt(Key::ZERO, interrupt(Interrupt::AtOnce)), None);
    assert_eq!(life.on_gvt(at(5), interrupt(Interrupt::AfterThisTime)), None);
    assert_eq!(life.time_limit(), Ordinal(6));
    let ending = life.on_gvt(at(8), StopCauses::default());
    assert_eq!(
        ending,
        Some(Ending { cut: Key::cut_at(Ordinal(6)), kind: EndingKind::Interrupted })
    );
}

#[test]
fn a_resumed_run_waits_for_the_barrier_which_may_then_hold_the_first_event() {
    let mut life = running(10);
    assert_eq!(life.on_gvt(at(12), StopCauses::default()).unwrap().kind, EndingKind::EndTime);
    assert!(!life.is_active() && !life.is_done());
    life.complete_wind_down();
    assert!(life.is_done());
    life.resume(Ordinal(20), Ordinal(10));
    assert_eq!(life.time_limit(), Ordinal::ZERO);
    assert!(life.follow_barrier(Some(Ordinal(4)), at(12)));
    assert_eq!(life.time_limit(), Ordinal(10));
}

#[test]
fn the_barrier_comes_back_no_further_than_just_after_gvt() {
    let mut life = running(10);
    assert!(life.follow_barrier(Some(Ordinal(2)), at(5)));
    assert_eq!(life.time_limit(), Ordinal(6));
    assert!(!life.follow_barrier(Some(Ordinal(8)), at(5)));
    assert_eq!(life.time_limit(), Ordinal(8));
}

#[test]
fn a_failure_that_an_interrupt_overtakes_outlasts_the_pause() {
    let mut life = running(10);
    let time = crate::types::TimeValue::Ticks(5);
    life.fail(RunError { lp: None, time, cause: crate::types::Cause::OutputClosed });
    assert!(life.on_gvt(at(5), interrupt(Interrupt::AtOnce)).is_some());
    life.complete_wind_down();
    life.resume(Ordinal(10), Ordinal(6));
    assert!(life.has_failed() && !life.is_active());
}

#[test]
fn a_finished_run_stays_finished_if_it_is_abandoned() {
    let mut life = running(10);
    life.on_gvt(at(10), StopCauses::default());
    life.complete_wind_down();
    life.finish();
    life.abort(at(10), EndingKind::Failed);
    assert!(life.is_finished());
}
