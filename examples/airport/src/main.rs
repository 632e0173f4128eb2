use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::process::ExitCode;
use valleywarp::{Context, Init, LpId, Model, ModelError};
use valleywarp_cli::{BadFlag, Scenario, clap};

/// Aircraft fly between airports, and queue for each one's runway
#[derive(Clone, clap::Args)]
struct Network {
    /// The number of airports
    #[arg(long, default_value_t = 1000)]
    airports: u32,
    /// The aircraft that start at each
    #[arg(long, default_value_t = 50)]
    aircraft: u32,
    /// How long a landing holds the runway
    #[arg(long, default_value_t = 2.0)]
    runway_minutes: f64,
}

const GROUND_MINUTES: f64 = 45.0;
const SHORTEST_FLIGHT_MINUTES: f64 = 60.0;

#[derive(Clone, Default, Serialize)]
struct Airport {
    /// When each aircraft in the air arrived. The first is landing.
    arrivals: VecDeque<f64>,
    landings: u64,
    wait_minutes: f64,
}

#[derive(Serialize)]
enum Event {
    Arrival,
    Landed,
    Departure,
}

#[derive(Serialize)]
struct Landing {
    wait_minutes: f64,
    still_waiting: usize,
}

impl Model for Network {
    type Time = f64;
    type State = Airport;
    type Message = Event;
    type Output = Landing;

    fn lp_count(&self) -> u32 {
        self.airports
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Airport, ModelError> {
        for _ in 0..self.aircraft {
            let delay = context.rng().uniform() * GROUND_MINUTES;
            context.schedule(delay, Event::Departure);
        }
        Ok(Airport::default())
    }

    fn handle(
        &self,
        airport: &mut Airport,
        event: &Event,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        match event {
            Event::Arrival => {
                airport.arrivals.push_back(context.now());
                if airport.arrivals.len() == 1 {
                    context.schedule(self.runway_minutes, Event::Landed);
                }
            }
            Event::Landed => {
                let Some(arrival) = airport.arrivals.pop_front() else {
                    return Err(ModelError::new("an aircraft landed that never arrived"));
                };
                let wait_minutes = context.now() - (arrival + self.runway_minutes);
                airport.landings += 1;
                airport.wait_minutes += wait_minutes;
                context.emit(Landing { wait_minutes, still_waiting: airport.arrivals.len() });
                context.schedule(GROUND_MINUTES, Event::Departure);
                if !airport.arrivals.is_empty() {
                    context.schedule(self.runway_minutes, Event::Landed);
                }
            }
            Event::Departure => {
                let destination = LpId(context.rng().below(self.airports));
                let flight = SHORTEST_FLIGHT_MINUTES + context.rng().exponential(60.0);
                context.send(destination, flight, Event::Arrival);
            }
        }
        Ok(())
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Totals {
    landings: u64,
    wait_minutes: f64,
}

#[derive(Serialize)]
struct Results {
    landings: u64,
    mean_wait_minutes: f64,
}

impl Scenario for Network {
    type Model = Self;
    type Tally = Totals;

    fn model(&self) -> Result<Self, BadFlag> {
        if self.airports == 0 {
            return Err(BadFlag::new("--airports", "must be at least 1"));
        }
        if !(self.runway_minutes > 0.0 && self.runway_minutes.is_finite()) {
            return Err(BadFlag::new("--runway-minutes", "must be a number above zero"));
        }
        Ok(self.clone())
    }

    fn default_end(_: &Self) -> f64 {
        7.0 * 24.0 * 60.0
    }

    fn tally(_: &Self, totals: &mut Totals, _: LpId, airport: &Airport) {
        totals.landings += airport.landings;
        totals.wait_minutes += airport.wait_minutes;
    }

    fn merge(totals: &mut Totals, other: Totals) {
        totals.landings += other.landings;
        totals.wait_minutes += other.wait_minutes;
    }

    fn results(_: &Self, totals: Totals, _: f64) -> impl Serialize {
        let mean_wait_minutes = totals.wait_minutes / totals.landings.max(1) as f64;
        Results { landings: totals.landings, mean_wait_minutes }
    }
}

fn main() -> ExitCode {
    valleywarp_cli::main::<Network>()
}
