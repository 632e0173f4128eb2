//! `phold`.

use super::bad_parameter;
use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::BadFlag;
use valleywarp_models::phold::{Parameters, Phold};

/// The synthetic benchmark: messages hop between LPs after random delays
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The number of LPs
    #[arg(long, value_name = "N", default_value_t = Parameters::default().lps)]
    lps: u32,
    /// The messages that each LP starts with
    #[arg(long, value_name = "N", default_value_t = Parameters::default().start_events)]
    start_events: u32,
    /// The chance that a message goes to an LP drawn from all, and not to its sender
    #[arg(long, value_name = "P", value_parser = number)]
    #[arg(default_value_t = Parameters::default().remote)]
    remote: f64,
    /// The delay is L + Exp(1 - L); with 1, all events tie
    #[arg(long, value_name = "L", value_parser = number)]
    #[arg(default_value_t = Parameters::default().lookahead)]
    lookahead: f64,
}

impl Flags {
    fn build(&self) -> Result<Phold, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.lps = self.lps;
        parameters.start_events = self.start_events;
        parameters.remote = self.remote;
        parameters.lookahead = self.lookahead;
        check_size::<Phold>("--lps", self.lps, self.start_events.min(1))?;
        let model = Phold::new(parameters).map_err(bad_parameter)?;
        check_size::<Phold>("--start-events", self.lps, self.start_events)?;
        Ok(model)
    }
}

scenario! {
    Flags, Phold,
    const BRANCH_FLAGS: Option<&[&str]> = Some(&["--remote", "--lookahead"]);
}
