//! The bundled models at sizes that a seed picks, each with the end time that gives it roughly a
//! wanted number of events.

use crate::dice::Dice;
use valleywarp_models::{airport, hypercube, pcs, pcs_hex, phold, sxn};

/// PHOLD.
pub fn phold(dice: &mut Dice, events: f64) -> (phold::Phold, f64) {
    let mut parameters = phold::Parameters::default();
    parameters.lps = dice.within(1..=32);
    parameters.start_events = dice.pick(&[1, 4, 16]);
    parameters.remote = dice.pick(&[0.1, 0.5, 1.0]);
    parameters.lookahead = dice.pick(&[0.0, 0.1, 1.0]);
    let rate = f64::from(parameters.lps * parameters.start_events);
    (phold::Phold::new(parameters).unwrap(), events / rate)
}

/// The airport network.
pub fn airport(dice: &mut Dice, events: f64) -> (airport::Airport, f64) {
    let mut parameters = airport::Parameters::default();
    parameters.airports = dice.within(2..=16);
    parameters.aircraft = dice.pick(&[1, 4, 16]);
    parameters.routes = dice.pick(&[1, 3, 32]);
    parameters.flight_minutes = dice.pick(&[0.0, 60.0]);
    parameters.flight_spread_minutes = dice.pick(&[0.0, 60.0]);
    let rate = f64::from(parameters.airports * parameters.aircraft) / 40.0;
    (airport::Airport::new(parameters).unwrap(), events / rate)
}

/// PCS on a square grid.
pub fn pcs(dice: &mut Dice, events: f64) -> (pcs::Pcs, f64) {
    let mut parameters = pcs::Parameters::default();
    parameters.width = dice.within(1..=5);
    parameters.height = dice.within(2..=4);
    parameters.portables = dice.pick(&[2, 8]);
    parameters.channels = dice.pick(&[1, 3]);
    parameters.mobility = dice.pick(&[0.2, 1.0, 4.0]);
    let portables = f64::from(parameters.width * parameters.height * parameters.portables);
    let rate = portables * (0.5 + 2.0 * parameters.mobility) / parameters.call_seconds;
    (pcs::Pcs::new(parameters).unwrap(), events / rate)
}

/// PCS on a hexagonal mesh.
pub fn pcs_hex(dice: &mut Dice, events: f64) -> (pcs_hex::PcsHex, f64) {
    let mut parameters = pcs_hex::Parameters::default();
    let side = dice.within(2..=3);
    parameters.dimension = side;
    parameters.channels = dice.pick(&[2, 10]);
    parameters.erlangs = dice.pick(&[2.0, 7.0]);
    parameters.max_speed = dice.pick(&[30.0, 200.0]);
    let calls = f64::from(3 * side * (side - 1) + 1) * parameters.erlangs;
    let rate = calls * (2.0 + parameters.max_speed / 30.0) / parameters.call_seconds;
    (pcs_hex::PcsHex::new(parameters).unwrap(), events / rate)
}

/// The shuffle-exchange ring.
pub fn sxn(dice: &mut Dice, events: f64) -> (sxn::Sxn, f64) {
    let mut parameters = sxn::Parameters::default();
    parameters.rows = dice.within(2..=6);
    parameters.columns = dice.within(2..=5);
    parameters.load = dice.pick(&[0.3, 0.9]);
    parameters.buffer = dice.pick(&[0, 1, 4]);
    parameters.packets = dice.maybe(0.2, &[events as u64 / 40]);
    let rate = f64::from(parameters.rows * (parameters.columns + 2)) * parameters.load;
    (sxn::Sxn::new(parameters).unwrap(), events / rate)
}

/// The queueing network on a hypercube.
pub fn hypercube(dice: &mut Dice, events: f64) -> (hypercube::Hypercube, f64) {
    let mut parameters = hypercube::Parameters::default();
    parameters.dimension = dice.within(1..=5);
    parameters.jobs = dice.pick(&[1, 4]) << parameters.dimension;
    parameters.high_priority = dice.pick(&[0.01, 0.3]);
    let rate = 1.5 * f64::from(1 << parameters.dimension);
    (hypercube::Hypercube::new(parameters).unwrap(), events / rate)
}
