//! GVT in shared memory: algorithm 2 of Fujimoto and Hybinette, *Computing Global Virtual Time in
//! Shared-Memory Multiprocessors*, and a barrier algorithm to compare it with.
//!
//! The paper's flag is a pair of round numbers here, so that rounds cannot run into each other.
//! Mail posted before a round starts is counted by its receiver, who drains its queues after seeing
//! the round; mail posted later is counted by its sender, in SendMin.

mod beacon;
mod report;
mod spokesman;

pub(crate) use beacon::Beacon;
pub use report::{Report, Signals};

use crate::config::GvtAlgorithm;
use crate::key::Key;
use crate::sync::{Atomic, AtomicBool, AtomicU32, Ordering, fence};
use bytemuck::{Pod, Zeroable};
use report::Slot;
use valleywarp_arena::{CachePadded, Footprint, Memory, PoolId, TooSmall};

/// The number of a round. It wraps, and no two workers are more than one round apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct Round(u32);

impl Round {
    fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }
}

/// Read by every worker in every step, and written twice in a round.
struct Notices {
    started: Atomic<Round>,
    finished: Atomic<Round>,
    abandoned: AtomicBool,
    /// One slot is enough: every worker reads it before it reports in the next round.
    verdict: Slot,
}

/// Counts over all rounds, so they need no reset.
struct Tallies {
    reports: AtomicU32,
    arrivals: AtomicU32,
}

/// What one member writes before it adds to the tally of reports.
struct Seat {
    report: Slot,
    /// In a cluster, the key of its furthest uncommitted event.
    lead: Slot,
}

/// The words that the workers share.
pub struct Rounds<'a> {
    notices: CachePadded<Notices>,
    tallies: CachePadded<Tallies>,
    seats: &'a [CachePadded<Seat>],
}

impl<'a> Rounds<'a> {
    /// The memory for that many members.
    pub const fn footprint(members: u64) -> Footprint {
        Footprint::of::<Self>(1).and(Footprint::of::<CachePadded<Seat>>(members))
    }

    /// No round has started.
    pub fn new(memory: &mut Memory<'a>, members: usize) -> Result<&'a Self, TooSmall> {
        let (started, finished) = (Atomic::new(Round(0)), Atomic::new(Round(0)));
        let notices =
            Notices { started, finished, abandoned: AtomicBool::new(false), verdict: Slot::new() };
        let tallies = Tallies { reports: AtomicU32::new(0), arrivals: AtomicU32::new(0) };
        let seats = memory
            .fill(members, |_| Ok(CachePadded(Seat { report: Slot::new(), lead: Slot::new() })))?;
        Ok(memory.place(Self {
            notices: CachePadded(notices),
            tallies: CachePadded(tallies),
            seats,
        })?)
    }

    /// What a tally is once every member has added to it in `round`.
    fn complete(&self, round: Round) -> u32 {
        round.0.wrapping_mul(self.seats.len() as u32)
    }
}

/// Where a member stands in the current round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// It knows of no round.
    Between,
    /// Barrier only: it has seen the round, and finishes its step.
    Called,
    /// Barrier only: it waits for the others to stop.
    Arrived,
    /// It drains its queues, and then reports.
    Asked,
    /// It waits for the verdict.
    Reported,
}

/// One worker's part in the rounds. In each step it calls `note`, drains its queues, calls `report`
/// if it `is_asked`, works if it `may_work`, and ends with `pause`; and `posted` after each post.
pub struct Member<'a> {
    rounds: &'a Rounds<'a>,
    id: PoolId,
    algorithm: GvtAlgorithm,
    phase: Phase,
    /// The last round whose verdict it knows.
    known: Round,
    send_min: Key,
}

impl<'a> Member<'a> {
    /// Joins before the first round.
    pub fn new(rounds: &'a Rounds<'a>, id: PoolId, algorithm: GvtAlgorithm) -> Self {
        Self {
            rounds,
            id,
            algorithm,
            phase: Phase::Between,
            known: Round(0),
            send_min: Key::INFINITY,
        }
    }

    /// Looks for a new round, and returns the verdict of the last one if that is news.
    #[inline]
    pub fn note(&mut self) -> Option<Report> {
        let Notices { started, finished, verdict, .. } = &*self.rounds.notices;
        let mut news = None;
        // Acquire: pairs with the Release in `report`, and guards the verdict.
        if self.phase == Phase::Reported && finished.load(Ordering::Acquire) != self.known {
            (news, self.known, self.phase) =
                (Some(verdict.load()), self.known.next(), Phase::Between);
        }
        // Relaxed: the fence below orders it.
        if self.phase == Phase::Between && started.load(Ordering::Relaxed) != self.known {
            // SeqCst: pairs with the fence in `posted`. Either the sender sees this round, or the
            // drain that follows sees its mail.
            fence(Ordering::SeqCst);
            self.phase =
                if self.algorithm == GvtAlgorithm::Barrier { Phase::Called } else { Phase::Asked };
        }
        // Acquire: pairs with the Release in `pause`, so that the drain sees all mail.
        if self.phase == Phase::Arrived
            && self.rounds.tallies.arrivals.load(Ordering::Acquire)
                == self.rounds.complete(self.known.next())
        {
            self.phase = Phase::Asked;
        }
        news
    }

    /// Starts to fetch what the next `note` will read.
    #[inline]
    pub fn prefetch(&self) {
        valleywarp_arena::CacheHint::of(&self.rounds.notices).fetch_to_read();
    }

    /// Whether it is to report, once it has drained its queues.
    #[inline]
    pub fn is_asked(&self) -> bool {
        self.phase == Phase::Asked
    }

    /// Whether it knows of no round under way.
    #[inline]
    pub fn is_between_rounds(&self) -> bool {
        self.phase == Phase::Between
    }

    /// Whether it may handle events. Under the barrier algorithm it has one batch in each round at least.
    #[inline]
    pub fn may_work(&self) -> bool {
        self.algorithm == GvtAlgorithm::Async
            || matches!(self.phase, Phase::Between | Phase::Called)
    }

    /// Ends a step, with all mail posted.
    #[inline]
    pub fn pause(&mut self) {
        if self.phase == Phase::Called {
            // Release: pairs with the Acquire in `note`.
            self.rounds.tallies.arrivals.fetch_add(1, Ordering::Release);
            self.phase = Phase::Arrived;
        }
    }

    /// Takes responsibility for mail just posted, none of it before `lowest`, if its receivers may
    /// have reported already.
    #[inline]
    pub fn posted(&mut self, lowest: Key) {
        // SeqCst: pairs with the fence in `note`. Releasing a spin lock does not keep the load below
        // from overtaking the post.
        fence(Ordering::SeqCst);
        // The round after the one it has reported in may have started before it learns the verdict.
        let answered = if self.phase == Phase::Reported { self.known.next() } else { self.known };
        // Relaxed: the fence above orders it.
        if self.rounds.notices.started.load(Ordering::Relaxed) != answered {
            self.send_min = self.send_min.min(lowest);
        }
    }

    /// Gives its local minimum. The last to do so works out the verdict.
    pub fn report(&mut self, mut report: Report) {
        let Rounds { notices, tallies, seats } = self.rounds;
        report.minimum = report.minimum.min(core::mem::replace(&mut self.send_min, Key::INFINITY));
        seats[self.id.index()].report.store(report);
        self.phase = Phase::Reported;
        let round = self.known.next();
        // AcqRel: pairs with the same operation in the other members, and guards their slots.
        if tallies.reports.fetch_add(1, Ordering::AcqRel).wrapping_add(1)
            == self.rounds.complete(round)
        {
            notices.verdict.store(
                seats.iter().map(|seat| seat.report.load()).fold(Report::NOTHING, Report::merged),
            );
            // Release: pairs with the Acquire in `note`.
            notices.finished.store(round, Ordering::Release);
        }
    }

    /// Starts a round, unless one is under way.
    #[inline]
    pub fn request(&mut self) {
        if self.phase == Phase::Between {
            let (known, started) = (self.known, &self.rounds.notices.started);
            // Relaxed: it publishes nothing, and the fences in `note` and `posted` order its readers.
            let _ =
                started.compare_exchange(known, known.next(), Ordering::Relaxed, Ordering::Relaxed);
        }
    }

    /// Tells the others that this member will never report again.
    pub fn abandon(&self) {
        // Relaxed: it publishes nothing.
        self.rounds.notices.abandoned.store(true, Ordering::Relaxed);
    }

    /// Whether some member has abandoned the run.
    #[inline]
    pub fn is_abandoned(&self) -> bool {
        // Relaxed: see `abandon`.
        self.rounds.notices.abandoned.load(Ordering::Relaxed)
    }
}
