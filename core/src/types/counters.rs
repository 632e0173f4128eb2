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
        /// Copies of states.
        saved_states,
        /// Rollbacks that went back to an earlier copy of the state, and ran events again from there.
        coasts,
        /// The events that they ran again.
        coasted_events,
        /// Processed events that the model's lookahead or a tie with GVT made safe from stragglers.
        safe_events,
        /// Processed events that could be undone only by going back to a recovery line.
        unsaved_events,
        /// LPs that the worker took over from others.
        moved_lps,
        /// Pauses in which LPs moved. The first worker counts them.
        moves,
        /// Delays above zero that were too small to move an `f64` clock, and so counted as zero. Those
        /// of events that were undone or run again count too.
        absorbed_delays,
        /// Events that were committed before the checkpoint that the run goes on from. Only a
        /// [`Summary`](crate::Summary) has them: no worker has handled them.
        restored_events,
    }
    maxima {
        /// Rounds of GVT.
        gvt_rounds,
        /// Copies of the whole run that were made, so that events could run unsaved.
        recovery_lines,
        /// Times that the run went back to such a copy.
        recoveries,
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
    /// The part of the processed events that was not undone; 1 if there were none.
    pub fn efficiency(&self) -> f64 {
        match self.processed_events {
            0 => 1.0,
            processed => (processed - self.rolled_back_events) as f64 / processed as f64,
        }
    }

    /// Events handled and not undone, restored ones included. When the run is over, these are the committed events.
    pub fn committed_events(&self) -> u64 {
        self.restored_events + self.processed_events - self.rolled_back_events
    }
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
