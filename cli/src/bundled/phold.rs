//! `phold`.

use super::check_size;
use crate::scenario::{BadFlag, Scenario};
use crate::values;
use serde::{Deserialize, Serialize};
use valleywarp::LpId;
use valleywarp_models::phold::{Phold, PholdState};

/// The synthetic benchmark: messages hop between LPs after random delays
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The number of LPs
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = values::count)]
    lps: u32,
    /// The messages that each LP starts with
    #[arg(long, value_name = "N", default_value_t = 1)]
    start_events: u32,
    /// The chance that a message goes to an LP drawn from all, and not to its sender
    #[arg(long, value_name = "P", default_value_t = 0.25, value_parser = values::fraction)]
    remote: f64,
    /// The delay is L + Exp(1 - L); with 1, all events tie
    #[arg(long, value_name = "L", default_value_t = 0.1, value_parser = values::fraction)]
    lookahead: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    handled_events: u64,
    most_events_at_one_lp: u64,
}

impl Scenario for Flags {
    type Model = Phold;
    type Tally = Tally;

    fn model(&self) -> Result<Phold, BadFlag> {
        let Self { lps, start_events, remote, lookahead } = *self;
        check_size::<Phold>("--lps", lps, u64::from(lps) * u64::from(start_events.min(1)))?;
        check_size::<Phold>("--start-events", lps, u64::from(lps) * u64::from(start_events))?;
        Ok(Phold { lps, start_events, remote, lookahead })
    }

    #[inline]
    fn tally(_: &Phold, tally: &mut Tally, _: LpId, &PholdState { handled, .. }: &PholdState) {
        Self::merge(tally, Tally { handled_events: handled, most_events_at_one_lp: handled });
    }

    #[inline]
    fn merge(tally: &mut Tally, other: Tally) {
        tally.handled_events += other.handled_events;
        tally.most_events_at_one_lp = tally.most_events_at_one_lp.max(other.most_events_at_one_lp);
    }

    fn default_end(_: &Phold) -> f64 {
        100.0
    }
}
