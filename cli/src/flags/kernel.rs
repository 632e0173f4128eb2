//! The flags that set the kernel's `Config`.

use super::values::{self, TimeText};
use crate::scenario::BadFlag;
use clap::{Args, ValueEnum};
use std::time::Duration;
use valleywarp::cluster::Algorithm;
use valleywarp::{
    Config, FossilCollection, GvtAlgorithm, Pinning, Placement, Queue, Synchronization, Time,
};

/// Settings that change a run's speed and never its result.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
#[command(about = None, long_about = None, next_help_heading = "Kernel (speed only, never the result)")]
pub(crate) struct KernelFlags {
    /// Which events run before they are safe [default: hybrid, unless the model has its own]
    #[arg(long, id = "engine.sync", value_name = "NAME")]
    sync: Option<SyncName>,
    /// The pending set [default: calendar]
    #[arg(long, id = "engine.queue", value_name = "NAME")]
    queue: Option<QueueName>,
    /// Fossil collection [default: on-the-fly]
    #[arg(long, id = "engine.fossil", value_name = "NAME")]
    fossil: Option<FossilName>,
    /// The GVT algorithm: async or barrier among threads, the others between nodes
    /// [default: async, and samadi]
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
    /// Which worker has which LP [default: auto]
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
enum SyncName {
    /// Use the lookahead, declared or learned, where that pays, and else run optimistically
    Hybrid,
    /// Every event runs optimistically
    Optimistic,
    /// Only safe events run, so there is no straggler
    Conservative,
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
    /// LPs start in blocks, and move where that pays
    Auto,
    /// Each worker keeps a run of consecutive LPs
    Block,
    /// LP i stays on worker i modulo the workers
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
        if let Some(interval) = self.gvt_interval {
            config = config.gvt_interval(interval);
        }
        if let Some(events) = self.batch {
            config = config.batch(events);
        }
        if let Some(events) = self.uncommitted_limit {
            config = config.uncommitted_limit(events);
        }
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
        let config = match self.sync {
            Some(SyncName::Hybrid) => config.synchronization(Synchronization::Hybrid),
            Some(SyncName::Optimistic) => config.synchronization(Synchronization::Optimistic),
            Some(SyncName::Conservative) => config.synchronization(Synchronization::Conservative),
            None => config,
        };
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
            Some(PlacementName::Auto) => config.placement(Placement::Auto),
            Some(PlacementName::Block) => config.placement(Placement::Block),
            Some(PlacementName::RoundRobin) => config.placement(Placement::RoundRobin),
            None => config,
        }
    }
}
