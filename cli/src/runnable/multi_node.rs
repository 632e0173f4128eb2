//! A model that can also run on several nodes.

use super::ranks::{agree, count_ranks};
use super::reduction::{reduce, reduce_on_ranks};
use super::single_node::SingleNode;
use super::{Attachments, Runnable};
use crate::failure::Failure;
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::metrics::cluster::{ClusterMetrics, TransportKind};
use crate::metrics::run::{FinalMetrics, RunMetrics};
use crate::scenario::{BadFlag, Scenario};
use crate::tuning::Tuning;
use crate::tuning::search::Stage;
use clap::ArgMatches;
use std::time::Instant;
use valleywarp::cluster::{Algorithm, Distributable, Fault};
use valleywarp::{Cause, Digest, Error, Model, SetupError, StopHandle, TimeValue, default_threads};

pub(crate) struct MultiNode<S: Scenario> {
    single_node: SingleNode<S>,
    /// Of the model's flags, which all ranks must have alike.
    identity: Digest,
}

impl<S: Scenario> MultiNode<S> {
    pub(crate) fn new(single_node: SingleNode<S>, matches: &ArgMatches) -> Self {
        let of_flag = |id: &clap::Id| {
            let values = matches.try_get_raw(id.as_str()).ok().flatten().into_iter().flatten();
            (id.to_string(), values.map(|value| value.as_encoded_bytes()).collect::<Vec<_>>())
        };
        // A group lists its flags in the order in which they were given.
        let is_models = |id: &&clap::Id| {
            !id.as_str().starts_with("engine.")
                && matches.try_get_many::<clap::Id>(id.as_str()).is_err()
        };
        let mut flags: Vec<_> = matches.ids().filter(is_models).map(of_flag).collect();
        flags.sort();
        Self { single_node, identity: Digest::of(flags).unwrap_or_default() }
    }
}

impl<S: Scenario<Model: Distributable>> MultiNode<S> {
    fn run_on_nodes(
        &self,
        flags: &RunFlags,
        mut attachments: Attachments<'_>,
    ) -> Result<RunMetrics, Failure> {
        let started = Instant::now();
        let model = &self.single_node.model;
        let stop = attachments.stop.clone();
        let mut link = attachments.link.take();
        let output_file = attachments.output_file.take();
        let nodes = match link.as_deref_mut() {
            Some(link) => count_ranks(link)?,
            None => flags.cluster.nodes.unwrap_or(1),
        };
        let algorithm = flags.common.kernel.cluster_algorithm().unwrap_or(Algorithm::DEFAULT);
        let cluster = flags.cluster.cluster(nodes, algorithm).identity(self.identity);
        let explain = |error| explain(error, flags, nodes);

        let mut simulation =
            agree(link.as_deref_mut(), self.single_node.simulation(flags).map_err(Failure::from))?;
        if flags.output.is_some() {
            // Only rank 0 has the file, and only it gets records.
            simulation = simulation.output(|_, _| Ok(()));
        }
        let simulation = attachments.attach(simulation);
        let run = match link.as_deref_mut() {
            Some(link) => simulation.start_node(&cluster, link),
            None => {
                let simulation = simulation.threads(flags.common.threads.unwrap_or(1));
                simulation
                    .start_simulated_cluster(&cluster, &flags.cluster.network(flags.common.seed))
            }
        };
        let mut run = run.map_err(explain)?;
        let claimed = match output_file {
            Some(file) => file.claim().map_err(Failure::of_output),
            None => Ok(()),
        };
        if claimed.is_err() {
            stop.stop_at_once();
        }
        let summary = run.complete().map_err(explain)?;
        let (transport, reduction) = match run.states_and_relay() {
            (states, Some(relay)) => {
                (TransportKind::Mpi, reduce_on_ranks::<S>(model, &states, relay, default_threads()))
            }
            (states, None) => (
                TransportKind::Simulated,
                reduce::<S>(model, states.into_iter(), default_threads()).map(Some),
            ),
        };
        let statistics = run.statistics().clone();
        let traffic = *run.traffic();
        drop(run);
        let at_end = match agree(link, claimed.and(reduction))? {
            Some(reduction) => self.single_node.final_metrics(&summary, reduction)?,
            // Only rank 0 shows its metrics.
            None => FinalMetrics::new(&summary, Digest::default(), serde_json::Value::Null),
        };
        let metrics =
            RunMetrics::new(flags, model.lp_count(), at_end, &statistics, started.elapsed());
        let cluster = ClusterMetrics {
            transport,
            nodes: nodes as usize,
            algorithm: algorithm.name(),
            traffic,
        };
        // It gets no advice, which takes all workers to be threads of this machine.
        Ok(RunMetrics { cluster: Some(cluster), ..metrics })
    }
}

fn explain(error: Error, flags: &RunFlags, nodes: u32) -> Failure {
    let cause = error.run_error().map(|error| error.cause.clone());
    let is_short = matches!(error, Error::Setup(SetupError::TooLittleMemory { .. }))
        || matches!(cause, Some(Cause::OutOfMemory { .. }));
    let mut failure = Failure::of_engine(error, flags.memory);
    match cause {
        _ if is_short => {
            failure.message +=
                &format!(" on one machine. Each of the {nodes} nodes gets an equal part")
        }
        Some(Cause::Cluster(Fault::TooLarge { .. })) => failure.message += " with --packet-size",
        Some(Cause::Cluster(fault @ Fault::Mismatch(..))) => failure = Failure::usage(fault),
        _ => {}
    }
    failure
}

impl<S: Scenario<Model: Distributable>> Runnable for MultiNode<S> {
    fn end(&self, flags: &CommonFlags) -> Result<TimeValue, BadFlag> {
        self.single_node.end(flags)
    }

    fn run(&self, flags: &RunFlags, attachments: Attachments<'_>) -> Result<RunMetrics, Failure> {
        if flags.cluster.is_clustered() {
            self.run_on_nodes(flags, attachments)
        } else {
            self.single_node.run(flags, attachments)
        }
    }

    fn tune(
        &self,
        flags: &TuneFlags,
        stop: &StopHandle,
        on_stage: &mut (dyn FnMut(Stage<'_>) + Send),
    ) -> Result<Tuning, Failure> {
        self.single_node.tune(flags, stop, on_stage)
    }
}
