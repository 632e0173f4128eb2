//! `logic`.

use super::{bad_file, bad_parameter};
use crate::input::text::read_all;
use crate::scenario::{BadFlag, FlagChange};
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
    const BRANCH_FLAGS: Option<&[&str]> = Some(&["--vectors", "--cycles"]);

    fn refuse_branch(model: &Logic, change: &FlagChange<'_, u64>) -> Option<&'static str> {
        let cycle = change.time / model.period();
        let has_saved_ended = change.saved.is_some_and(|cycles| cycles <= cycle as f64);
        if change.has_drained || has_saved_ended {
            Some("the checkpoint's run has had its last cycle")
        } else {
            (u64::from(model.cycles()) <= cycle).then_some("the checkpoint is past the last cycle")
        }
    }

    fn how_to_split(model: &Logic) -> Option<String> {
        let cells = model.largest_block();
        (cells > 1).then(|| format!("lower --block-size to below {cells}"))
    }

    /// All blocks move in step with the clock, and copying them to run ahead costs more than it gains.
    fn configure<'m>(_: &'m Logic, config: Config<'m, u64>) -> Config<'m, u64> {
        config.synchronization(Synchronization::Conservative)
    }

    fn csv_row(model: &Logic, _: LpId, record: &Output) -> impl Serialize {
        let name = model.netlist().output(record.output);
        Row { cycle: record.cycle, name, value: record.value.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Scenario;

    #[test]
    fn the_advice_names_a_block_size_that_splits_the_circuit() {
        let advice = |block_size| {
            let netlist = Netlist::from_bench("INPUT(a)\nOUTPUT(y)\ny = NOT(a)").unwrap();
            let mut parameters = Parameters::default();
            parameters.block_size = block_size;
            Flags::how_to_split(&Logic::new(netlist, parameters).unwrap())
        };
        assert_eq!(advice(4096).unwrap(), "lower --block-size to below 3");
        assert_eq!(advice(1), None);
    }
}
