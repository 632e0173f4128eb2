//! How often the explorer reached the rare paths.

use std::collections::BTreeMap;
use std::fmt;
use valleywarp_core::internals::Audit;
use valleywarp_core::{Counters, StopReason, Summary};

macro_rules! paths {
    ($($path:ident: $name:literal,)*) => {
        /// Something that a Time Warp run can meet.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Path { $(#[doc = $name] $path,)* }

        impl Path {
            /// All of them.
            pub const ALL: &[Self] = &[$(Self::$path,)*];

            fn name(self) -> &'static str {
                match self { $(Self::$path => $name,)* }
            }
        }
    };
}

paths! {
    Committed: "committed event",
    RolledBack: "undone event",
    Straggler: "straggler",
    CancelledPending: "anti-message, message pending",
    Cascade: "anti-message, message processed (cascade)",
    CancelledInTransit: "anti-message before its message",
    BatchFreedAtOnce: "batch freed at once",
    BrokenBatch: "batch that a rollback has broken",
    InterruptedBatch: "straggler or blocking I/O inside a batch",
    TooManyBatches: "no room for another batch",
    Starvation: "no free buffer",
    Cancelback: "cancelback",
    Suspension: "speculative failure or stop",
    SmallestArena: "arena of exactly the guaranteed size",
    OutOfMemory: "out of memory below that size",
    Failure: "committed failure",
    SinkClosed: "closed sink",
    Requested: "stop request",
    Interrupted: "interrupt after a time",
    InterruptedAtOnce: "interrupt at once",
    Injection: "injected event",
    Record: "record of output",
    Audit: "audit",
    Wave: "wave of ties",
    OutputStall: "full channel of records",
    Coast: "coasting forward",
    IncrementalCoast: "coasting over incremental state",
    BlockingCoast: "coasting over blocking I/O",
    StopInSegment: "stop request in a segment",
    FailureInSegment: "failure in a segment",
    NoBufferInSegment: "no free buffer in a segment",
    UnsavedEvent: "unsaved event",
    LaterLine: "second recovery line",
    Recovery: "recovery",
    RecoveryWithOutput: "recovery in a run with output",
    BlockingInUnsaved: "blocking I/O among unsaved events",
    StragglerInUnsaved: "straggler among unsaved events",
    StopInUnsaved: "stop request in an unsaved event",
    FailureInUnsaved: "failure in an unsaved event",
    NoBufferInUnsaved: "no free buffer in an unsaved event",
    SafeEvent: "safe event",
    StopInSafe: "stop request in a safe event",
    FailureInSafe: "failure in a safe event",
    NoBufferInSafe: "no free buffer in a safe event",
    Move: "move of LPs",
    MoveWithCancelled: "move with cancelled events pending",
    MoveWithBlocking: "move with blocking I/O pending",
    IncrementalMove: "move of incremental states",
    MoveInSmallestArena: "move in an arena of the guaranteed size",
    Parking: "parking a worker",
    ParkingWithRecords: "parking a worker whose records wait",
    Waking: "waking a worker",
    Alone: "one worker left",
    StartAlone: "start on one worker",
    MoveAmongInits: "move with inits left",
    EndlessCascade: "speculation stopped to end a cascade",
    PutOff: "large event left for GVT",
    FailingInitStarved: "failing init among starved ones",
    BrokenLookahead: "committed breach of the lookahead",
    Conservative: "conservative run on several workers",
    TimerBack: "rollback over the cancelling of a timer",
    TimerParked: "timer due while its cancelling is uncommitted",
    MoveWithTimers: "move with timers armed",
    RestoreWithTimers: "checkpoint with timers armed",
    Restore: "checkpoint restored",
    RestoreAmongTies: "checkpoint among the events of one time",
    RestoreAfterStop: "checkpoint at a stop request",
    RestoreWithBlocking: "checkpoint with blocking I/O pending",
    RestoreWithRecords: "checkpoint with records that wait",
    RestoreWithCancelled: "checkpoint with cancelled events pending",
    RestoreAfterInjection: "checkpoint after injected events",
    IncrementalRestore: "checkpoint of incremental states",
    RestoreOnSpareWorkers: "restore with more workers than LPs",
}

/// For each path, and for each model's rollbacks and starvations, how many seeds reached it and how
/// often.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    paths: BTreeMap<Path, (u64, u64)>,
    /// Seeds in all, with a rollback, and with a starvation.
    models: BTreeMap<&'static str, [u64; 3]>,
}

impl Coverage {
    /// How many seeds reached a path.
    pub fn seeds(&self, path: Path) -> u64 {
        self.paths.get(&path).map_or(0, |(seeds, _)| *seeds)
    }

    /// For each model, how many seeds ran it, rolled it back and starved it.
    pub fn models(&self) -> impl Iterator<Item = (&'static str, [u64; 3])> {
        self.models.iter().map(|(name, seeds)| (*name, *seeds))
    }

    /// Adds other seeds.
    pub fn merge(&mut self, other: &Self) {
        for (path, (seeds, times)) in &other.paths {
            let sum = self.paths.entry(*path).or_default();
            *sum = (sum.0 + seeds, sum.1 + times);
        }
        for (name, seeds) in &other.models {
            let sums = self.models.entry(name).or_default();
            sums.iter_mut().zip(seeds).for_each(|(sum, seeds)| *sum += seeds);
        }
    }

    /// Counts within one seed.
    pub(super) fn count(&mut self, path: Path, times: u64) {
        if times > 0 {
            self.paths.entry(path).or_insert((1, 0)).1 += times;
        }
    }

    pub(super) fn count_incidents(&mut self, Audit { log, .. }: &Audit) {
        self.count(Path::BatchFreedAtOnce, log.batches_freed_at_once.into());
        self.count(Path::BrokenBatch, log.broken_batches.into());
        self.count(Path::InterruptedBatch, log.interrupted_batches.into());
        let (unsaved, safe) = (log.in_unsaved_events, log.in_safe_events);
        self.count(Path::TooManyBatches, log.too_many_batches.into());
        self.count(Path::TimerBack, log.undone_withdrawals.into());
        self.count(Path::TimerParked, log.parked_timers.into());
        self.count(Path::EndlessCascade, log.rounds_held_by_cascades.into());
        self.count(Path::PutOff, log.put_off.into());
        self.count(Path::StopInSegment, log.in_segments.stops.into());
        self.count(Path::FailureInSegment, log.in_segments.failures.into());
        self.count(Path::NoBufferInSegment, log.in_segments.allocation_failures.into());
        self.count(Path::BlockingInUnsaved, unsaved.blocking.into());
        self.count(Path::StragglerInUnsaved, unsaved.stragglers.into());
        self.count(Path::StopInUnsaved, unsaved.stops.into());
        self.count(Path::FailureInUnsaved, unsaved.failures.into());
        self.count(Path::NoBufferInUnsaved, unsaved.allocation_failures.into());
        self.count(Path::StopInSafe, safe.stops.into());
        self.count(Path::FailureInSafe, safe.failures.into());
        self.count(Path::NoBufferInSafe, safe.allocation_failures.into());
    }

    /// LPs have moved from that many workers, which held what the audits say, to that many.
    pub(super) fn count_move(&mut self, audits: &[Audit], before: usize, after: usize) {
        let parked = audits.get(after..before).unwrap_or_default();
        self.count(Path::Move, 1);
        self.count(Path::MoveAmongInits, audits[0].gvt.is_init().into());
        self.count(Path::MoveWithCancelled, audits.iter().map(|audit| audit.cancelled).sum());
        self.count(Path::MoveWithBlocking, audits.iter().map(|audit| audit.blocking).sum());
        self.count(Path::MoveWithTimers, audits.iter().map(|audit| audit.timers).sum());
        self.count(Path::Parking, parked.len() as u64);
        self.count(Path::ParkingWithRecords, parked.iter().map(|audit| audit.records).sum());
        self.count(Path::Waking, after.saturating_sub(before) as u64);
        self.count(Path::Alone, (after == 1).into());
    }

    /// A checkpoint has been made of workers that held what the audits say.
    pub(super) fn count_restore<T>(&mut self, audits: &[Audit], summary: &Summary<T>) {
        let is_at_once =
            summary.stop_reason == StopReason::Interrupted && summary.includes_committed_time;
        self.count(Path::Restore, 1);
        self.count(Path::RestoreAmongTies, is_at_once.into());
        self.count(Path::RestoreAfterStop, (summary.stop_reason == StopReason::Requested).into());
        self.count(Path::RestoreWithBlocking, audits.iter().map(|audit| audit.blocking).sum());
        self.count(Path::RestoreWithRecords, audits.iter().map(|audit| audit.records).sum());
        self.count(Path::RestoreWithCancelled, audits.iter().map(|audit| audit.cancelled).sum());
        self.count(Path::RestoreWithTimers, audits.iter().map(|audit| audit.timers).sum());
        self.count(Path::RestoreAfterInjection, self.seeds(Path::Injection));
    }

    pub(super) fn count_run(&mut self, model: &'static str, counters: &Counters) {
        self.count(Path::Committed, counters.committed_events());
        self.count(Path::RolledBack, counters.rolled_back_events);
        self.count(Path::Straggler, counters.stragglers);
        self.count(Path::CancelledPending, counters.cancelled_pending);
        self.count(Path::Cascade, counters.cancelled_processed);
        self.count(Path::CancelledInTransit, counters.cancelled_in_transit);
        self.count(Path::Starvation, counters.starvations);
        self.count(Path::Cancelback, counters.cancelbacks);
        self.count(Path::Suspension, counters.suspensions);
        self.count(Path::Wave, counters.waves);
        self.count(Path::OutputStall, counters.output_stalls);
        self.count(Path::Coast, counters.coasts);
        self.count(Path::SafeEvent, counters.safe_events);
        self.count(Path::UnsavedEvent, counters.unsaved_events);
        self.count(Path::LaterLine, counters.recovery_lines.saturating_sub(1));
        self.count(Path::Recovery, counters.recoveries);
        self.models.insert(model, [1, self.seeds(Path::Straggler), self.seeds(Path::Starvation)]);
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{:<44}{:>10}{:>14}", "path", "seeds", "times")?;
        for path in Path::ALL {
            let (seeds, times) = self.paths.get(path).copied().unwrap_or_default();
            writeln!(formatter, "{:<44}{seeds:>10}{times:>14}", path.name())?;
        }
        writeln!(
            formatter,
            "\n{:<30}{:>10}{:>14}{:>14}",
            "model", "seeds", "rolled back", "starved"
        )?;
        self.models().try_for_each(|(name, [seeds, rolled_back, starved])| {
            writeln!(formatter, "{name:<30}{seeds:>10}{rolled_back:>14}{starved:>14}")
        })
    }
}
