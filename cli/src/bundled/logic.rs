//! `logic`.

use super::{bad_file, bad_parameter};
use crate::input::text::read_all;
use crate::scenario::BadFlag;
use serde::Serialize;
use std::path::PathBuf;
use valleywarp::{Config, LpId, Synchronization};
use valleywarp_models::logic::{Logic, Netlist, Output, Parameters};

/// Gate-level simulation of a circuit, from a .bench netlist; time is in ticks
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// An ISCAS or ITC netlist [default: a random circuit]
    #[arg(long, value_name = "FILE.bench")]
    netlist: Option<PathBuf>,
    /// The gates of the random circuit
    #[arg(long, value_name = "N", default_value_t = 20_000, conflicts_with = "netlist")]
    gates: u32,
    /// A line of 0s and 1s for each cycle, in the order of the INPUT lines [default: random ones]
    #[arg(long, value_name = "FILE")]
    vectors: Option<PathBuf>,
    /// The number of random vectors
    #[arg(long, value_name = "N", default_value_t = Parameters::default().cycles, conflicts_with = "vectors")]
    cycles: u32,
    /// How long a gate takes
    #[arg(long, value_enum, default_value = "unit")]
    delays: Delays,
    /// The most gates in one LP; it changes the speed and the digest, but not the results
    #[arg(long, value_name = "N", default_value_t = Parameters::default().block_size)]
    block_size: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Delays {
    /// One tick
    Unit = 1,
    /// From 1 to 8 ticks, by its name
    Varied = 8,
}

#[derive(Serialize)]
struct Row<'m> {
    cycle: u32,
    name: Option<&'m str>,
    value: u8,
}

impl Flags {
    fn build(&self) -> Result<Logic, BadFlag> {
        let netlist = match &self.netlist {
            Some(path) => {
                let text = read_all(path).map_err(|error| bad_file("--netlist", path, error))?;
                Netlist::from_bench(&text).map_err(|error| bad_file("--netlist", path, error))?
            }
            None => Netlist::random(self.gates, 1).map_err(bad_parameter)?,
        };
        let mut parameters = Parameters::default();
        parameters.cycles = self.cycles;
        parameters.max_delay = self.delays as u32;
        parameters.block_size = self.block_size;
        let model = Logic::new(netlist, parameters).map_err(bad_parameter)?;
        let Some(path) = &self.vectors else { return Ok(model) };
        let text = read_all(path).map_err(|error| bad_file("--vectors", path, error))?;
        model.with_vectors(&text).map_err(|error| bad_file("--vectors", path, error))
    }
}

scenario! {
    Flags, Logic,
    /// All blocks move in step with the clock, and copying them to run ahead costs more than it gains.
    fn configure<'m>(_: &'m Logic, config: Config<'m, u64>) -> Config<'m, u64> {
        config.synchronization(Synchronization::Conservative)
    }

    fn csv_row(model: &Logic, _: LpId, record: &Output) -> impl Serialize {
        let name = model.netlist().output(record.output);
        Row { cycle: record.cycle, name, value: record.value.into() }
    }
}
