//! The airport network of Hybinette's slides, *PDES Introduction: The Time Warp Mechanism*.
//! Aircraft queue for an airport's one runway, land, stay on the ground and fly on. Time is in
//! minutes.

use crate::bundled::{Bundled, Merge};
use crate::history::{folded, word};
use crate::measure::{Fixed, Occupancy, adjust, mean};
use crate::parameter::{
    DURATION, DURATION_OR_ZERO, MOST_LPS, ParameterError, check, check_given, most_events_each,
};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, LpId, Model, ModelError};

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The number of airports, which stand in a ring.
    pub airports: u32,
    /// The aircraft that are bound for each airport at the start.
    pub aircraft: u32,
    /// A flight goes to one of this many nearest airports, or of all others if there are fewer.
    pub routes: u32,
    /// The slides' R: how long a landing holds the runway.
    pub runway_minutes: f64,
    /// The slides' G: from landing to departure.
    pub ground_minutes: f64,
    /// The fixed part of the slides' D, the time of a flight.
    pub flight_minutes: f64,
    /// The mean of its exponential part.
    pub flight_spread_minutes: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            airports: 1024,
            aircraft: 64,
            routes: 32,
            runway_minutes: 2.0,
            ground_minutes: 45.0,
            flight_minutes: 60.0,
            flight_spread_minutes: 60.0,
        }
    }
}

/// A network of airports with one LP each, between which a fixed fleet flies.
#[derive(Clone, Debug, PartialEq)]
pub struct Airport(Parameters);

/// One airport.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct State {
    /// The aircraft that are landing or waiting to. The runway is free when there are none.
    pub in_the_air: u32,
    /// Those that have landed and not yet left.
    pub on_the_ground: u32,
    /// How many have landed in all.
    pub landings: u64,
    /// When the landing that is under way began.
    landing_start: f64,
    total_wait_minutes: f64,
    max_wait_minutes: f64,
    /// A hash of the events handled, in order.
    pub history: u64,
}

/// What happens to an aircraft.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Message {
    /// It reaches the airport, and asks for the runway.
    Arrival,
    /// It leaves the runway.
    Landed,
    /// It leaves for another airport.
    Departure,
}

/// The record that an airport outputs for an event.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// Whether an aircraft arrived, landed or departed.
    pub event: Message,
    /// The aircraft that are landing or waiting to, after it.
    pub in_the_air: u32,
    /// How long an arrival has to wait for the runway; zero for other events.
    pub wait_minutes: f32,
}

impl Airport {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { airports, aircraft, routes, .. } = parameters;
        check("airports", airports, 2..=MOST_LPS)?;
        check_given("aircraft", aircraft, 0..=most_events_each(airports), "number of airports")?;
        check("routes", routes, 1..=u32::MAX)?;
        check("runway-minutes", parameters.runway_minutes, DURATION)?;
        check("ground-minutes", parameters.ground_minutes, DURATION_OR_ZERO)?;
        check("flight-minutes", parameters.flight_minutes, DURATION_OR_ZERO)?;
        check("flight-spread-minutes", parameters.flight_spread_minutes, DURATION_OR_ZERO)?;
        Ok(Self(Parameters { routes: routes.min(airports - 1), ..parameters }))
    }

    fn fly_to(&self, airport: LpId, context: &mut Context<Self>) {
        let spread = context.rng().exponential(self.0.flight_spread_minutes);
        context.send(airport, self.0.flight_minutes + spread, Message::Arrival);
    }

    /// The routes lead one up the ring, one down, two up, two down and so on.
    fn destination(&self, context: &mut Context<Self>) -> LpId {
        let route = context.rng().below(self.0.routes);
        let distance = route / 2 + 1;
        let step = if route.is_multiple_of(2) { distance } else { self.0.airports - distance };
        LpId(((u64::from(context.lp().0) + u64::from(step)) % u64::from(self.0.airports)) as u32)
    }

    fn start_landing(&self, state: &mut State, context: &mut Context<Self>) {
        state.landing_start = context.now();
        context.schedule(self.0.runway_minutes, Message::Landed);
    }

    /// Returns the wait. Aircraft land in turn and equally fast, so it is known without a queue.
    fn arrive(&self, state: &mut State, context: &mut Context<Self>) -> Result<f64, ModelError> {
        let ahead = state.in_the_air;
        adjust(&mut state.in_the_air, 1, "aircraft in the air")?;
        if ahead == 0 {
            self.start_landing(state, context);
        }
        let wait = state.landing_start + f64::from(ahead) * self.0.runway_minutes - context.now();
        state.total_wait_minutes += wait;
        state.max_wait_minutes = state.max_wait_minutes.max(wait);
        Ok(wait)
    }

    fn land(&self, state: &mut State, context: &mut Context<Self>) -> Result<(), ModelError> {
        adjust(&mut state.in_the_air, -1, "aircraft in the air")?;
        adjust(&mut state.on_the_ground, 1, "aircraft on the ground")?;
        state.landings += 1;
        context.schedule(self.0.ground_minutes, Message::Departure);
        if state.in_the_air > 0 {
            self.start_landing(state, context);
        }
        Ok(())
    }

    fn depart(&self, state: &mut State, context: &mut Context<Self>) -> Result<(), ModelError> {
        adjust(&mut state.on_the_ground, -1, "aircraft on the ground")?;
        self.fly_to(self.destination(context), context);
        Ok(())
    }
}

impl Model for Airport {
    type Time = f64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.0.airports
    }

    /// The shortest flight.
    fn lookahead(&self) -> f64 {
        self.0.flight_minutes
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        for _ in 0..self.0.aircraft {
            self.fly_to(context.lp(), context);
        }
        Ok(State::default())
    }

    #[inline]
    fn handle(
        &self,
        state: &mut State,
        &event: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let sender = context.sender().unwrap_or_default();
        state.history =
            folded(state.history, context.now().to_bits(), [word(event as u32, sender.0)]);
        let mut wait = 0.0;
        match event {
            Message::Arrival => wait = self.arrive(state, context)?,
            Message::Landed => self.land(state, context)?,
            Message::Departure => self.depart(state, context)?,
        }
        context.emit(Output { event, in_the_air: state.in_the_air, wait_minutes: wait as f32 });
        Ok(())
    }
}

/// Totals over some airports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    arrivals: u64,
    landings: u64,
    departures: u64,
    total_wait_minutes: Fixed,
    max_wait_minutes: f64,
    runways: Occupancy,
}

impl Merge for Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            arrivals: self.arrivals + other.arrivals,
            landings: self.landings + other.landings,
            departures: self.departures + other.departures,
            total_wait_minutes: self.total_wait_minutes + other.total_wait_minutes,
            max_wait_minutes: self.max_wait_minutes.max(other.max_wait_minutes),
            runways: self.runways + other.runways,
        }
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The flights that reached their airport.
    pub arrivals: u64,
    /// The arrivals that have landed.
    pub landings: u64,
    /// Those that have left again.
    pub departures: u64,
    /// The mean wait for the runway, over all arrivals.
    pub mean_wait_minutes: f64,
    /// The longest wait for the runway.
    pub max_wait_minutes: f64,
    /// The fraction of the time for which the average runway was in use.
    pub runway_utilization: f64,
}

impl Bundled for Airport {
    const NAME: &'static str = "airport";
    const DEFAULT_END: f64 = 20_000.0;
    type Tally = Tally;
    type Statistics = Statistics;

    fn tally_one(&self, state: &State) -> Tally {
        let finished_minutes = state.landings as f64 * self.0.runway_minutes;
        Tally {
            arrivals: state.landings + u64::from(state.in_the_air),
            landings: state.landings,
            departures: state.landings.saturating_sub(state.on_the_ground.into()),
            total_wait_minutes: Fixed::new(state.total_wait_minutes),
            max_wait_minutes: state.max_wait_minutes,
            runways: match state.in_the_air {
                0 => Occupancy::new(0, finished_minutes),
                _ => Occupancy::new(1, finished_minutes - state.landing_start),
            },
        }
    }

    fn statistics_of(&self, tally: Tally, end: f64) -> Statistics {
        Statistics {
            arrivals: tally.arrivals,
            landings: tally.landings,
            departures: tally.departures,
            mean_wait_minutes: mean(tally.total_wait_minutes.to_f64(), tally.arrivals as f64),
            max_wait_minutes: tally.max_wait_minutes,
            runway_utilization: tally.runways.utilization(self.0.airports.into(), end),
        }
    }
}
