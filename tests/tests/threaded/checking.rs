//! The checking mode finds planted bugs, and names their LP and event.

use crate::compare::{agree, failure, on_threads};
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, DefaultHasher};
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

/// What a checkpoint would lose.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Loss {
    /// Only a count that nothing reads, what blocking I/O has read, and records that are not delayed.
    Nothing,
    OrderInInit,
    OrderInState,
    OrderInMessage,
    RandomOrder,
    SkippedInState,
    SkippedInMessage,
    FailsWithoutSkipped,
    UnreadableMessage,
    UnreadableDelayedRecord,
}

type FixedMap = HashMap<u64, u64, BuildHasherDefault<DefaultHasher>>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Luggage {
    sum: u64,
    fixed: FixedMap,
    random: HashSet<u64>,
    #[serde(skip)]
    skipped: u64,
}

/// Postcard cannot read it unless it has a value.
#[derive(Clone, Serialize, Deserialize)]
struct Sparse {
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<u8>,
}

/// It has more room than one that is read back, and so another order.
fn roomy_map() -> FixedMap {
    let mut map = FixedMap::with_capacity_and_hasher(1000, Default::default());
    map.extend((0..20).map(|key| (key, key)));
    map
}

/// The same token, and the loss is at the same event. That of time 3 is blocking I/O.
impl Model for Loss {
    type Time = u64;
    type State = Luggage;
    type Message = (Luggage, Sparse);
    type Output = Sparse;

    fn lp_count(&self) -> u32 {
        4
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Luggage, ModelError> {
        if context.lp() == LpId(0) {
            context.schedule(0, (Luggage::default(), Sparse { value: Some(0) }));
        }
        let strikes = *self == Self::OrderInInit && context.lp() == LpId(2);
        let fixed = if strikes { roomy_map() } else { FixedMap::default() };
        Ok(Luggage { fixed, random: [0].into(), ..Luggage::default() })
    }

    fn blocking_io(
        &self,
        _: &Luggage,
        (read, _): &mut Self::Message,
        _: valleywarp::Moment<u64>,
    ) -> Result<(), ModelError> {
        read.skipped = 7;
        Ok(())
    }

    fn handle(
        &self,
        state: &mut Luggage,
        (got, _): &Self::Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let (mut sent, mut value) = (Luggage { skipped: 1, ..Luggage::default() }, Some(0));
        match if context.now() == 6 { *self } else { Self::Nothing } {
            Self::OrderInState => state.fixed = roomy_map(),
            Self::OrderInMessage => sent.fixed = roomy_map(),
            Self::RandomOrder => state.random.extend(1..20),
            Self::SkippedInState => state.sum += state.skipped,
            Self::SkippedInMessage => sent.sum = got.skipped,
            Self::FailsWithoutSkipped => assert!(state.skipped > 0),
            Self::UnreadableMessage => value = None,
            Self::UnreadableDelayedRecord => context.emit_after(1, Sparse { value: None }),
            Self::Nothing | Self::OrderInInit => {}
        }
        state.sum += context.rng().bits() >> 32;
        state.skipped += 1;
        context.emit(Sparse { value: None });
        let (next, message) = (LpId((context.lp().0 + 1) % 4), (sent, Sparse { value }));
        match context.now() {
            2 => context.send_blocking(next, 1, message),
            3 => {
                state.sum += got.skipped;
                context.send(next, 1, message);
            }
            _ => context.send(next, 1, message),
        }
        Ok(())
    }
}

#[test]
fn what_a_restore_would_change_is_found_at_its_lp_and_event() {
    let _watchdog = Watchdog::start();
    for (loss, expected) in [
        (Loss::OrderInInit, Flaw::StateChangedByRestore),
        (Loss::OrderInState, Flaw::StateChangedByRestore),
        (Loss::OrderInMessage, Flaw::MessageChangedByRestore),
        (Loss::RandomOrder, Flaw::RandomOrder),
        (Loss::SkippedInState, Flaw::DifferentAfterRestore),
        (Loss::SkippedInMessage, Flaw::DifferentAfterRestore),
        (Loss::FailsWithoutSkipped, Flaw::DifferentAfterRestore),
        (Loss::UnreadableMessage, Flaw::MessageChangedByRestore),
        (Loss::UnreadableDelayedRecord, Flaw::MessageChangedByRestore),
    ] {
        let simulation = || on_threads(&loss, 1).output(|_, _| Ok(())).end(10);
        let Err(error) = simulation().checking_restores().run() else {
            panic!("{loss:?} goes unnoticed")
        };
        let cause = failure(&error).cause;
        assert!(matches!(cause, Cause::NotRepeatable { flaw, .. } if flaw == expected), "{error}");
        let place = match loss {
            Loss::OrderInInit => "LP 2 at time 0: the model is not repeatable at its init",
            _ => "LP 2 at time 6: the model is not repeatable at event 7, sent by LP 1",
        };
        assert!(error.to_string().starts_with(place), "{error}");
        // Only that one shows without a restore.
        assert_eq!(simulation().checking().run().is_err(), loss == Loss::RandomOrder, "{loss:?}");
    }
}

#[test]
fn what_a_restore_loses_without_harm_passes_with_the_usual_result() {
    let _watchdog = Watchdog::start();
    let simulation = || on_threads(&Loss::Nothing, 1).output(|_, _| Ok(())).end(10);
    let [checked, plain] =
        [simulation().checking_restores(), simulation().sequential()].map(|it| it.run().unwrap());
    assert_eq!(checked.states, plain.states);
    assert_eq!(checked.summary.counters.committed_events(), 10);
}
