//! PHOLD (Fujimoto, *Performance of Time Warp under Synthetic Workloads*): a fixed population of
//! messages, each of which is passed on after a random delay.

use crate::bundled::{Bundled, Merge};
use crate::history::{folded, word};
use crate::measure::mean;
use crate::parameter::{
    MOST_LPS, PROBABILITY, ParameterError, check, check_given, most_events_each,
};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, LpId, Model, ModelError};

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The number of LPs.
    pub lps: u32,
    /// The messages that each starts with.
    pub start_events: u32,
    /// The chance that a message goes to an LP drawn from all, and not to the sender itself.
    pub remote: f64,
    /// The delay is this plus an exponential of mean `1 - lookahead`.
    pub lookahead: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { lps: 65_536, start_events: 1, remote: 0.25, lookahead: 0.1 }
    }
}

/// The PHOLD benchmark: each event sends one message, so their number never changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Phold(Parameters);

/// One LP's state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// How many events it has handled.
    pub handled: u64,
    /// A hash of their times and contents, in order.
    pub history: u64,
}

/// A token. Its high half starts as the LP that made it, and it goes up by one at each hop.
pub type Message = u64;

/// The record that an LP outputs when it passes a message on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The token's high half: the LP that made it.
    pub origin: u32,
    /// Its low half: its number at that LP, plus its hops.
    pub count: u32,
    /// Where it goes next.
    pub to: LpId,
}

impl Phold {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { lps, start_events, remote, lookahead } = parameters;
        check("lps", lps, 1..=MOST_LPS)?;
        check_given("start-events", start_events, 0..=most_events_each(lps), "number of LPs")?;
        check("remote", remote, PROBABILITY)?;
        check("lookahead", lookahead, 0.0..=1.0)?;
        Ok(Self(parameters))
    }

    #[inline]
    fn pass_on(&self, to: LpId, token: u64, context: &mut Context<Self>) {
        let delay = self.0.lookahead + context.rng().exponential(1.0 - self.0.lookahead);
        context.send(to, delay, token);
    }
}

impl Model for Phold {
    type Time = f64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.0.lps
    }

    fn lookahead(&self) -> f64 {
        self.0.lookahead
    }

    #[inline]
    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        for token in 0..self.0.start_events {
            self.pass_on(context.lp(), word(context.lp().0, token), context);
        }
        Ok(State::default())
    }

    #[inline]
    fn handle(
        &self,
        state: &mut State,
        &token: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        state.handled += 1;
        state.history = folded(state.history, context.now().to_bits(), [token]);
        let to = if context.rng().chance(self.0.remote) {
            LpId(context.rng().below(self.0.lps))
        } else {
            context.lp()
        };
        context.emit(Output { origin: (token >> 32) as u32, count: token as u32, to });
        self.pass_on(to, token.wrapping_add(1), context);
        Ok(())
    }
}

/// Totals over some LPs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    handled: u64,
    most_handled: u64,
}

impl Merge for Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            handled: self.handled + other.handled,
            most_handled: self.most_handled.max(other.most_handled),
        }
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The events that all LPs handled.
    pub handled_events: u64,
    /// Those of the average LP.
    pub mean_events_per_lp: f64,
    /// Those of the busiest LP.
    pub max_events_per_lp: u64,
    /// The time between two hops of a message, which tends to 1.
    pub mean_delay: f64,
}

impl Bundled for Phold {
    const NAME: &'static str = "phold";
    const DEFAULT_END: f64 = 400.0;
    type Tally = Tally;
    type Statistics = Statistics;

    fn tally_one(&self, state: &State) -> Tally {
        Tally { handled: state.handled, most_handled: state.handled }
    }

    fn statistics_of(&self, tally: Tally, end: f64) -> Statistics {
        let (lps, handled) = (f64::from(self.0.lps), tally.handled as f64);
        Statistics {
            handled_events: tally.handled,
            mean_events_per_lp: handled / lps,
            max_events_per_lp: tally.most_handled,
            mean_delay: mean(lps * f64::from(self.0.start_events) * end, handled),
        }
    }
}
