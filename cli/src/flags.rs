//! The flags that every model has. Each has an id that no field of a model's flags can have.

use crate::cluster::ClusterFlags;
use crate::scenario::BadFlag;
use crate::values::{self, TimeText};
use clap::{Args, ValueEnum};
use std::path::PathBuf;
use std::time::Duration;
use valleywarp::cluster::Algorithm;
use valleywarp::{Config, FossilCollection, GvtAlgorithm, Pinning, Placement, Queue, Time};

/// The flags of `run`.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Run")]
pub(crate) struct RunFlags {
    /// Use the plain executor: one thread, no rollback machinery
    #[arg(long, id = "engine.sequential", conflicts_with = "engine.threads")]
    pub(crate) sequential: bool,
    /// Run each event, undo it and run it again, and fail at the first that is not repeatable
    #[arg(long, id = "engine.check", conflicts_with = "engine.threads")]
    pub(crate) check: bool,
    /// All arenas together: 65536, 64MiB, 2GB, 1.5g [default: as much as the run needs]
    #[arg(long, id = "engine.memory", value_name = "SIZE", value_parser = values::size_bytes)]
    pub(crate) memory: Option<u64>,
    /// Write the model's committed output as CSV; - is stdout
    #[arg(long, id = "engine.output", value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
    #[command(flatten)]
    pub(crate) cluster: ClusterFlags,
}

/// The flags of `tune`.
#[derive(Args, Clone, Debug)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Tune")]
pub(crate) struct TuneFlags {
    /// How long each trial may run once it is set up [default: 250ms]
    #[arg(long, id = "engine.trial_time", value_name = "DURATION", value_parser = values::duration)]
    pub(crate) trial_time: Option<Duration>,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

/// The flags of both `run` and `tune`.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None)]
pub(crate) struct CommonFlags {
    /// Worker threads [default: the cores that the process may use]
    #[arg(long, id = "engine.threads", value_name = "N", value_parser = values::threads)]
    pub(crate) threads: Option<usize>,
    /// The seed of all random streams
    #[arg(long, id = "engine.seed", value_name = "N", default_value_t = 1)]
    pub(crate) seed: u64,
    /// Handle exactly the events before this virtual time; inf for no end [default: the model's]
    #[arg(long, id = "engine.end", value_name = "T")]
    pub(crate) end: Option<TimeText>,
    /// Stop at a committed time after this much wall time: 30s, 10min
    #[arg(long, id = "engine.time_limit", value_name = "DURATION", value_parser = values::duration)]
    pub(crate) time_limit: Option<Duration>,
    /// Print the summary as one JSON object, alone on stdout
    #[arg(long, id = "engine.json")]
    pub(crate) json: bool,
    /// Write a self-contained page of charts
    #[arg(long, id = "engine.report", value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) kernel: KernelFlags,
}

/// Settings that change a run's speed and never its result.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Kernel (speed only, never the result)")]
pub(crate) struct KernelFlags {
    /// The pending set [default: calendar]
    #[arg(long, id = "engine.queue", value_name = "NAME")]
    queue: Option<QueueName>,
    /// Fossil collection [default: on-the-fly]
    #[arg(long, id = "engine.fossil", value_name = "NAME")]
    fossil: Option<FossilName>,
    /// The GVT algorithm: async or barrier among threads, the others between nodes [default: async, and samadi]
    #[arg(long, id = "engine.gvt", value_name = "NAME")]
    gvt: Option<GvtName>,
    /// Start rounds of GVT by the clock: 1ms [default: automatic]
    #[arg(long, id = "engine.gvt_interval", value_name = "DURATION", value_parser = values::duration)]
    gvt_interval: Option<Duration>,
    /// Events between two looks at a worker's queues [default: automatic]
    #[arg(long, id = "engine.batch", value_name = "N", value_parser = values::count)]
    pub(crate) batch: Option<u32>,
    /// Run no event this far beyond GVT [default: none; --uncommitted-limit adapts]
    #[arg(long, id = "engine.window", value_name = "T")]
    window: Option<TimeText>,
    /// Uncommitted events that a worker may have [default: automatic]
    #[arg(long, id = "engine.uncommitted_limit", value_name = "N", value_parser = values::count)]
    uncommitted_limit: Option<u32>,
    /// Bounded Time Warp: a barrier that moves on by this span whenever GVT reaches it
    #[arg(long, id = "engine.bounded", value_name = "T")]
    bounded: Option<TimeText>,
    /// Which worker has which LP [default: block]
    #[arg(long, id = "engine.placement", value_name = "NAME")]
    placement: Option<PlacementName>,
    /// Free buffers that a worker's pool keeps [default: automatic]
    #[arg(long, id = "engine.quota", value_name = "N", value_parser = values::count)]
    pub(crate) quota: Option<u32>,
    /// A pool refills when it is this far below its quota [default: the quota]
    #[arg(long, id = "engine.delta", value_name = "N", value_parser = values::count, requires = "engine.quota")]
    delta: Option<u32>,
    /// Leave the threads unpinned, for runs that share a machine
    #[arg(long, id = "engine.no_pin")]
    no_pin: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum QueueName {
    Calendar,
    Skew,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum FossilName {
    OnTheFly,
    Scan,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum GvtName {
    Async,
    Barrier,
    Mattern,
    Snapshot1,
    Snapshot2,
    Matrix,
    Samadi,
    Bellenot,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum PlacementName {
    Block,
    RoundRobin,
}

impl KernelFlags {
    pub(crate) fn pinning(&self) -> Pinning {
        if self.no_pin { Pinning::Off } else { Pinning::Automatic }
    }

    /// The algorithm between nodes, if `--gvt` names one.
    pub(crate) fn cluster_algorithm(&self) -> Option<Algorithm> {
        self.gvt?.to_possible_value()?.get_name().parse().ok()
    }

    /// Changes the settings whose flags were given.
    pub(crate) fn apply<'p, T: Time>(
        &self,
        mut config: Config<'p, T>,
    ) -> Result<Config<'p, T>, BadFlag> {
        config = self.apply_names(config);
        config = self.gvt_interval.map_or(config, |interval| config.gvt_interval(interval));
        config = self.batch.map_or(config, |events| config.batch(events));
        config = self.uncommitted_limit.map_or(config, |events| config.uncommitted_limit(events));
        if let Some(window) = &self.window {
            config = config.window(window.span("--window")?);
        }
        if let Some(span) = &self.bounded {
            config = config.bounded(span.span("--bounded")?);
        }
        if let Some(quota) = self.quota {
            let delta = self.delta.unwrap_or(quota);
            if delta > quota {
                return Err(BadFlag::new("--delta", format!("must not exceed --quota, {quota}")));
            }
            config = config.quota(quota, delta);
        }
        Ok(config)
    }

    fn apply_names<'p, T: Time>(&self, config: Config<'p, T>) -> Config<'p, T> {
        let config = match self.queue {
            Some(QueueName::Calendar) => config.queue(Queue::Calendar),
            Some(QueueName::Skew) => config.queue(Queue::SkewHeap),
            None => config,
        };
        let config = match self.fossil {
            Some(FossilName::OnTheFly) => config.fossil_collection(FossilCollection::OnTheFly),
            Some(FossilName::Scan) => config.fossil_collection(FossilCollection::Scan),
            None => config,
        };
        let config = match self.gvt {
            Some(GvtName::Async) => config.gvt_algorithm(GvtAlgorithm::Async),
            Some(GvtName::Barrier) => config.gvt_algorithm(GvtAlgorithm::Barrier),
            _ => config,
        };
        match self.placement {
            Some(PlacementName::Block) => config.placement(Placement::Block),
            Some(PlacementName::RoundRobin) => config.placement(Placement::RoundRobin),
            None => config,
        }
    }
}
