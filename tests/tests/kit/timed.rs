//! Timers, priorities and multicast, on a model made of closures.

use serde::Serialize;
use std::collections::BTreeSet;
use valleywarp::prelude::*;
use valleywarp::{Cause, Error, Misuse, Outcome, Pinning, StopReason, TimeBarrier};
use valleywarp_tests::Watchdog;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
struct State {
    timer: Timer,
    clock: Periodic<u64>,
    seen: Vec<u64>,
}

#[derive(Clone, Serialize)]
struct Message {
    word: u64,
    priority: u8,
    payload: Option<Shared<Vec<u8>>>,
}

fn word(word: u64) -> Message {
    ranked(0, word)
}

fn ranked(priority: u8, word: u64) -> Message {
    Message { word, priority, payload: None }
}

type Cx<'c> = Context<'c, Timed>;
type Handler = dyn Fn(&mut State, Option<&Message>, &mut Cx) + Sync;

/// Its one closure gets no message in `init`.
struct Timed(u32, Box<Handler>);

fn timed(
    lps: u32,
    handler: impl Fn(&mut State, Option<&Message>, &mut Cx) + Sync + 'static,
) -> Timed {
    Timed(lps, Box::new(handler))
}

impl Model for Timed {
    type Time = u64;
    type State = State;
    type Message = Message;
    type Output = ();

    const HAS_TIMERS: bool = true;
    const PRIORITIES: u8 = 3;

    fn priority(message: &Message) -> Priority {
        Priority(message.priority)
    }

    fn lp_count(&self) -> u32 {
        self.0
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        let mut state = State::default();
        self.1(&mut state, None, context);
        Ok(state)
    }

    fn handle(
        &self,
        state: &mut State,
        message: &Message,
        context: &mut Cx,
    ) -> Result<(), ModelError> {
        self.1(state, Some(message), context);
        Ok(())
    }
}

/// Sequentially, and on two threads, which have to agree.
fn both(model: &Timed) -> [Outcome<Timed>; 2] {
    let _watchdog = Watchdog::start();
    let simulation = || Simulation::new(model).memory_bytes(64 << 20).pinning(Pinning::Off);
    let runs = [simulation().sequential(), simulation().threads(2)].map(|it| it.run().unwrap());
    assert_eq!(runs[0].states, runs[1].states);
    runs
}

fn seen_by_first(model: &Timed) -> Vec<u64> {
    let [checked, _] = both(model);
    assert_eq!(Simulation::new(model).checking().run().unwrap().states, checked.states);
    checked.states[0].seen.clone()
}

#[test]
fn time_outs_that_are_armed_again_at_each_tick_leave_nothing_behind() {
    const LPS: u32 = 1000;
    const LAST_TICK: u64 = 1200;
    let model = timed(LPS, |state, message, context| {
        assert!(message.is_none_or(|message| message.word == 0), "a dead timer was handled");
        if context.now() < LAST_TICK {
            context.arm(&mut state.timer, 1000, word(1));
            context.schedule(1, word(0));
        } else {
            context.cancel(&mut state.timer);
        }
    });
    for Outcome { summary, statistics, .. } in both(&model) {
        assert_eq!((summary.stop_reason, summary.committed_time), (StopReason::Drained, LAST_TICK));
        assert_eq!(summary.counters.committed_events(), u64::from(LPS) * LAST_TICK);
        let peaks = statistics.workers.iter().map(|worker| worker.counters.peak_pending_events);
        assert!(peaks.sum::<u64>() < 10 * u64::from(LPS), "{:?}", summary.counters);
    }
}

#[test]
fn at_the_instant_of_expiry_a_timer_can_be_cancelled_and_armed_again() {
    let model = timed(1, |state, message, context| {
        state.seen.extend(message.map(|message| 100 * context.now() + message.word));
        match (message.map(|message| message.word), context.now()) {
            (None, _) => {
                context.arm(&mut state.timer, 5, ranked(1, 9));
                context.multicast([0, 0], 5, word(1));
                context.schedule(8, ranked(2, 2));
            }
            // Both come before the timer that is due now, and the second replaces the first's.
            (Some(1), _) => context.arm(&mut state.timer, 0, ranked(1, 3)),
            (Some(3), 5) => context.arm(&mut state.timer, 3, word(3)),
            // It has been handled by now.
            (Some(2), _) => context.cancel(&mut state.timer),
            _ => assert_eq!(context.deadline(&state.timer), Some(8)),
        }
    });
    assert_eq!(seen_by_first(&model), [501, 501, 503, 803, 802]);
}

#[test]
fn a_periodic_timer_repeats_until_it_is_stopped() {
    let model = timed(1, |state, message, context| match message.map(|message| message.word) {
        None => {
            state.clock.start(context, 2, 5, ranked(1, 0));
            context.schedule(17, word(1));
        }
        Some(0) => {
            state.seen.push(context.now());
            state.clock.repeat(context, ranked(1, 0));
        }
        Some(_) => state.clock.stop(context),
    });
    assert_eq!(seen_by_first(&model), [2, 7, 12]);
}

#[test]
fn priorities_give_one_order_however_the_lps_are_numbered() {
    const DEPARTURE: u64 = 0;
    const ARRIVAL: u64 = 1;
    const SUMMARY: u64 = 2;
    let mut orders = BTreeSet::new();
    for numbering in 0..24 {
        let mut left = vec![0, 1, 2, 3];
        let [queue, departures, arrivals, clock] = [(1, 4), (4, 3), (12, 2), (24, 1)]
            .map(|(unit, choices)| LpId(left.remove(numbering / unit % choices)));
        let model = timed(4, move |state, message, context| match message.map(|it| it.word) {
            None if context.lp() == departures => context.send(queue, 5, ranked(0, DEPARTURE)),
            None if context.lp() == arrivals => context.send(queue, 5, ranked(1, ARRIVAL)),
            None if context.lp() == clock => context.send(queue, 5, ranked(2, SUMMARY)),
            None => {}
            Some(word @ (DEPARTURE | ARRIVAL | SUMMARY | 3)) => {
                state.seen.push(word);
                // Each of the two ends in a 3: one after a long chain, and one that is caused too late.
                match word {
                    ARRIVAL => context.send(clock, 0, ranked(1, 60)),
                    SUMMARY => context.send(arrivals, 0, ranked(0, 4)),
                    _ => {}
                }
            }
            Some(hops) => {
                let to = if hops == 4 { queue } else { LpId(hops as u32 % 4) };
                context.send(to, 0, ranked(hops as u8 % 2, hops - 1));
            }
        });
        orders.insert(both(&model)[1].states[queue.index()].seen.clone());
    }
    assert_eq!(orders, BTreeSet::from([vec![DEPARTURE, ARRIVAL, 3, SUMMARY, 3]]));
}

#[test]
fn a_multicast_is_that_many_sends_of_one_payload() {
    let broadcast = |is_multicast| {
        timed(3000, move |state, message, context| match message {
            None if context.lp() == LpId(0) => {
                let message = Message { payload: Some(Shared::new(vec![7; 1024])), ..word(0) };
                if is_multicast {
                    context.multicast(0..3000, 1, message.clone());
                    context.multicast([LpId(5), LpId(5)].as_slice(), 1, message);
                } else {
                    (0..3000)
                        .chain([5, 5])
                        .for_each(|lp| context.send(LpId(lp), 1, message.clone()));
                }
            }
            None => {}
            Some(message) => state.seen.extend(message.payload.iter().map(|it| it.as_ptr() as u64)),
        })
    };
    let [counts, expected] = [true, false].map(|is_multicast| {
        let states = Simulation::new(&broadcast(is_multicast)).threads(2).run().unwrap().states;
        let places: BTreeSet<_> = states.iter().flat_map(|state| &state.seen).collect();
        assert_eq!(places.len(), 1);
        states.iter().map(|state| state.seen.len()).collect::<Vec<_>>()
    });
    assert_eq!((counts[4], counts[5], &counts), (1, 3, &expected));
}

#[test]
fn mistakes_name_their_cure() {
    let cause = |model: Timed| {
        let error: Error = Simulation::new(&model).sequential().run().unwrap_err();
        error.run_error().unwrap().cause.clone()
    };
    let unknown = cause(timed(1, |_, _, context| context.schedule(1, ranked(3, 0))));
    assert_eq!(unknown, Cause::Misuse(Misuse::UnknownPriority(3)));

    let armed = timed(1, |state, message, context| {
        if message.is_none() {
            context.arm(&mut state.timer, 9, word(0));
        }
    });
    let timer = Simulation::new(&armed).run().unwrap().states[0].timer;
    let foreign = cause(timed(2, move |_, _, context| context.cancel(&mut timer.clone())));
    assert_eq!(foreign, Cause::Misuse(Misuse::ForeignTimer(LpId(0))));

    let mut run = Simulation::new(&armed).start().unwrap();
    let error = run.inject(LpId(0), 1, ranked(3, 0)).unwrap_err();
    assert!(error.to_string().contains("an event's priority must be below"), "{error}");
}

#[test]
fn a_cancelled_timer_beyond_the_time_barrier_keeps_no_run_going() {
    let _watchdog = Watchdog::start();
    let model = timed(1, |state, message, context| match message {
        None => {
            context.arm(&mut state.timer, 500, word(0));
            context.schedule(5, word(1));
        }
        Some(_) => context.cancel(&mut state.timer),
    });
    let held = || Simulation::new(&model).time_barrier(&TimeBarrier::new(100));
    for simulation in [held().sequential(), held().threads(2)] {
        let summary = simulation.run().unwrap().summary;
        assert_eq!((summary.stop_reason, summary.committed_time), (StopReason::Drained, 5));
    }
}

#[test]
fn a_multicast_ends_at_the_first_lp_that_does_not_exist() {
    let _watchdog = Watchdog::start();
    let model = timed(2, |_, _, context| context.multicast((0..9).cycle(), 1, word(0)));
    let error = Simulation::new(&model).sequential().run().unwrap_err();
    assert_eq!(error.run_error().unwrap().cause, Cause::Misuse(Misuse::UnknownLp(LpId(2))));
}
