//! PHOLD (Fujimoto, *Performance of Time Warp under Synthetic Workloads*): a fixed population of
//! messages, each of which is passed on after a random delay.

use serde::Serialize;
use valleywarp_core::{Context, Init, LpId, Model, ModelError};

/// The model's parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Phold {
    /// The number of LPs.
    pub lps: u32,
    /// The messages that each starts with.
    pub start_events: u32,
    /// The chance that a message goes to an LP drawn from all, and not to the sender itself.
    pub remote: f64,
    /// The delay is this plus an exponential of mean `1 - lookahead`.
    pub lookahead: f64,
}

/// One LP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct PholdState {
    /// How many events it has handled.
    pub handled: u64,
    /// A hash of their times and contents, in order.
    pub history: u64,
}

impl Phold {
    #[inline]
    fn pass_on(&self, to: LpId, token: u64, context: &mut Context<Self>) {
        let delay = self.lookahead + context.rng().exponential(1.0 - self.lookahead);
        context.send(to, delay, token);
    }
}

impl Model for Phold {
    type Time = f64;
    type State = PholdState;
    type Message = u64;
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.lps
    }

    #[inline]
    fn init(&self, context: &mut Init<Self>) -> Result<PholdState, ModelError> {
        for token in 0..self.start_events {
            self.pass_on(context.lp(), u64::from(context.lp().0) << 32 | u64::from(token), context);
        }
        Ok(PholdState::default())
    }

    #[inline]
    fn handle(
        &self,
        state: &mut PholdState,
        token: &u64,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        state.handled += 1;
        state.history = (state.history.rotate_left(29) ^ token ^ context.now().to_bits())
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let to = if context.rng().chance(self.remote) {
            LpId(context.rng().below(self.lps))
        } else {
            context.lp()
        };
        self.pass_on(to, token.wrapping_add(1), context);
        Ok(())
    }
}
