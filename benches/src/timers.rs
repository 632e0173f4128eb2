//! Timers against counting and ignoring, and a multicast against as many sends.
//!
//! ```sh
//! cargo run --release -p valleywarp-benches --bin timers
//! ```

use std::time::Duration;
use valleywarp::prelude::*;
use valleywarp::{Error, Outcome};

const PASSES: usize = 5;
const TIME_OUT: u64 = 1000;
const LAST_TICK: u64 = 5000;

#[derive(Clone, Copy, Debug)]
enum Bench {
    /// 1,000 LPs arm a time-out anew at each tick.
    Timers,
    /// The same with plain messages, which are ignored when they come.
    Ignored,
    /// One LP sends 1 KiB to a million.
    Multicast,
    Sends,
}

#[derive(Clone)]
enum Message {
    Tick,
    TimeOut,
    News(Shared<[u8; 1024]>),
}

impl Model for Bench {
    type Time = u64;
    type State = (Timer, u8);
    type Message = Message;
    type Output = ();

    const HAS_TIMERS: bool = true;

    fn lp_count(&self) -> u32 {
        if matches!(self, Self::Timers | Self::Ignored) { 1000 } else { 1_000_000 }
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
        if matches!(self, Self::Timers | Self::Ignored) || context.lp() == LpId(0) {
            context.schedule(0, Message::Tick);
        }
        Ok(Default::default())
    }

    fn handle(
        &self,
        (timer, heard): &mut Self::State,
        message: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let (all, news) = (0..self.lp_count(), || Message::News(Shared::new([7; 1024])));
        match (message, self) {
            (Message::News(news), _) => *heard = news[0],
            (Message::TimeOut, _) => {}
            (Message::Tick, Self::Multicast) => context.multicast(all, 1, news()),
            (Message::Tick, Self::Sends) => {
                let news = news();
                all.for_each(|lp| context.send(LpId(lp), 1, news.clone()));
            }
            (Message::Tick, _) if context.now() == LAST_TICK => context.cancel(timer),
            (Message::Tick, _) => {
                context.schedule(1, Message::Tick);
                match self {
                    Self::Timers => context.arm(timer, TIME_OUT, Message::TimeOut),
                    _ => context.schedule(TIME_OUT, Message::TimeOut),
                }
            }
        }
        Ok(())
    }
}

/// The wall time, the time at which it drained, and its buffers.
fn run(bench: Bench, is_sequential: bool) -> Result<(Duration, u64, u64), Error> {
    let simulation = Simulation::new(&bench);
    let simulation = if is_sequential { simulation.sequential() } else { simulation };
    let Outcome { summary, statistics, .. } = simulation.run()?;
    Ok((statistics.wall_time, summary.committed_time, summary.counters.buffers_touched))
}

fn main() -> Result<(), Error> {
    for pair in [[Bench::Timers, Bench::Ignored], [Bench::Multicast, Bench::Sends]] {
        for (executor, is_sequential) in [("sequential", true), ("no settings", false)] {
            let mut runs = [Vec::new(), Vec::new()];
            for turn in 0..2 * PASSES {
                runs[turn % 2].push(run(pair[turn % 2], is_sequential)?);
            }
            for (bench, mut runs) in pair.into_iter().zip(runs) {
                runs.sort();
                let (time, end, buffers) = runs[PASSES / 2];
                println!("{bench:?}, {executor}: {time:.2?}, drained at {end}, {buffers} buffers");
            }
        }
    }
    Ok(())
}
