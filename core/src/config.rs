//! A run's settings.

use crate::hooks::Forced;
use crate::placement::Placement;
use crate::types::{LpId, SetupError, Time};
use core::time::Duration;
use valleywarp_arena::Quota;

/// The most workers that one engine can have.
pub const MAX_WORKERS: usize = 4096;

/// The data structure of each worker's pending set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Queue {
    /// A calendar queue that finds its own bucket width.
    #[default]
    Calendar,
    /// A skew heap.
    SkewHeap,
}

/// How the buffers of committed events are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FossilCollection {
    /// From the valley list, as they are needed.
    #[default]
    OnTheFly,
    /// By a scan of all LPs after each round of GVT.
    Scan,
}

/// How the workers of one machine compute GVT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GvtAlgorithm {
    /// Fujimoto and Hybinette's algorithm 2: nobody waits.
    #[default]
    Async,
    /// All workers stop until GVT is known.
    Barrier,
}

/// How workers keep each LP's events in order. It changes the speed of a run, never its result.
///
/// An event is *safe* once no earlier one can come for its LP: when it is less than the model's
/// [lookahead](crate::Model::lookahead) beyond GVT, or has GVT's own time and depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Synchronization {
    /// Where messages between workers take long enough, by the model's lookahead or by what the run
    /// has seen of them, events run conservatively and unsaved. Elsewhere they run optimistically, and
    /// the safe ones do not wait for fear of rollbacks.
    #[default]
    Hybrid,
    /// Time Warp alone: the lookahead is checked, but not used.
    Optimistic,
    /// Only safe events run, so there is never a straggler. Events are undone only if the run has to
    /// stop, the time barrier comes back or memory runs short, and for blocking I/O among unsaved events.
    #[doc(alias("Chandy-Misra-Bryant", "YAWNS"))]
    Conservative,
}

/// What becomes of the records that a model emits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputMode {
    /// They go to [`Host::output`](crate::Host::output).
    #[default]
    Deliver,
    /// They are dropped. A record of `emit` then costs nothing; one of `emit_after` is still a
    /// pending event until its time.
    Discard,
}

/// A run's settings. Only the seed and the end time change its result; the defaults of the rest
/// adapt to the model.
///
/// ```
/// # use valleywarp_core::{Config, Queue};
/// let config = Config::new().workers(4).seed(7).end(100.0).queue(Queue::SkewHeap);
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Config<'p, T> {
    pub(crate) workers: usize,
    /// Whether some of them may be parked.
    pub(crate) parks: bool,
    pub(crate) seed: u64,
    pub(crate) end: T,
    pub(crate) synchronization: Synchronization,
    pub(crate) queue: Queue,
    pub(crate) fossil_collection: FossilCollection,
    pub(crate) gvt_algorithm: GvtAlgorithm,
    pub(crate) gvt_interval: Option<Duration>,
    pub(crate) batch: Option<u32>,
    pub(crate) window: Option<T>,
    pub(crate) uncommitted_limit: Option<u32>,
    pub(crate) bounded: Option<T>,
    pub(crate) placement: Placement<'p>,
    /// Where automatic placement starts from, if not from blocks.
    pub(crate) initial_placement: Option<Placement<'p>>,
    pub(crate) quota: Option<(u32, u32)>,
    pub(crate) thrash_guard: (f32, f32),
    pub(crate) output: OutputMode,
    #[cfg(feature = "internals")]
    pub(crate) audited: bool,
    pub(crate) forced_lines: Forced,
    pub(crate) forced_moves: Forced,
}

impl<T: Time> Default for Config<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'p, T: Time> Config<'p, T> {
    /// One worker, seed 1, no end time.
    pub const fn new() -> Self {
        Self {
            workers: 1,
            parks: false,
            seed: 1,
            end: T::NEVER,
            synchronization: Synchronization::Hybrid,
            queue: Queue::Calendar,
            fossil_collection: FossilCollection::OnTheFly,
            gvt_algorithm: GvtAlgorithm::Async,
            gvt_interval: None,
            batch: None,
            window: None,
            uncommitted_limit: None,
            bounded: None,
            placement: Placement::Block,
            initial_placement: None,
            quota: None,
            thrash_guard: (0.125, 0.25),
            output: OutputMode::Deliver,
            #[cfg(feature = "internals")]
            audited: false,
            forced_lines: Forced::NEVER,
            forced_moves: Forced::NEVER,
        }
    }

    /// The number of workers, from 1 to [`MAX_WORKERS`].
    pub const fn workers(self, workers: usize) -> Self {
        Self { workers, parks: false, ..self }
    }

    /// Like [`workers`](Self::workers), but with [`Placement::Auto`] the run finds how many of them pay,
    /// and parks the others.
    pub const fn workers_up_to(self, workers: usize) -> Self {
        Self { workers, parks: true, ..self }
    }

    /// The same settings for an executor that has one worker.
    #[doc(hidden)]
    pub const fn on_one_worker(self) -> Self {
        self.workers(1).placement(Placement::Block)
    }

    /// The seed of all LPs' random streams.
    pub const fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The run handles exactly the events with a time below this.
    pub const fn end(self, end: T) -> Self {
        Self { end, ..self }
    }

    /// Whether events run before they are safe; by default they do, and the lookahead is used too.
    pub const fn synchronization(self, synchronization: Synchronization) -> Self {
        Self { synchronization, ..self }
    }

    /// The data structure in which each worker keeps its pending events; by default a calendar queue.
    pub const fn queue(self, queue: Queue) -> Self {
        Self { queue, ..self }
    }

    /// How the buffers of committed events are found; by default on the fly.
    pub const fn fossil_collection(self, fossil_collection: FossilCollection) -> Self {
        Self { fossil_collection, ..self }
    }

    /// How the workers of one machine compute GVT; by default without waiting for each other.
    pub const fn gvt_algorithm(self, gvt_algorithm: GvtAlgorithm) -> Self {
        Self { gvt_algorithm, ..self }
    }

    /// Starts rounds of GVT by the host's clock, and otherwise only when no worker can go on. It turns
    /// the adaptive limit on optimism off, since that needs frequent rounds.
    pub const fn gvt_interval(self, interval: Duration) -> Self {
        Self { gvt_interval: Some(interval), ..self }
    }

    /// How many events or `init`s a worker handles in one step, at most, on any executor. It takes fewer
    /// when they are slow, and never more than 4,096.
    pub const fn batch(self, events: u32) -> Self {
        Self { batch: Some(events), ..self }
    }

    /// A moving window: no event runs that is this far beyond GVT, or further.
    pub const fn window(self, window: T) -> Self {
        Self { window: Some(window), ..self }
    }

    /// Fixes how many uncommitted events a worker may have before it waits for GVT. By default the
    /// limit adapts to the rate of rollbacks and to the memory.
    pub const fn uncommitted_limit(self, events: u32) -> Self {
        Self { uncommitted_limit: Some(events), ..self }
    }

    /// Bounded Time Warp: a time barrier that moves `span` beyond GVT whenever GVT reaches it.
    pub const fn bounded(self, span: T) -> Self {
        Self { bounded: Some(span), ..self }
    }

    /// Which worker has which LP; by default each has a block of consecutive ones.
    pub const fn placement(self, placement: Placement<'p>) -> Self {
        Self { placement, ..self }
    }

    /// Where [`Placement::Auto`] starts from, in the form of a [`Placement::Custom`]; by default from
    /// blocks, or in a `Simulation` from the model's [links](crate::Model::links). With over
    /// 1,048,576 LPs they then stay where they start.
    pub const fn initial_placement(self, place: &'p (dyn Fn(LpId, usize) -> usize + Sync)) -> Self {
        Self { initial_placement: Some(Placement::Custom(place)), ..self }
    }

    /// The number of workers, if the settings leave the initial placement to the runtime.
    #[doc(hidden)]
    pub const fn workers_to_place(&self) -> Option<usize> {
        match (self.placement, self.initial_placement) {
            (Placement::Auto, None) => Some(self.workers),
            _ => None,
        }
    }

    /// Each pool keeps at most `buffers` free ones (GTW's N_buf), and refills when it has fewer than
    /// `buffers - delta`. By default both are a sixteenth of a worker's share of the buffers, from
    /// 4 to 1,024, and fall while memory is short.
    pub const fn quota(self, buffers: u32, delta: u32) -> Self {
        Self { quota: Some((buffers, delta)), ..self }
    }

    /// Keeps a worker that has reached its limit on uncommitted events from slowing the others with
    /// rounds of GVT. It waits until the fraction `free1` of the limit is free again, and asks for a
    /// round only when that would free about `free2` of it. The defaults are 0.125 and 0.25.
    #[doc(alias("F_free1", "F_free2"))]
    pub const fn thrash_guard(self, free1: f32, free2: f32) -> Self {
        Self { thrash_guard: (free1, free2), ..self }
    }

    /// Whether output is delivered. A `Simulation` sets it by whether it has a sink.
    pub const fn output_mode(self, output: OutputMode) -> Self {
        Self { output, ..self }
    }

    /// Checks that the settings are in range.
    ///
    /// # Errors
    /// [`SetupError::Invalid`] names the first that is not.
    pub fn validate(&self) -> Result<(), SetupError> {
        let is_span = |span: Option<T>| span.is_none_or(|span| span > T::ZERO);
        let is_fraction = |fraction| (0.0..=1.0).contains(&fraction);
        let (free1, free2) = self.thrash_guard;
        let checks = [
            ((1..=MAX_WORKERS).contains(&self.workers), "the number of workers", "from 1 to 4096"),
            (self.end >= T::ZERO, "the end time", "zero or more"),
            (self.batch != Some(0), "the batch size", "at least 1"),
            (self.uncommitted_limit != Some(0), "the limit on uncommitted events", "at least 1"),
            (is_span(self.window), "the window", "above zero"),
            (is_span(self.bounded), "the span of bounded Time Warp", "above zero"),
            (
                self.quota.is_none_or(|(buffers, delta)| (1..=buffers).contains(&delta)),
                "delta",
                "from 1 to the quota",
            ),
            (
                is_fraction(free1) && is_fraction(free2),
                "each fraction of the thrash guard",
                "from 0 to 1",
            ),
        ];
        match checks.into_iter().find(|(holds, ..)| !holds) {
            Some((_, setting, expected)) => Err(SetupError::Invalid { setting, expected }),
            None => Ok(()),
        }
    }

    /// The quota that was set, or one that leaves most of a small arena in circulation.
    pub(crate) fn quota_for(&self, buffers: u32) -> Quota {
        let automatic = (buffers / self.workers as u32 / 16).clamp(4, 1024);
        let (buffers, delta) = self.quota.unwrap_or((automatic, automatic));
        Quota::new(buffers, delta)
    }
}

impl<'p, T> Config<'p, T> {
    /// Where the LPs are when the run starts.
    pub(crate) const fn starting_placement(&self) -> Placement<'p> {
        match (self.placement, self.initial_placement) {
            (Placement::Auto, Some(first)) => first,
            (Placement::Auto, None) => Placement::Block,
            (fixed, _) => fixed,
        }
    }
}
