//! PHOLD with the habits that slow other engines down. The habits are chosen at run time, since
//! each model type costs seconds to compile.

use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::{BadFlag, Scenario};
use serde::Serialize;
use std::marker::PhantomData;
use valleywarp::{Context, Init, LpId, Model, ModelError};

pub(crate) const NAME: &str = "stress";
pub(crate) const KIBIBYTE_NAME: &str = "stress-1kib";

const BURST: f64 = 2.0;
/// From the start of one burst to the next.
const PERIOD: f64 = 1e6;
/// Nine orders of magnitude, with a mean of 1.
const MAGNITUDES: [f64; 10] = [9.0, 9e-1, 9e-2, 9e-3, 9e-4, 9e-5, 9e-6, 9e-7, 9e-8, 9e-9];

/// The time at which bursts have lasted that long in all.
pub(crate) fn with_silences(busy_time: f64) -> f64 {
    let bursts = f64::from((busy_time / BURST) as u32);
    bursts * PERIOD + (busy_time - bursts * BURST)
}

/// A message of some size.
pub(crate) trait Payload: Copy + Send + Sync + Serialize + 'static {
    fn filled_with(token: u64) -> Self;

    fn token(&self) -> u64;
}

impl Payload for u64 {
    #[inline]
    fn filled_with(token: u64) -> Self {
        token
    }

    #[inline]
    fn token(&self) -> u64 {
        *self
    }
}

/// In rows, since serde takes no longer arrays.
pub(crate) type Kibibyte = [[u64; 32]; 4];

impl Payload for Kibibyte {
    #[inline]
    fn filled_with(token: u64) -> Self {
        [[token; 32]; 4]
    }

    #[inline]
    fn token(&self) -> u64 {
        self[0][0].midpoint(self[3][31])
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Delays {
    /// PHOLD's
    Plain,
    /// PHOLD's, times one of ten powers of ten
    Spread,
    /// PHOLD's, with a silence of a million after every 2 units of time
    Bursts,
}

/// The model of `bench cliffs` and `bench placement`; it may change in any release
#[derive(Clone, clap::Args)]
pub(crate) struct Stress<P: Payload> {
    /// The number of LPs
    #[arg(long, value_name = "N", default_value_t = 1024)]
    lps: u32,
    /// The messages that each LP starts with
    #[arg(long, value_name = "N", default_value_t = 16)]
    start_events: u32,
    /// The chance that a message goes to an LP drawn from all, and not to its sender
    #[arg(long, value_name = "P", value_parser = number, default_value_t = 0.25)]
    remote: f64,
    /// The plain delay is L + Exp(1 - L)
    #[arg(long, value_name = "L", value_parser = number, default_value_t = 0.1)]
    lookahead: f64,
    /// How delays are drawn
    #[arg(long, value_name = "NAME", default_value = "plain")]
    delays: Delays,
    /// The share of the messages that go to the hot LPs; the rest are then all remote
    #[arg(long, value_name = "P", value_parser = number, default_value_t = 0.0)]
    hot: f64,
    /// How many LPs are hot: the first so many
    #[arg(long, value_name = "N", default_value_t = 1)]
    hot_lps: u32,
    #[arg(skip)]
    payload: PhantomData<P>,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct State {
    handled: u64,
    /// A hash of the handled events, in order.
    history: u64,
}

impl<P: Payload> Stress<P> {
    #[inline]
    fn receiver(&self, context: &mut Context<Self>) -> LpId {
        let has_hot_lp = self.hot > 0.0;
        if has_hot_lp && context.rng().chance(self.hot) {
            LpId(if self.hot_lps == 1 { 0 } else { context.rng().below(self.hot_lps) })
        } else if has_hot_lp || context.rng().chance(self.remote) {
            LpId(context.rng().below(self.lps))
        } else {
            context.lp()
        }
    }

    #[inline]
    fn pass_on(&self, to: LpId, token: u64, context: &mut Context<Self>) {
        let delay = self.lookahead + context.rng().exponential(1.0 - self.lookahead);
        let delay = match self.delays {
            Delays::Plain => delay,
            Delays::Spread => delay * MAGNITUDES[context.rng().below(10) as usize],
            Delays::Bursts => {
                let into_burst =
                    context.now() - f64::from((context.now() / PERIOD) as u32) * PERIOD;
                (with_silences(into_burst + delay) - into_burst).max(0.0)
            }
        };
        context.send(to, delay, P::filled_with(token));
    }
}

impl<P: Payload> Model for Stress<P> {
    type Time = f64;
    type State = State;
    type Message = P;
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.lps
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
        for token in 0..self.start_events {
            self.pass_on(context.lp(), u64::from(context.lp().0) << 32 | u64::from(token), context);
        }
        Ok(State::default())
    }

    #[inline]
    fn handle(
        &self,
        state: &mut State,
        payload: &P,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let token = payload.token();
        let time = context.now().to_bits();
        state.handled += 1;
        state.history =
            (state.history.rotate_left(23) ^ token ^ time).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let to = self.receiver(context);
        self.pass_on(to, token.wrapping_add(1), context);
        Ok(())
    }
}

impl<P: Payload> Scenario for Stress<P> {
    type Model = Self;
    /// The events of the busiest LP.
    type Tally = u64;

    fn model(&self) -> Result<Self, BadFlag> {
        let shares =
            [("--remote", self.remote), ("--lookahead", self.lookahead), ("--hot", self.hot)];
        if let Some((flag, _)) = shares.iter().find(|(_, share)| !(0.0..=1.0).contains(share)) {
            return Err(BadFlag::new(flag, "must be from 0 to 1"));
        }
        if !(1..=self.lps.max(1)).contains(&self.hot_lps) {
            return Err(BadFlag::new("--hot-lps", "must be from 1 to --lps"));
        }
        check_size::<Self>("--lps", self.lps, self.start_events)?;
        Ok(self.clone())
    }

    fn tally(_: &Self, most: &mut u64, _: LpId, state: &State) {
        Self::merge(most, state.handled);
    }

    fn merge(most: &mut u64, other: u64) {
        *most = other.max(*most);
    }

    fn default_end(_: &Self) -> f64 {
        1000.0
    }
}
