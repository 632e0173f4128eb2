//! The personal communication services (PCS) network of Das et al., *GTW: A Time Warp System for
//! Shared Memory Multiprocessors*, section 4. A fixed population of portables makes calls and
//! wanders over a wrapped grid of cells. Time is in seconds.

pub use crate::cell::{CallEvent, Output, State, Statistics, Tally};

use crate::bundled::Bundled;
use crate::cell::unmeasured;
use crate::history::{folded, word};
use crate::measure::WarmUp;
use crate::parameter::{
    DURATION, MOST_LPS, ParameterError, check, check_given, most_events_each, within_range,
};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, LpId, Model, ModelError};
use valleywarp_kit::{Topology, Torus};

/// The paper's high [mobility](Parameters::mobility).
pub const HIGH_MOBILITY: f64 = 1.0 / 5.0;
/// The paper's medium mobility, which is the default.
pub const MEDIUM_MOBILITY: f64 = 1.0 / 9.0;
/// The paper's low mobility.
pub const LOW_MOBILITY: f64 = 1.0 / 25.0;

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The cells from west to east.
    pub width: u32,
    /// The cells from north to south.
    pub height: u32,
    /// The portables in each cell at the start.
    pub portables: u32,
    /// The channels of each cell.
    pub channels: u32,
    /// The mean length of a call.
    pub call_seconds: f64,
    /// The mean time from the end of a call, or a failed attempt, to the portable's next attempt.
    pub idle_seconds: f64,
    /// How often a portable changes cells in the time of an average call.
    pub mobility: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            width: 64,
            height: 32,
            portables: 25,
            channels: 10,
            call_seconds: 180.0,
            idle_seconds: 600.0,
            mobility: MEDIUM_MOBILITY,
        }
    }
}

/// A wrapped square grid of cells, with one LP each.
#[derive(Clone, Debug, PartialEq)]
pub struct Pcs {
    parameters: Parameters,
    warm_up: WarmUp,
    /// Cells are numbered along the grid's shorter side, so that blocks of LPs have short borders.
    torus: Torus,
    idle: Phase,
    calling: Phase,
}

/// A portable is idle or calling until that ends or it moves, whichever comes first. Both times are
/// exponential, so one event for each portable is enough, and no timer has to travel with it.
#[derive(Clone, Debug, PartialEq)]
struct Phase {
    mean_seconds: f64,
    move_chance: f64,
    on_end: Step,
    on_move: Step,
}

impl Phase {
    fn new(length_seconds: f64, move_rate: f64, on_end: Step, on_move: Step) -> Self {
        let rate = 1.0 / length_seconds + move_rate;
        Self { mean_seconds: 1.0 / rate, move_chance: move_rate / rate, on_end, on_move }
    }

    #[inline]
    fn begin(&self, portable: u32, context: &mut Context<Pcs>) {
        let delay = context.rng().exponential(self.mean_seconds);
        let step = if context.rng().chance(self.move_chance) { self.on_move } else { self.on_end };
        context.schedule(delay, Message { portable, step });
    }
}

/// What a portable does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    portable: u32,
    step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Step {
    Dial,
    HangUp,
    LeaveIdle,
    LeaveCalling,
    EnterIdle,
    EnterCalling,
}

impl Pcs {
    /// Checks the parameters, and makes the model from them.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { width, height, portables, channels, call_seconds, idle_seconds, mobility } =
            parameters;
        check("width", width, 1..=MOST_LPS)?;
        check_given("height", height, 1..=MOST_LPS / width, "width")?;
        check_given("portables", portables, 0..=most_events_each(width * height), "grid")?;
        check("channels", channels, 1..=u32::MAX)?;
        check("call-seconds", call_seconds, DURATION)?;
        check("idle-seconds", idle_seconds, DURATION)?;
        check("mobility", mobility, 0.0..=1000.0)?;
        let move_rate = mobility / call_seconds;
        Ok(Self {
            parameters,
            warm_up: WarmUp::default(),
            torus: within_range(Torus::new(width.min(height), width.max(height))),
            idle: Phase::new(idle_seconds, move_rate, Step::Dial, Step::LeaveIdle),
            calling: Phase::new(call_seconds, move_rate, Step::HangUp, Step::LeaveCalling),
        })
    }

    /// The four cells that border on one.
    #[inline]
    pub fn neighbors(&self, cell: LpId) -> [LpId; 4] {
        [0, 1, 2, 3].map(|index| self.torus.neighbor(cell, index))
    }

    fn cross_border(&self, entry: Message, context: &mut Context<Self>) {
        let to = self.torus.neighbor(context.lp(), context.rng().below(4));
        context.send(to, 0.0, entry);
    }
}

impl Model for Pcs {
    type Time = f64;
    type State = State;
    type Message = Message;
    type Output = Output;

    fn lp_count(&self) -> u32 {
        self.parameters.width * self.parameters.height
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        let portables = self.parameters.portables;
        for index in 0..portables {
            self.idle.begin(context.lp().0 * portables + index, context);
        }
        Ok(State::default())
    }

    #[inline]
    fn handle(
        &self,
        cell: &mut State,
        &Message { portable, step }: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        cell.history = folded(cell.history, context.now().to_bits(), [word(step as u32, portable)]);
        let channels = self.parameters.channels;
        let phase = |has_channel| if has_channel { &self.calling } else { &self.idle };
        match step {
            Step::Dial => {
                phase(cell.connect(channels, self.warm_up, context)).begin(portable, context)
            }
            Step::HangUp => {
                cell.complete(self.warm_up, context)?;
                self.idle.begin(portable, context);
            }
            Step::LeaveIdle => {
                self.cross_border(Message { portable, step: Step::EnterIdle }, context);
            }
            Step::LeaveCalling => {
                cell.hand_out(self.warm_up, context)?;
                self.cross_border(Message { portable, step: Step::EnterCalling }, context);
            }
            Step::EnterIdle => self.idle.begin(portable, context),
            Step::EnterCalling => {
                phase(cell.hand_in(channels, self.warm_up, context)).begin(portable, context)
            }
        }
        Ok(())
    }
}

impl Bundled for Pcs {
    const NAME: &'static str = "pcs";
    const DEFAULT_END: f64 = 120_000.0;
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
