//! A model that can also run on several nodes.

use super::advance::Aborted;
use super::ending::Ending;
use super::reduction::{Reduction, Wanted, reduce, reduce_on_ranks};
use super::single_node::SingleNode;
use super::storable::AsStorable;
use super::typed_run::{OnPause, TypedRun};
use super::{Attachments, Runnable};
use crate::failure::Failure;
use crate::files::checkpoints::Storable;
use crate::flags::model::ModelFlags;
use crate::flags::{CommonFlags, RunFlags, TuneFlags};
use crate::metrics::cluster::{ClusterMetrics, TransportKind};
use crate::metrics::run::RunMetrics;
use crate::os::console;
use crate::ranks::{CAN_HAVE_RANKS, agree, check_alike, check_same_flags, count_ranks};
use crate::scenario::{BadFlag, Scenario, TimeOf};
use crate::tuning::Tuning;
use crate::tuning::search::Stage;
use std::time::{Duration, Instant};
use valleywarp::cluster::{Algorithm, Cluster, ClusterRun, Distributable, Fault, Link, Traffic};
use valleywarp::{Cause, Error, SetupError, StopHandle, Summary, TimeValue, default_threads};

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
        let (cluster, mut metrics) =
            plan(flags, &self.single_node.model_flags, link.as_deref_mut())?;
        let nodes = metrics.nodes;
        let explain = |error| explain(error, flags, nodes);

        let sampler = self.single_node.sampler(flags)?;
        let sampler = sampler.as_ref();
        let mut simulation =
            agree(link.as_deref_mut(), self.single_node.simulation(flags).map_err(Failure::from))?;
        if CAN_HAVE_RANKS && flags.output.is_some() {
            // Only rank 0 has the file, and only it gets records.
            simulation = simulation.output(|_, _| Ok(()));
        }
        let simulation = attachments.attach(model, sampler, simulation);
        let run = if CAN_HAVE_RANKS && let Some(link) = link.as_deref_mut() {
            simulation.start_node(&cluster, link)
        } else {
            let simulation = simulation.threads(flags.common.threads.unwrap_or(1));
            simulation.start_simulated_cluster(&cluster, &flags.cluster.network(flags.common.seed))
        };
        let mut run = run.map_err(explain)?;
        let at_end =
            self.single_node.advance(&mut run, flags, sampler, &mut attachments, &explain)?;
        run.finish().map_err(explain)?;
        let reduction = reduce_nodes::<S>(model, &mut run, Wanted::TallyAndDigest);
        let statistics = run.statistics().clone();
        metrics.traffic = *run.traffic();
        drop(run);
        let reduction = agree(link, reduction)?;
        let ending =
            Ending { at_end, statistics, wall_time: started.elapsed(), cluster: Some(metrics) };
        self.single_node.metrics(flags, ending, reduction, sampler)
    }
}

/// The cluster that the flags ask for, if all ranks have the same, and its metrics with no traffic yet.
fn plan(
    flags: &RunFlags,
    model_flags: &ModelFlags,
    link: Option<&mut (dyn Link + '_)>,
) -> Result<(Cluster, ClusterMetrics), Failure> {
    let (transport, nodes) = match link {
        Some(link) => {
            let ranks = count_ranks(link)?;
            compare_flags(model_flags, link)?;
            let period = format!("{:?}", flags.study.sample_every);
            check_alike(Some(link), period.as_bytes(), "the flags for samples")?;
            (TransportKind::Mpi, ranks)
        }
        None => (TransportKind::Simulated, flags.cluster.nodes.unwrap_or(1)),
    };
    let algorithm = flags.common.kernel.cluster_algorithm().unwrap_or(Algorithm::DEFAULT);
    let metrics = ClusterMetrics {
        transport,
        nodes: nodes as usize,
        algorithm: algorithm.name(),
        traffic: Traffic::default(),
    };
    Ok((flags.cluster.cluster(nodes, algorithm), metrics))
}

fn compare_flags(model_flags: &ModelFlags, link: &mut dyn Link) -> Result<(), Failure> {
    let values = model_flags.values();
    check_same_flags(Some(&mut *link), &values)?;
    for flag in model_flags.uncompared_pipes(&values).filter(|_| link.node().get() == 0) {
        console::print_to_stderr(&format!(
            "warning: {flag} is a pipe, so the ranks cannot compare its contents\n"
        ));
    }
    Ok(())
}

/// Of several ranks, only the first gets it.
fn reduce_nodes<S: Scenario<Model: Distributable>>(
    model: &S::Model,
    run: &mut ClusterRun<'_, S::Model>,
    wanted: Wanted,
) -> Result<Option<Reduction<S::Tally>>, Failure> {
    let (states, relay) = run.states_and_relay();
    if CAN_HAVE_RANKS && let Some(relay) = relay {
        return reduce_on_ranks::<S>(model, &states, relay, default_threads(), wanted);
    }
    reduce::<S>(model, states.into_iter(), default_threads(), wanted).map(Some)
}

impl<S: Scenario<Model: Distributable>> TypedRun<S> for ClusterRun<'_, S::Model> {
    fn advance_with_pauses(
        &mut self,
        times: &mut dyn Iterator<Item = TimeOf<S>>,
        period: Duration,
        on_pause: &mut OnPause<'_, S>,
    ) -> Result<Summary<TimeOf<S>>, Aborted> {
        ClusterRun::advance_with_pauses(self, times, period, |run, pause| on_pause(run, pause))
    }

    fn tally(&mut self, model: &S::Model) -> Result<Option<S::Tally>, Aborted> {
        let reduce = |run: &mut Self| reduce_nodes::<S>(model, run, Wanted::Tally);
        let reduction = if S::TALLY_FOLLOWS_OUTPUT { reduce(self) } else { self.preview(reduce)? };
        Ok(agree(ClusterRun::link(self), reduction)?.map(|it| it.tally))
    }

    fn as_storable(&mut self, how: &dyn AsStorable<S::Model>) -> &mut dyn Storable {
        how.of_cluster(self)
    }

    fn link(&mut self) -> Option<&mut dyn Link> {
        ClusterRun::link(self)
    }
}

fn explain(error: Error, flags: &RunFlags, nodes: usize) -> Failure {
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
