//! The proportions in which the model does what it does.

use crate::dice::Dice;

/// How long messages take. The mean is about one unit of time.
#[derive(Clone, Copy, Debug)]
pub enum Delays {
    /// One unit: all events tie.
    Constant,
    /// One or two units.
    Whole,
    /// Exponential.
    Exponential,
    /// Over six orders of magnitude.
    Skewed,
}

/// Where messages go.
#[derive(Clone, Copy, Debug)]
pub enum Traffic {
    /// Anywhere.
    Uniform,
    /// Mostly to the sender itself.
    Local,
    /// To the next LP.
    Ring,
    /// Down to LP 0, so that the population moves to one worker.
    Funnel,
}

/// What the model does. The fractions are chances for each event or send.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Mix {
    pub lps: u32,
    pub start_events: u32,
    pub fuel: u32,
    pub delays: Delays,
    pub traffic: Traffic,
    /// Added to the delay of each message to another LP. It is whole, so that ticks can hold it.
    pub lookahead: f64,
    pub widest_fan_out: u32,
    pub fan_out: f64,
    pub zero_delay: f64,
    pub far_future: f64,
    pub output: f64,
    pub blocking: f64,
    /// Sets up a failure that only speculation can meet.
    pub trap: f64,
    pub failure: f64,
    /// A further chance that an `init` fails.
    pub init_failure: f64,
    pub stop: f64,
    pub multicast: f64,
    /// Arms or cancels a timer, in a flavour that has them.
    pub timers: f64,
}

impl Mix {
    /// A run of about that many events at most.
    pub fn pick(dice: &mut Dice, events: u32) -> Self {
        let lps = dice.pick(&[1, 2, 3, 5, 8, 8, 13, 24, 40]);
        let start_events = dice.pick(&[1, 1, 2, 4, 8]);
        let per_event = 1.0 / f64::from(events);
        Self {
            lps,
            start_events,
            fuel: (events / (lps * start_events)).max(2),
            delays: dice.pick(&[
                Delays::Constant,
                Delays::Whole,
                Delays::Exponential,
                Delays::Exponential,
                Delays::Skewed,
            ]),
            traffic: dice.pick(&[
                Traffic::Uniform,
                Traffic::Uniform,
                Traffic::Local,
                Traffic::Ring,
                Traffic::Funnel,
            ]),
            lookahead: dice.pick(&[0.0, 0.0, 0.0, 1.0, 3.0]),
            widest_fan_out: dice.pick(&[2, 3, 8, 40]),
            fan_out: dice.pick(&[0.0, 0.02, 0.1, 0.4]),
            zero_delay: dice.pick(&[0.0, 0.0, 0.1, 0.5, 1.0]),
            far_future: dice.pick(&[0.0, 0.0, 0.02]),
            output: dice.pick(&[0.0, 0.05, 0.6]),
            blocking: dice.pick(&[0.0, 0.0, 0.01, 0.1]),
            trap: dice.pick(&[0.0, 0.05, 0.2]),
            failure: dice.maybe(0.15, &[per_event, 3.0 * per_event]).unwrap_or(0.0),
            init_failure: dice.maybe(0.09, &[0.1, 0.2]).unwrap_or(0.0),
            stop: dice.maybe(0.25, &[per_event, 5.0 * per_event]).unwrap_or(0.0),
            multicast: dice.pick(&[0.0, 0.0, 0.1]),
            timers: dice.pick(&[0.0, 0.1, 0.5, 0.8]),
        }
    }

    /// Roughly the time for which the run is busy.
    pub fn span(&self) -> f64 {
        let generations = f64::from(self.fuel).min(4.0 / (self.fan_out + 0.01));
        generations * (1.0 - self.zero_delay + self.lookahead) + 2.0
    }
}
