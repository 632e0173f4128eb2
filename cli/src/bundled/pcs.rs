//! `pcs`.

use super::{CHANNELS_ARE_COUNTED, bad_parameter};
use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::{BadFlag, FlagChange};
use valleywarp::Model;
use valleywarp_models::pcs::{HIGH_MOBILITY, LOW_MOBILITY, MEDIUM_MOBILITY, Parameters, Pcs};

/// Portables call and move in a square grid of radio cells; time is in seconds
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The cells from west to east
    #[arg(long, value_name = "N", default_value_t = Parameters::default().width)]
    width: u32,
    /// The cells from north to south
    #[arg(long, value_name = "N", default_value_t = Parameters::default().height)]
    height: u32,
    /// The portables in each cell at the start
    #[arg(long, value_name = "N", default_value_t = Parameters::default().portables)]
    portables: u32,
    /// The channels of each cell
    #[arg(long, value_name = "N", default_value_t = Parameters::default().channels)]
    channels: u32,
    /// The mean length of a call
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().call_seconds)]
    call_seconds: f64,
    /// The mean time between a portable's calls
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().idle_seconds)]
    idle_seconds: f64,
    /// Changes of cell in the time of an average call: a number, high (1/5), medium (1/9) or low
    /// (1/25)
    #[arg(long, value_name = "M", default_value = "medium", value_parser = mobility)]
    mobility: f64,
}

impl Flags {
    fn build(&self) -> Result<Pcs, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.width = self.width;
        parameters.height = self.height;
        parameters.portables = self.portables;
        parameters.channels = self.channels;
        parameters.call_seconds = self.call_seconds;
        parameters.idle_seconds = self.idle_seconds;
        parameters.mobility = self.mobility;
        let model = Pcs::new(parameters).map_err(bad_parameter)?;
        let longer_side = if self.width >= self.height { "--width" } else { "--height" };
        check_size::<Pcs>(longer_side, model.lp_count(), self.portables.min(1))?;
        check_size::<Pcs>("--portables", model.lp_count(), self.portables)?;
        Ok(model)
    }
}

fn mobility(text: &str) -> Result<f64, &'static str> {
    match text {
        "high" => Ok(HIGH_MOBILITY),
        "medium" => Ok(MEDIUM_MOBILITY),
        "low" => Ok(LOW_MOBILITY),
        _ => number(text).map_err(|_| "must be a number such as 0.2 or 1/9, high, medium or low"),
    }
}

scenario! {
    Flags, Pcs,
    const BRANCH_FLAGS: Option<&[&str]> =
        Some(&["--channels", "--call-seconds", "--idle-seconds", "--mobility", "--warm-up"]);

    fn refuse_branch(_: &Pcs, change: &FlagChange<'_, f64>) -> Option<&'static str> {
        (change.flag == "--channels" && change.has_counted).then_some(CHANNELS_ARE_COUNTED)
    }
}
