//! `pcs-hex`.

use super::bad_parameter;
use crate::model_size::check_size;
use crate::scenario::BadFlag;
use valleywarp::Model;
use valleywarp_models::pcs_hex::{Parameters, PcsHex};

/// Calls move through a wrapped hexagonal mesh of radio cells; time is in seconds
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The cells on each edge; the mesh has 3n^2 - 3n + 1
    #[arg(long, value_name = "N", default_value_t = Parameters::default().dimension)]
    dimension: u32,
    /// The channels of each cell
    #[arg(long, value_name = "N", default_value_t = Parameters::default().channels)]
    channels: u32,
    /// The load offered to each cell
    #[arg(long, value_name = "E", default_value_t = Parameters::default().erlangs)]
    erlangs: f64,
    /// The mean length of a call
    #[arg(long, value_name = "T", default_value_t = Parameters::default().call_seconds)]
    call_seconds: f64,
    /// Speeds are uniform from zero to this
    #[arg(long, value_name = "KM/H", default_value_t = Parameters::default().max_speed)]
    max_speed: f64,
}

impl Flags {
    fn build(&self) -> Result<PcsHex, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.dimension = self.dimension;
        parameters.channels = self.channels;
        parameters.erlangs = self.erlangs;
        parameters.call_seconds = self.call_seconds;
        parameters.max_speed = self.max_speed;
        let model = PcsHex::new(parameters).map_err(bad_parameter)?;
        // A cell starts with this many calls, and its next one pending.
        let calls = self.channels.min(self.erlangs as u32);
        check_size::<PcsHex>(
            "--dimension",
            model.lp_count(),
            calls.min(Parameters::default().channels) + 1,
        )?;
        check_size::<PcsHex>("--erlangs", model.lp_count(), calls + 1)?;
        Ok(model)
    }
}

scenario!(Flags, PcsHex);
