//! `pcs-hex`.

use super::{CHANNELS_ARE_COUNTED, bad_parameter};
use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::{BadFlag, FlagChange};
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
    #[arg(long, value_name = "E", value_parser = number)]
    #[arg(default_value_t = Parameters::default().erlangs)]
    erlangs: f64,
    /// The mean length of a call
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().call_seconds)]
    call_seconds: f64,
    /// Speeds are uniform from zero to this
    #[arg(long, value_name = "KM/H", value_parser = number)]
    #[arg(default_value_t = Parameters::default().max_speed)]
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

scenario! {
    Flags, PcsHex,
    const BRANCH_FLAGS: Option<&[&str]> =
        Some(&["--channels", "--erlangs", "--call-seconds", "--max-speed", "--warm-up"]);

    fn refuse_branch(_: &PcsHex, change: &FlagChange<'_, f64>) -> Option<&'static str> {
        match change.flag {
            "--channels" if change.has_counted => Some(CHANNELS_ARE_COUNTED),
            "--erlangs" if change.saved == Some(0.0) => Some("no cell awaits a call"),
            _ => None,
        }
    }
}
