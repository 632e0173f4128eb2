//! `hypercube`.

use super::bad_parameter;
use crate::flags::values::number;
use crate::model_size::check_size;
use crate::scenario::BadFlag;
use valleywarp::Model;
use valleywarp_models::hypercube::{Hypercube, Parameters};

/// A closed queueing network on a hypercube, with jobs that preempt
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// There are 2^N servers
    #[arg(long, value_name = "N", default_value_t = Parameters::default().dimension)]
    dimension: u32,
    /// The jobs in the whole network
    #[arg(long, value_name = "N", default_value_t = Parameters::default().jobs)]
    jobs: u32,
    /// The fraction of them that preempt
    #[arg(long, value_name = "P", value_parser = number)]
    #[arg(default_value_t = Parameters::default().high_priority)]
    high_priority: f64,
}

impl Flags {
    fn build(&self) -> Result<Hypercube, BadFlag> {
        let mut parameters = Parameters::default();
        parameters.dimension = self.dimension;
        parameters.jobs = self.jobs;
        parameters.high_priority = self.high_priority;
        let model = Hypercube::new(parameters).map_err(bad_parameter)?;
        check_size::<Hypercube>("--dimension", model.lp_count(), 0)?;
        Ok(model)
    }
}

scenario! {
    Flags, Hypercube,
    /// The jobs are made at the start.
    const BRANCH_FLAGS: Option<&[&str]> = Some(&[]);
}
