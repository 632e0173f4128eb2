//! `airport`.

use super::bad_parameter;
use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::BadFlag;
use valleywarp_models::airport::{Airport, Parameters};

/// Aircraft queue for runways in a network of airports; time is in minutes
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The number of airports
    #[arg(long, value_name = "N", default_value_t = Parameters::default().airports)]
    airports: u32,
    /// The aircraft that are bound for each airport at the start
    #[arg(long, value_name = "N", default_value_t = Parameters::default().aircraft)]
    aircraft: u32,
    /// A flight goes to one of this many nearest airports
    #[arg(long, value_name = "N", default_value_t = Parameters::default().routes)]
    routes: u32,
    /// How long a landing holds the runway
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().runway_minutes)]
    runway_minutes: f64,
    /// From landing to departure
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().ground_minutes)]
    ground_minutes: f64,
    /// The fixed part of a flight
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().flight_minutes)]
    flight_minutes: f64,
    /// The mean of its exponential part
    #[arg(long, value_name = "T", value_parser = number)]
    #[arg(default_value_t = Parameters::default().flight_spread_minutes)]
    flight_spread_minutes: f64,
}

impl Flags {
    fn build(&self) -> Result<Airport, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.airports = self.airports;
        parameters.aircraft = self.aircraft;
        parameters.routes = self.routes;
        parameters.runway_minutes = self.runway_minutes;
        parameters.ground_minutes = self.ground_minutes;
        parameters.flight_minutes = self.flight_minutes;
        parameters.flight_spread_minutes = self.flight_spread_minutes;
        check_size::<Airport>("--airports", self.airports, self.aircraft.min(1))?;
        let model = Airport::new(parameters).map_err(bad_parameter)?;
        check_size::<Airport>("--aircraft", self.airports, self.aircraft)?;
        Ok(model)
    }
}

scenario! {
    Flags, Airport,
    /// The waits and the utilization take all landings to be equally long.
    const BRANCH_FLAGS: Option<&[&str]> =
        Some(&["--routes", "--ground-minutes", "--flight-minutes", "--flight-spread-minutes"]);
}
