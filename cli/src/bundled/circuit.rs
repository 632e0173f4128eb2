//! A generated logic circuit: integer time, cheap events, and thousands of them tied.

use crate::model_size::check_size;
use crate::scenario::{BadFlag, Scenario};
use serde::Serialize;
use valleywarp::{Context, Init, LpId, Model, ModelError};

pub(crate) const NAME: &str = "circuit";

/// The ticks from one input vector to the next.
pub(crate) const CLOCK_PERIOD: u64 = 8;

/// Layers of exclusive-or gates, for `bench workloads`; it may change in any release
#[derive(Clone, clap::Args)]
pub(crate) struct Circuit {
    /// The gates in a layer
    #[arg(long, value_name = "N", default_value_t = 512)]
    width: u32,
    /// The layers, of which the first makes random inputs
    #[arg(long, value_name = "N", default_value_t = 16)]
    layers: u32,
    /// A gate takes from 1 to N ticks; with 0, a vector passes all layers within one tick
    #[arg(long, value_name = "N", default_value_t = 1)]
    delays: u32,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) enum Signal {
    Clock,
    /// An input has changed.
    Toggle,
    /// The inputs of this tick have come.
    Evaluate,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct Gate {
    parity: bool,
    is_due: bool,
    output: bool,
    toggles: u64,
}

impl Circuit {
    /// A gate feeds the one below it, and one a power of two to the side of that.
    #[inline]
    fn drive(&self, gate: &mut Gate, output: bool, context: &mut Context<Self>) {
        if std::mem::replace(&mut gate.output, output) == output {
            return;
        }
        gate.toggles += 1;
        let id = context.lp().0;
        let (layer, column) = (id / self.width, id % self.width);
        if layer + 1 == self.layers {
            return context.emit(output);
        }
        let delay = if self.delays == 0 { 0 } else { 1 + u64::from(id % self.delays) };
        for aside in [0, 1 << (layer % 6)] {
            let to = (layer + 1) * self.width + (column + aside) % self.width;
            context.send(LpId(to), delay, Signal::Toggle);
        }
    }
}

impl Model for Circuit {
    type Time = u64;
    type State = Gate;
    type Message = Signal;
    /// The new value of a gate in the last layer.
    type Output = bool;

    fn lp_count(&self) -> u32 {
        self.width * self.layers
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Gate, ModelError> {
        if context.lp().0 < self.width {
            context.schedule(0, Signal::Clock);
        }
        Ok(Gate::default())
    }

    #[inline]
    fn handle(
        &self,
        gate: &mut Gate,
        signal: &Signal,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        match signal {
            Signal::Clock => {
                context.schedule(CLOCK_PERIOD, Signal::Clock);
                let output = context.rng().chance(0.5);
                self.drive(gate, output, context);
            }
            Signal::Toggle => {
                gate.parity = !gate.parity;
                if !std::mem::replace(&mut gate.is_due, true) {
                    context.schedule(0, Signal::Evaluate);
                }
            }
            Signal::Evaluate => {
                gate.is_due = false;
                self.drive(gate, gate.parity, context);
            }
        }
        Ok(())
    }
}

impl Scenario for Circuit {
    type Model = Self;
    /// The changes of all outputs.
    type Tally = u64;

    fn model(&self) -> Result<Self, BadFlag> {
        if !(2..=128).contains(&self.layers) {
            return Err(BadFlag::new("--layers", "must be from 2 to 128"));
        }
        if !(1..=1 << 24).contains(&self.width) {
            return Err(BadFlag::new("--width", "must be from 1 to 16777216"));
        }
        check_size::<Self>("--width", self.lp_count(), 1)?;
        Ok(self.clone())
    }

    fn tally(_: &Self, toggles: &mut u64, _: LpId, gate: &Gate) {
        *toggles += gate.toggles;
    }

    fn merge(toggles: &mut u64, other: u64) {
        *toggles += other;
    }

    fn default_end(_: &Self) -> u64 {
        1000
    }
}
