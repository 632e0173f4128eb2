//! What a run did.

use super::lp::LpId;
use serde::{Deserialize, Serialize};

macro_rules! counters {
    (sums { $($(#[$sum_doc:meta])* $sum:ident,)* } maxima { $($(#[$max_doc:meta])* $max:ident,)* }) => {
        /// What one worker has done, or all together. Only the number of committed events is the
        /// same in every run.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[$sum_doc])* pub $sum: u64,)*
            $($(#[$max_doc])* pub $max: u64,)*
        }

        impl Counters {
            /// Two workers' counters together: counts add up, and of peaks, rounds and settings the
            /// larger stands.
            #[must_use]
            pub fn merged(&self, other: &Self) -> Self {
                Self { $($sum: self.$sum + other.$sum,)* $($max: self.$max.max(other.$max),)* }
            }
        }
    };
}

counters! {
    sums {
        /// Events handled, those undone later included.
        processed_events,
        /// Events undone, for any reason.
        rolled_back_events,
        /// Rollbacks caused by an event in its LP's past.
        stragglers,
        /// Anti-messages that found their message pending.
        cancelled_pending,
        /// Anti-messages that found their message processed, and so caused a further rollback.
        cancelled_processed,
        /// Those of `cancelled_pending` that came before their message. Only audited runs count them.
        #[doc(hidden)]
        #[serde(skip)]
        cancelled_in_transit,
        /// Messages sent to other workers.
        remote_messages,
        /// Times that an event found no free buffer and was put off.
        #[doc(alias = "allocation failures")]
        starvations,
        /// Times that the worker rolled back to free memory.
        cancelbacks,
        /// Times that an event failed, or asked to stop, while it was still speculative.
        suspensions,
        /// Buffers given to the global pool.
        buffers_given,
        /// Buffers taken from the global pool.
        buffers_taken,
        /// Buffers used for the first time. Their sum is the arena's high-water mark.
        buffers_touched,
        /// Wall time spent waiting, if the host has a clock.
        blocked_nanoseconds,
        /// Groups of tied events that were gathered unsorted, and then sorted at once.
        waves,
        /// Times that the worker had to wait for the first worker to take its committed records.
        output_stalls,
        /// Events before which the LP's state was copied.
        saved_states,
        /// Rollbacks that went back to an earlier copy of the state, and ran events again from there.
        coasts,
        /// The events that they ran again.
        coasted_events,
        /// Of the processed events, those that the model's lookahead or a tie with GVT made safe from stragglers.
        safe_events,
    }
    maxima {
        /// Rounds of GVT.
        gvt_rounds,
        /// The most pending events seen at a worker.
        peak_pending_events,
        /// The most state slots in use at a worker.
        peak_state_slots,
        /// The most free buffers seen in a worker's pool.
        peak_spare_buffers,
        /// The batch size last used.
        batch,
        /// The limit on uncommitted events last used.
        uncommitted_limit,
        /// How many events of an LP shared one copy of its state, as last chosen.
        saving_interval,
        /// The most free buffers that a pool keeps: see [`Config::quota`](crate::Config::quota).
        quota,
        /// How far a pool falls below its quota before it refills.
        delta,
    }
}

impl Counters {
    /// Events handled and not undone. When the run is over, these are the committed events.
    pub fn committed_events(&self) -> u64 {
        self.processed_events - self.rolled_back_events
    }
}

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// Events are left, and none is before the end time.
    EndTime,
    /// No event is left.
    Drained,
    /// The model asked to stop.
    Requested,
    /// The host asked to stop.
    Interrupted,
}

/// How a run ended or paused.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary<T> {
    /// Why it stopped.
    pub stop_reason: StopReason,
    /// The end time or the time of the interruption, before which all events were handled. For a run
    /// that drained or was asked to stop by the model, the time of the last event.
    pub committed_time: T,
    /// Whether events at `committed_time` itself may have been handled: true when the run drained,
    /// was stopped by the model, or was interrupted [at once](crate::Interrupt::AtOnce).
    pub includes_committed_time: bool,
    /// All workers' counters together.
    pub counters: Counters,
    /// The size of the arena. Only what was used of it took memory.
    pub arena_bytes: u64,
    /// How many buffers it holds.
    pub buffers: u64,
    /// For a sequential run, the most buffers that it needed at once: the figure that sizes an arena.
    pub sequential_peak_buffers: Option<u64>,
}

/// An LP that had a large part of its worker's events.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HotLp {
    /// The LP that the sample saw most often.
    pub lp: LpId,
    /// A low estimate of its share of the worker's events, from a sample.
    pub share: f64,
}
