//! GVT in shared memory: algorithm 2 of Fujimoto and Hybinette, *Computing Global Virtual Time in
//! Shared-Memory Multiprocessors*, and a barrier algorithm to compare it with.
//!
//! The paper's flag is a pair of round numbers here, so that rounds cannot run into each other.
//! Mail posted before a round starts is counted by its receiver, who drains its queues after seeing
//! the round; mail posted later is counted by its sender, in SendMin.

mod gateway;
mod published;
mod report;

pub(crate) use published::PublishedTimes;
pub use report::{Report, Signals};

use crate::config::GvtAlgorithm;
use crate::sync::{Atomic, AtomicBool, AtomicU32, Ordering, fence};
use crate::types::Key;
use bytemuck::{Pod, Zeroable};
use report::SharedReport;
use valleywarp_arena::{CachePadded, Footprint, Memory, PoolId, TooSmall};

/// The number of a round. It wraps, and no two workers are more than one round apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct RoundNumber(u32);

impl RoundNumber {
    fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }
}

/// Read by every worker in every step, and written twice in a round.
struct GvtFlag {
    started: Atomic<RoundNumber>,
    finished: Atomic<RoundNumber>,
    abandoned: AtomicBool,
    /// One slot is enough: every worker reads it before it reports in the next round.
    result: SharedReport,
}

/// Counts over all rounds, so they need no reset.
struct RoundCounters {
    reports: AtomicU32,
    arrivals: AtomicU32,
}

/// What one participant writes before it adds to the count of reports.
struct ReportSlot {
    report: SharedReport,
    /// The key of its furthest uncommitted event, in the rounds that need it.
    highest_processed: SharedReport,
}

/// The words that the workers share.
pub struct Rounds<'a> {
    flag: CachePadded<GvtFlag>,
    counters: CachePadded<RoundCounters>,
    slots: &'a [CachePadded<ReportSlot>],
}

impl<'a> Rounds<'a> {
    /// The memory for that many participants.
    pub const fn footprint(participants: u64) -> Footprint {
        Footprint::of_whole::<Self>(1)
            .and(Footprint::of_whole::<CachePadded<ReportSlot>>(participants))
    }

    /// No round has started.
    pub fn new(memory: &mut Memory<'a>, participants: usize) -> Result<&'a Self, TooSmall> {
        let (started, finished) = (Atomic::new(RoundNumber(0)), Atomic::new(RoundNumber(0)));
        let flag = GvtFlag {
            started,
            finished,
            abandoned: AtomicBool::new(false),
            result: SharedReport::new(),
        };
        let counters = RoundCounters { reports: AtomicU32::new(0), arrivals: AtomicU32::new(0) };
        let slots = memory.fill(participants, |_| {
            Ok(CachePadded(ReportSlot {
                report: SharedReport::new(),
                highest_processed: SharedReport::new(),
            }))
        })?;
        Ok(memory.place(Self {
            flag: CachePadded(flag),
            counters: CachePadded(counters),
            slots,
        })?)
    }
}

/// Where a participant stands in the current round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum RoundPhase {
    /// It knows of no round.
    Between,
    /// Barrier only: it has seen the round, and finishes its step.
    Called,
    /// Barrier only: it waits for the others to stop.
    Arrived,
    /// It drains its queues, and then reports.
    Asked,
    /// It waits for the result.
    Reported,
}

/// One worker's part in the rounds. In each step it calls `poll`, drains its queues, calls `report`
/// if it `is_asked`, works if it `may_work`, and ends with `arrive_at_barrier`; and `posted` after each post.
pub struct Participant<'a> {
    rounds: &'a Rounds<'a>,
    id: PoolId,
    /// How many take part: those with the lowest ids.
    participants: u16,
    algorithm: GvtAlgorithm,
    phase: RoundPhase,
    /// The last round whose result it knows.
    known: RoundNumber,
    send_min: Key,
}

impl<'a> Participant<'a> {
    /// Joins before the first round.
    pub fn new(rounds: &'a Rounds<'a>, id: PoolId, algorithm: GvtAlgorithm) -> Self {
        Self {
            rounds,
            id,
            participants: rounds.slots.len() as u16,
            algorithm,
            phase: RoundPhase::Between,
            known: RoundNumber(0),
            send_min: Key::INFINITY,
        }
    }

    /// Starts again before the first round, with that many participants. All of them have to do so, in
    /// a pause.
    pub(crate) fn restart(&mut self, participants: usize) {
        let Rounds { flag, counters, .. } = self.rounds;
        // Relaxed: whatever hands the workers back to their threads orders them.
        flag.started.store(RoundNumber(0), Ordering::Relaxed);
        flag.finished.store(RoundNumber(0), Ordering::Relaxed);
        counters.reports.store(0, Ordering::Relaxed);
        counters.arrivals.store(0, Ordering::Relaxed);
        let participants = participants as u16;
        *self = Self { participants, ..Self::new(self.rounds, self.id, self.algorithm) };
    }

    pub(crate) fn participants(&self) -> usize {
        self.participants.into()
    }

    fn slots(&self) -> impl Iterator<Item = &'a CachePadded<ReportSlot>> {
        self.rounds.slots[..self.participants()].iter()
    }

    /// What a counter is once every participant has added to it in `round`.
    fn complete(&self, round: RoundNumber) -> u32 {
        round.0.wrapping_mul(self.participants.into())
    }

    /// Looks for a new round, and returns the result of the last one if that is news.
    #[inline]
    pub fn poll(&mut self) -> Option<Report> {
        let GvtFlag { started, finished, result, .. } = &*self.rounds.flag;
        let mut news = None;
        // Acquire: pairs with the Release in `report`, and guards the result.
        if self.phase == RoundPhase::Reported && finished.load(Ordering::Acquire) != self.known {
            news = Some(result.load());
            self.known = self.known.next();
            self.phase = RoundPhase::Between;
        }
        // Relaxed: the fence below orders it.
        if self.phase == RoundPhase::Between && started.load(Ordering::Relaxed) != self.known {
            // SeqCst: pairs with the fence in `posted`. Either the sender sees this round, or the
            // drain that follows sees its mail.
            fence(Ordering::SeqCst);
            self.phase = if self.algorithm == GvtAlgorithm::Barrier {
                RoundPhase::Called
            } else {
                RoundPhase::Asked
            };
        }
        // Acquire: pairs with the Release in `arrive_at_barrier`, so that the drain sees all mail.
        if self.phase == RoundPhase::Arrived
            && self.rounds.counters.arrivals.load(Ordering::Acquire)
                == self.complete(self.known.next())
        {
            self.phase = RoundPhase::Asked;
        }
        news
    }

    /// Starts to fetch what the next `poll` will read.
    #[inline]
    pub fn prefetch(&self) {
        valleywarp_arena::CacheHint::of(&self.rounds.flag).fetch_to_read();
    }

    /// Whether it is to report, once it has drained its queues.
    #[inline]
    pub fn is_asked(&self) -> bool {
        self.phase == RoundPhase::Asked
    }

    /// Whether it knows of no round under way.
    #[inline]
    pub fn is_between_rounds(&self) -> bool {
        self.phase == RoundPhase::Between
    }

    /// Whether it may handle events. Under the barrier algorithm it has one batch in each round at least.
    #[inline]
    pub fn may_work(&self) -> bool {
        self.algorithm == GvtAlgorithm::Async
            || matches!(self.phase, RoundPhase::Between | RoundPhase::Called)
    }

    /// Ends a step, with all mail posted. Only the barrier algorithm has anything to do then.
    #[inline]
    pub fn arrive_at_barrier(&mut self) {
        if self.phase == RoundPhase::Called {
            // Release: pairs with the Acquire in `poll`. GVT is safe without it, since `posted` counts
            // late mail here too; it makes GVT exact, which is what the barrier is for.
            self.rounds.counters.arrivals.fetch_add(1, Ordering::Release);
            self.phase = RoundPhase::Arrived;
        }
    }

    /// Takes responsibility for mail just posted, none of it before `lowest`, if its receivers may
    /// have reported already.
    #[inline]
    pub fn posted(&mut self, lowest: Key) {
        // SeqCst: pairs with the fence in `poll`. Releasing a spin lock does not keep the load below
        // from overtaking the post.
        fence(Ordering::SeqCst);
        // The round after the one it has reported in may have started before it learns the result.
        let answered =
            if self.phase == RoundPhase::Reported { self.known.next() } else { self.known };
        // Relaxed: the fence above orders it.
        if self.rounds.flag.started.load(Ordering::Relaxed) != answered {
            self.send_min = self.send_min.min(lowest);
        }
    }

    /// Gives its local minimum. The last to do so works out the result.
    pub fn report(&mut self, mut report: Report) {
        let Rounds { flag, counters, slots } = self.rounds;
        report.minimum = report.minimum.min(core::mem::replace(&mut self.send_min, Key::INFINITY));
        slots[self.id.index()].report.store(report);
        self.phase = RoundPhase::Reported;
        let round = self.known.next();
        // AcqRel: pairs with the same operation in the other participants, and guards their slots.
        if counters.reports.fetch_add(1, Ordering::AcqRel).wrapping_add(1) == self.complete(round) {
            flag.result.store(
                self.slots().map(|slot| slot.report.load()).fold(Report::NOTHING, Report::merged),
            );
            // Release: pairs with the Acquire in `poll`.
            flag.finished.store(round, Ordering::Release);
        }
    }

    /// Tells the key of its furthest uncommitted event, or [`Key::ZERO`]. Call it just
    /// before `report`, which publishes it.
    pub fn publish_highest_processed(&self, highest: Key) {
        self.rounds.slots[self.id.index()]
            .highest_processed
            .store(Report { minimum: highest, ..Report::NOTHING });
    }

    /// The highest key that any participant published in the round whose result it has just learned.
    /// Nobody may publish another in the very next round.
    pub fn highest_processed(&self) -> Key {
        let keys = self.slots().map(|slot| slot.highest_processed.load().minimum);
        keys.max().unwrap_or(Key::ZERO)
    }

    /// Starts a round, unless one is under way.
    #[inline]
    pub fn request(&mut self) {
        if self.phase == RoundPhase::Between {
            let (known, started) = (self.known, &self.rounds.flag.started);
            // Relaxed: it publishes nothing, and the fences in `poll` and `posted` order its readers.
            let _ =
                started.compare_exchange(known, known.next(), Ordering::Relaxed, Ordering::Relaxed);
        }
    }

    /// Tells the others that this participant will never report again.
    pub fn abandon(&self) {
        // Relaxed: it publishes nothing.
        self.rounds.flag.abandoned.store(true, Ordering::Relaxed);
    }

    /// Whether some participant has abandoned the run.
    #[inline]
    pub fn is_abandoned(&self) -> bool {
        // Relaxed: see `abandon`.
        self.rounds.flag.abandoned.load(Ordering::Relaxed)
    }
}
