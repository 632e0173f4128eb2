//! Rounding does not add up in a periodic timer, or in a level.

use serde::{Deserialize, Serialize};
use valleywarp::prelude::*;
use valleywarp_tests::Watchdog;

/// At each tick, the level rises by a tenth, and a large amount comes and goes.
struct Clock {
    period: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct State {
    clock: Periodic<f64>,
    ticks: u64,
    level: TimeWeighted,
    nanoseconds: Tally,
}

impl Model for Clock {
    type Time = f64;
    type State = State;
    type Message = ();
    type Output = ();

    const HAS_TIMERS: bool = true;

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        let mut state = State::default();
        state.clock.start(context, 0.0, self.period, ());
        Ok(state)
    }

    fn handle(
        &self,
        state: &mut State,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        state.clock.repeat(context, ());
        [1e15, 0.1, -1e15].into_iter().for_each(|change| state.level.add(context, change));
        state.nanoseconds.record(context, 1e15 + (state.ticks % 2) as f64);
        state.ticks += 1;
        Ok(())
    }
}

fn simulation(model: &Clock) -> Simulation<'_, Clock> {
    Simulation::new(model).memory_bytes(1 << 20)
}

#[test]
fn each_sample_at_the_same_period_has_one_tick_more() {
    let _watchdog = Watchdog::start();
    for period in [0.1, 0.7, 1.0 / 3.0] {
        let (model, mut ticks) = (Clock { period }, Vec::new());
        let mut run = simulation(&model).sequential().end(period.multiple(1000)).start().unwrap();
        let times = (1..).map(|count| period.multiple(count));
        run.advance_with_samples(times, |run, _| ticks.push(run.states().next().unwrap().ticks))
            .unwrap();
        assert!(ticks.into_iter().eq(1..=1000), "{period}");
    }
}

#[test]
fn a_restored_run_keeps_every_digit() {
    let _watchdog = Watchdog::start();
    let (model, mut checkpoint) = (Clock { period: 0.1 }, Vec::new());
    let mut first = simulation(&model).threads(2).end(1.0).start().unwrap();
    first.advance().unwrap();
    assert!(first.states().all(|state| state.ticks == 10));
    first.save(&mut checkpoint).unwrap();
    let mut second = simulation(&model).threads(2).end(100.0).restore(&checkpoint[..]).unwrap();
    second.advance().unwrap();
    let states = second.into_outcome().unwrap().states;
    assert_eq!(states, simulation(&model).checking_restores().end(100.0).run().unwrap().states);

    let State { ticks, level, nanoseconds, .. } = &states[0];
    assert_eq!(*ticks, 1000);
    for (found, exact) in [
        (level.level(), 100.0),
        (level.integral(100.0), 5005.0),
        (nanoseconds.variance().unwrap(), 250.0 / 999.0),
    ] {
        assert!((found / exact - 1.0).abs() < 1e-12, "{found}, and not {exact}");
    }
}
