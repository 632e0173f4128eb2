//! A model that can also run on several nodes.

use super::reduction::{reduce, reduce_on_ranks};
use super::single_node::SingleNode;
use super::storable::Aborted;
use super::{Attachments, Runnable};
use crate::failure::Failure;
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::metrics::cluster::{ClusterMetrics, TransportKind};
use crate::metrics::run::{FinalMetrics, RunMetrics};
use crate::ranks::{agree, count_ranks};
use crate::scenario::{BadFlag, Scenario};
use crate::tuning::Tuning;
use crate::tuning::search::Stage;
use std::time::Instant;
use valleywarp::cluster::{Algorithm, ClusterRun, Distributable, Fault};
use valleywarp::{Cause, Digest, Error, Model, SetupError, StopHandle, TimeValue, default_threads};

pub(crate) struct MultiNode<S: Scenario> {
    pub(crate) single_node: SingleNode<S>,
}

impl<S: Scenario<Model: Distributable>> MultiNode<S> {
    fn run_on_nodes(
        &self,
        flags: &RunFlags,
        mut attachments: Attachments<'_>,
    ) -> Result<RunMetrics, Failure> {
        let started = Instant::now();
        let model = &self.single_node.model;
        let mut link = attachments.link.take();
        let nodes = match link.as_deref_mut() {
            Some(link) => count_ranks(link)?,
            None => flags.cluster.nodes.unwrap_or(1),
        };
        let algorithm = flags.common.kernel.cluster_algorithm().unwrap_or(Algorithm::DEFAULT);
        let identity = self.single_node.model_flags.digest();
        let cluster = flags.cluster.cluster(nodes, algorithm).identity(identity);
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
        self.advance(&mut run, flags, attachments).map_err(|it| it.into_failure(explain))?;
        let summary = run.finish().map_err(explain)?;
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
        let at_end = match agree(link, reduction)? {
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

    fn advance(
        &self,
        run: &mut ClusterRun<'_, S::Model>,
        flags: &RunFlags,
        attachments: Attachments<'_>,
    ) -> Result<(), Aborted> {
        let Attachments { checkpoints, output_file: mut output, .. } = attachments;
        let Some((checkpoints, storable)) = checkpoints.zip(self.single_node.storable) else {
            agree(run.link(), output.claim()).map_err(Aborted::InPause)?;
            return Ok(run.advance().map(drop)?);
        };
        checkpoints
            .start(storable.of_cluster(run), &mut output, flags)
            .map_err(Aborted::InPause)?;
        let save = |run: &mut ClusterRun<'_, S::Model>| {
            checkpoints.save(storable.of_cluster(run), &mut output).map_err(Aborted::InPause)
        };
        run.advance_with_checkpoints(flags.checkpoints.period(), save).map(drop)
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

    fn check(&self, flags: &RunFlags) -> Result<(), Failure> {
        self.single_node.check_flags(flags)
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
