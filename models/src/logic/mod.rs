//! Gate-level simulation of a synchronous circuit, with transport delays and so with its glitches. Time
//! is in ticks, and a clock cycle is one tick longer than the longest path.
//!
//! A gate takes a few nanoseconds, which is less than an event does. So one LP is a block of gates, and
//! only a change that another block reads is a message.
//!
//! ```
//! use valleywarp::Simulation;
//! use valleywarp_models::logic::{Logic, Netlist, Parameters};
//!
//! let parity = Netlist::from_bench("INPUT(a) \n OUTPUT(odd) \n odd = XOR(a, was) \n was = DFF(odd)")?;
//! let model = Logic::new(parity, Parameters::default())?.with_vectors("1 \n 0 \n 1")?;
//! let mut values = Vec::new();
//! Simulation::new(&model).output(|_, record| Ok(values.push(record.value))).run()?;
//! assert_eq!(values, [true, true, false]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bench;
mod block;
mod generator;
mod netlist;
mod table;
mod vectors;
mod wiring;

pub use block::State;
pub use netlist::{Netlist, ReadError};

use crate::bundled::{Bundled, Merge};
use crate::parameter::{ParameterError, check};
use serde::{Deserialize, Serialize};
use valleywarp_core::{Context, Init, Model, ModelError, Priority};
use valleywarp_kit::Counter;
use vectors::Vectors;
use wiring::{Role, Wiring};

/// The model's parameters. Start from the default, and set the fields that should differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// How many random vectors the circuit gets, unless it is [given some](Logic::with_vectors).
    pub cycles: u32,
    /// Each gate takes from 1 to this many ticks, as its name decides. Inputs and flip-flops take 1.
    pub max_delay: u32,
    /// The most gates, flip-flops, inputs and outputs in one LP. It changes the speed and the digest, but
    /// neither the output nor the statistics.
    pub block_size: u32,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { cycles: 1000, max_delay: 1, block_size: 4096 }
    }
}

/// A circuit, and what its inputs get.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Logic {
    netlist: Netlist,
    wiring: Wiring,
    parameters: Parameters,
    vectors: Option<Vectors>,
    warm_up: u64,
}

/// What happens to a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Message {
    /// One cycle ends, and the next begins.
    Clock,
    /// A signal from another block changes.
    #[non_exhaustive]
    Change {
        /// Its driver.
        cell: u32,
        /// Its new value.
        value: bool,
    },
    /// The gates whose operands have changed at this time are evaluated.
    Tick,
}

/// A primary output once it has settled, before the clock. Those of a cycle come in the order of their
/// lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// From 0.
    pub cycle: u32,
    /// Its place among the [netlist's outputs](Netlist::output).
    pub output: u32,
    /// Whether it is high.
    pub value: bool,
}

impl Logic {
    /// Checks the parameters, and makes the model from them. Its inputs get random vectors.
    ///
    /// # Errors
    ///
    /// A [`ParameterError`] that names the first parameter found out of range, and its range.
    pub fn new(netlist: Netlist, parameters: Parameters) -> Result<Self, ParameterError> {
        check("max-delay", parameters.max_delay, 1..=u64::BITS - 1)?;
        check("block-size", parameters.block_size, 1..=1 << u16::BITS)?;
        let wiring = Wiring::new(&netlist, parameters.max_delay, parameters.block_size);
        Ok(Self { netlist, wiring, parameters, vectors: None, warm_up: 0 })
    }

    /// The same with a line of 0s and 1s for each cycle, in the order of the netlist's inputs. Spaces and
    /// commas between them, empty lines and comments after `#` are passed over.
    ///
    /// # Errors
    ///
    /// A vector of the wrong length or with another character, or none at all.
    pub fn with_vectors(self, text: &str) -> Result<Self, ReadError> {
        Ok(Self { vectors: Some(Vectors::read(text, self.netlist.inputs.len())?), ..self })
    }

    /// The circuit.
    pub fn netlist(&self) -> &Netlist {
        &self.netlist
    }

    /// The number of its vectors, given or random.
    pub fn cycles(&self) -> u32 {
        self.vectors.as_ref().map_or(self.parameters.cycles, |vectors| vectors.cycles)
    }

    /// The ticks of a cycle.
    pub fn period(&self) -> u64 {
        self.wiring.period
    }

    /// The gates, flip-flops, inputs and outputs in its largest LP.
    pub fn largest_block(&self) -> u32 {
        self.wiring.block_cells
    }
}

impl Model for Logic {
    type Time = u64;
    type State = State;
    type Message = Message;
    type Output = Output;

    const PRIORITIES: u8 = 2;

    /// A tick comes after all changes of its time.
    #[inline]
    fn priority(message: &Message) -> Priority {
        Priority((*message == Message::Tick).into())
    }

    fn lp_count(&self) -> u32 {
        self.wiring.blocks()
    }

    /// The shortest delay of a gate.
    fn lookahead(&self) -> u64 {
        1
    }

    fn init(&self, context: &mut Init<Self>) -> Result<State, ModelError> {
        Ok(State::new(self, context))
    }

    #[inline]
    fn handle(
        &self,
        block: &mut State,
        message: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        match *message {
            Message::Clock => block.clock(self, context),
            Message::Change { cell, value } => block.take_change(self, cell, value, context),
            Message::Tick => block.tick(self, context),
        }
        Ok(())
    }
}

/// Totals over some blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    clocks: u64,
    toggles: Counter,
    high_outputs: Counter,
}

impl Merge for Tally {
    fn merged(mut self, other: Self) -> Self {
        self.clocks = self.clocks.max(other.clocks);
        self.toggles.merge(&other.toggles);
        self.high_outputs.merge(&other.high_outputs);
        self
    }
}

/// The results of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The cycles that have ended.
    pub cycles: u64,
    /// The changes of all signals since the warm-up, glitches included.
    pub toggles: u64,
    /// Their mean in the time of a cycle: a measure of the circuit's power.
    pub toggles_per_cycle: f64,
    /// How many of the records since the warm-up were of a high output.
    pub high_outputs: u64,
    /// The ticks of a cycle.
    pub period: u64,
    /// The circuit's gates.
    pub gates: u64,
    /// Its flip-flops.
    pub flip_flops: u64,
    /// Its primary inputs.
    pub inputs: u64,
    /// Its primary outputs.
    pub outputs: u64,
}

impl Bundled for Logic {
    const NAME: &'static str = "logic";
    /// It drains after its last cycle.
    const DEFAULT_END: u64 = u64::MAX;
    type Tally = Tally;
    type Statistics = Statistics;

    fn with_warm_up(self, warm_up: u64) -> Option<Self> {
        Some(Self { warm_up, ..self })
    }

    fn unmeasured(&self, _: &Tally, end: u64) -> &'static [&'static str] {
        if self.warm_up > 0 && end <= self.warm_up { &["toggles_per_cycle"] } else { &[] }
    }

    fn tally_one(&self, block: &State) -> Tally {
        Tally { clocks: block.clocks, toggles: block.toggles, high_outputs: block.high_outputs }
    }

    fn statistics_of(&self, tally: Tally, end: u64) -> Statistics {
        let Wiring { cells, clocked, period, .. } = &self.wiring;
        Statistics {
            cycles: tally.clocks.saturating_sub(1),
            toggles: tally.toggles.count(),
            toggles_per_cycle: tally.toggles.rate(end).unwrap_or(0.0) * *period as f64,
            high_outputs: tally.high_outputs.count(),
            period: *period,
            gates: (cells.len() - clocked.len()) as u64,
            flip_flops: clocked.iter().filter(|(_, role)| *role == Role::FlipFlop).count() as u64,
            inputs: self.netlist.inputs.len() as u64,
            outputs: self.netlist.outputs.len() as u64,
        }
    }
}
