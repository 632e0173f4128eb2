//! The checking mode finds planted bugs, and names their LP and event.

use crate::compare::{agree, failure, on_threads};
use serde::Serialize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use valleywarp::{Cause, Context, Flaw, Incremental, Init, LpId, Model, ModelError, Store};
use valleywarp_tests::Watchdog;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bug {
    None,
    GlobalInInit,
    GlobalInState,
    GlobalInMessage,
    GlobalInDraws,
    GlobalInError,
    SharedByClone,
    WrongInverse,
    ChangedMessage,
}

/// The inverse of a change to 13 is wrong.
#[derive(Serialize)]
struct Unlucky(u64);

impl Store for Unlucky {
    type Change = u64;

    fn apply(&mut self, value: u64) -> Result<u64, ModelError> {
        Ok(std::mem::replace(&mut self.0, value) + u64::from(value == 13))
    }
}

/// A token goes round four LPs, and the bug strikes at time 6: the seventh event, at LP 2.
struct Planted<'c> {
    bug: Bug,
    global: &'c AtomicU64,
}

impl<'c> Model for Planted<'c> {
    type Time = u64;
    type State = Incremental<(u64, Option<&'c AtomicU64>), Unlucky>;
    type Message = AtomicU64;
    type Output = ();

    fn lp_count(&self) -> u32 {
        4
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
        if context.lp() == LpId(0) {
            context.schedule(0, 0.into());
        }
        let strikes = self.bug == Bug::GlobalInInit && context.lp() == LpId(2);
        let value = if strikes { self.global.fetch_add(1, Relaxed) } else { 0 };
        let shared = (self.bug == Bug::SharedByClone).then_some(self.global);
        Ok(Incremental::new(context, (value, shared), Unlucky(0)))
    }

    fn handle(
        &self,
        state: &mut Self::State,
        message: &AtomicU64,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let (hidden, mut word) = (|| self.global.fetch_add(1, Relaxed), 0);
        state.copied.0 += context.rng().bits() >> 32;
        let bug = if context.now() == 6 { self.bug } else { Bug::None };
        state.change(context, if bug == Bug::WrongInverse { 13 } else { context.now() })?;
        match bug {
            Bug::GlobalInState => state.copied.0 += hidden(),
            Bug::GlobalInMessage => word = hidden(),
            Bug::GlobalInDraws if hidden() > 0 => _ = context.rng().bits(),
            Bug::GlobalInError if hidden() > 0 => return Err(ModelError::new("not again")),
            Bug::SharedByClone => _ = hidden(),
            Bug::ChangedMessage => _ = message.fetch_add(1, Relaxed),
            _ => {}
        }
        context.send(LpId((context.lp().0 + 1) % 4), 1, word.into());
        Ok(())
    }
}

#[test]
fn each_planted_bug_is_found_at_its_lp_and_event() {
    let _watchdog = Watchdog::start();
    let cases = [
        (Bug::GlobalInInit, Flaw::DifferentState),
        (Bug::GlobalInState, Flaw::DifferentState),
        (Bug::GlobalInMessage, Flaw::DifferentEffects),
        (Bug::GlobalInDraws, Flaw::DifferentEffects),
        (Bug::GlobalInError, Flaw::DifferentEffects),
        (Bug::SharedByClone, Flaw::UnsavedChange),
        (Bug::WrongInverse, Flaw::UnsavedChange),
        (Bug::ChangedMessage, Flaw::ChangedMessage),
    ];
    for (bug, expected) in cases {
        let model = Planted { bug, global: &AtomicU64::new(0) };
        let Err(error) = on_threads(&model, 1).checking().end(10).run() else {
            panic!("{bug:?} goes unnoticed")
        };
        let cause = failure(&error).cause;
        assert!(matches!(cause, Cause::NotRepeatable { flaw, .. } if flaw == expected), "{error}");
        let place = match bug {
            Bug::GlobalInInit => "LP 2 at time 0: the model is not repeatable at its init",
            _ => "LP 2 at time 6: the model is not repeatable at event 7, sent by LP 1",
        };
        assert!(error.to_string().starts_with(place), "{error}");
    }
}

#[test]
fn a_sound_model_passes_with_its_usual_result() {
    let _watchdog = Watchdog::start();
    let model = Planted { bug: Bug::None, global: &AtomicU64::new(0) };
    assert_eq!(agree(on_threads(&model, 1).checking(), &model, 10).committed_events(), 10);
}
