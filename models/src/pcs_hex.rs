//! The PCS network of Choe and Tropper, *An Efficient GVT Computation Using Snapshots*, section
//! 5.2.2. Calls arise at random in the cells of a wrapped hexagonal mesh, and travel in straight
//! lines. Time is in seconds.

pub use crate::cell::{CallEvent, Output, State, Statistics, Tally};

use crate::bundled::Bundled;
use crate::cell::unmeasured;
use crate::history::{folded, word};
use crate::measure::WarmUp;
use crate::parameter::{
    DURATION, ParameterError, check, check_given, most_events_each, within_range,
};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, Links, LpId, LpRng, Model, ModelError};
use valleywarp_kit::{HexTorus, Topology};

/// The last whose cells can all have a 32-bit name.
const LARGEST_DIMENSION: u32 = 37_837;
/// From a cell's centre to that of its neighbor.
const CELL_DIAMETER_KM: f64 = 1.0;
const SECONDS_PER_HOUR: f64 = 3600.0;
/// The seventh direction, after the six of [`PcsHex::neighbors`].
const STILL: u8 = 6;

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The cells on each edge of the mesh. With n of them, it has 3n² - 3n + 1 cells.
    pub dimension: u32,
    /// The channels of each cell.
    pub channels: u32,
    /// The load offered to each cell: its new calls in the time of an average call.
    pub erlangs: f64,
    /// The mean length of a call.
    pub call_seconds: f64,
    /// Speeds are uniform from zero to this, in km/h.
    pub max_speed: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { dimension: 60, channels: 500, erlangs: 450.0, call_seconds: 300.0, max_speed: 30.0 }
    }
}

/// A wrapped hexagonal mesh of cells, with one LP each.
#[derive(Clone, Debug, PartialEq)]
pub struct PcsHex {
    parameters: Parameters,
    warm_up: WarmUp,
    cells: HexTorus,
    seconds_between_calls: f64,
}

/// What happens next to a call.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    step: Step,
    motion: Motion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Step {
    Dial,
    HangUp,
    Leave,
    Enter,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Motion {
    direction: u8,
    speed_kmh: f32,
}

impl PcsHex {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { dimension, channels, erlangs, call_seconds, max_speed } = parameters;
        check("dimension", dimension, 1..=LARGEST_DIMENSION)?;
        let cells = within_range(HexTorus::new(dimension));
        check("channels", channels, 1..=u32::MAX)?;
        // Each cell also has its next new call pending.
        let most_calls = f64::from(most_events_each(cells.lp_count()) - 1);
        check_given("erlangs", erlangs, 0.0..=most_calls, "dimension")?;
        check("call-seconds", call_seconds, DURATION)?;
        check("max-speed", max_speed, 0.0..=1e6)?;

        Ok(Self {
            parameters,
            warm_up: WarmUp::default(),
            cells,
            seconds_between_calls: call_seconds / erlangs,
        })
    }

    /// The cells to the east, south-east, south-west, west, north-west and north-east of one.
    pub fn neighbors(&self, cell: LpId) -> [LpId; 6] {
        [0, 1, 2, 3, 4, 5].map(|direction| self.cells.neighbor(cell, direction))
    }

    #[inline]
    fn random_motion(&self, rng: &mut LpRng) -> Motion {
        let direction = rng.below(u32::from(STILL) + 1) as u8;
        let speed =
            if direction == STILL { 0.0 } else { rng.uniform() * self.parameters.max_speed };
        Motion { direction, speed_kmh: speed as f32 }
    }

    #[inline]
    fn await_call(&self, context: &mut Context<Self>) {
        let delay = context.rng().exponential(self.seconds_between_calls);
        // Without load the call never comes.
        if delay.is_finite() {
            let motion = self.random_motion(context.rng());
            context.schedule(delay, Message { step: Step::Dial, motion });
        }
    }

    /// Keeps a call until it ends or reaches the border. Its length is exponential, so what is left
    /// of it can be drawn anew in each cell.
    #[inline]
    fn carry(&self, motion: Motion, border_km: f64, context: &mut Context<Self>) {
        let end_seconds = context.rng().exponential(self.parameters.call_seconds);
        let km_per_second = f64::from(motion.speed_kmh) / SECONDS_PER_HOUR;
        if end_seconds * km_per_second > border_km {
            context.schedule(border_km / km_per_second, Message { step: Step::Leave, motion });
        } else {
            context.schedule(end_seconds, Message { step: Step::HangUp, motion });
        }
    }
}

impl Model for PcsHex {
    type Time = f64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.cells.lp_count()
    }

    /// Blocks are thin strips of the mesh: on 16 workers they cut over three times as many borders.
    fn links(&self, links: &mut Links<'_>) {
        for cell in (0..self.lp_count()).map(LpId) {
            // The other three are these, seen from the far side.
            self.neighbors(cell)[..3].iter().for_each(|&neighbor| links.add(cell, neighbor, 1.0));
        }
    }

    /// A cell starts with its usual load, since filling it would take longer than most runs.
    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        let calls = self.parameters.channels.min(self.parameters.erlangs as u32);
        for _ in 0..calls {
            let motion = self.random_motion(context.rng());
            let border_km = context.rng().uniform() * CELL_DIAMETER_KM;
            self.carry(motion, border_km, context);
        }
        self.await_call(context);
        Ok(State::with_calls(calls))
    }

    #[inline]
    fn handle(
        &self,
        cell: &mut State,
        &Message { step, motion }: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let kind = (step as u32) << 8 | u32::from(motion.direction);
        let contents = word(kind, motion.speed_kmh.to_bits());
        cell.history = folded(cell.history, context.now().to_bits(), [contents]);
        match step {
            Step::Dial => {
                self.await_call(context);
                if cell.connect(self.parameters.channels, self.warm_up, context) {
                    self.carry(motion, CELL_DIAMETER_KM / 2.0, context);
                }
            }
            Step::HangUp => cell.complete(self.warm_up, context)?,
            Step::Leave => {
                if motion.direction >= STILL {
                    return Err(ModelError::new("a still call left its cell"));
                }
                cell.hand_out(self.warm_up, context)?;
                let to = self.cells.neighbor(context.lp(), motion.direction.into());
                context.send(to, 0.0, Message { step: Step::Enter, motion });
            }
            Step::Enter => {
                if cell.hand_in(self.parameters.channels, self.warm_up, context) {
                    self.carry(motion, CELL_DIAMETER_KM, context);
                }
            }
        }
        Ok(())
    }
}

impl Bundled for PcsHex {
    const NAME: &'static str = "pcs-hex";
    const DEFAULT_END: f64 = 200.0;
    type Tally = Tally;
    type Statistics = Statistics;

    fn with_warm_up(self, time: f64) -> Option<Self> {
        Some(Self { warm_up: WarmUp(time), ..self })
    }

    fn unmeasured(&self, _: &Tally, end: f64) -> &'static [&'static str] {
        unmeasured(self.warm_up, end)
    }

    fn tally_one(&self, cell: &State) -> Tally {
        Tally::of(cell)
    }

    fn statistics_of(&self, tally: Tally, end: f64) -> Statistics {
        tally.statistics(self.lp_count(), self.parameters.channels, self.warm_up.elapsed(end))
    }
}
