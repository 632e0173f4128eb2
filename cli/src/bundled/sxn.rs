//! `sxn`.

use super::bad_parameter;
use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::{BadFlag, FlagChange};
use valleywarp::Model;
use valleywarp_models::sxn::{Parameters, Sxn};

/// Packets cross a ring of shuffle-exchange switches; time is in whole slots
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The switches in a column, and the number of sources and of sinks
    #[arg(long, value_name = "N", default_value_t = Parameters::default().rows)]
    rows: u32,
    /// The switches in a row
    #[arg(long, value_name = "N", default_value_t = Parameters::default().columns)]
    columns: u32,
    /// The chance that a source makes a packet in a slot
    #[arg(long, value_name = "P", value_parser = number)]
    #[arg(default_value_t = Parameters::default().load)]
    load: f64,
    /// A packet that would wait longer for its link takes the other, if that is sooner
    #[arg(long, value_name = "SLOTS", default_value_t = Parameters::default().buffer)]
    buffer: u32,
    /// Each source stops after this many packets
    #[arg(long, value_name = "N")]
    packets: Option<u64>,
}

impl Flags {
    fn build(&self) -> Result<Sxn, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.rows = self.rows;
        parameters.columns = self.columns;
        parameters.load = self.load;
        parameters.buffer = self.buffer;
        parameters.packets = self.packets;
        let model = Sxn::new(parameters).map_err(bad_parameter)?;
        let longer_side = if self.rows >= self.columns { "--rows" } else { "--columns" };
        check_size::<Sxn>(longer_side, model.lp_count(), 0)?;
        Ok(model)
    }
}

scenario! {
    Flags, Sxn,
    const BRANCH_FLAGS: Option<&[&str]> = Some(&["--load", "--buffer", "--packets"]);

    fn refuse_branch(_: &Sxn, change: &FlagChange<'_, u64>) -> Option<&'static str> {
        // A source makes at most one packet in a slot.
        let may_be_reached = |limit: &f64| *limit <= change.time as f64;
        let is_late = [change.saved, change.given].iter().flatten().any(may_be_reached);
        (change.flag == "--packets" && is_late).then_some("a source may have reached one of the limits")
    }
}
