//! What held a run back, and what to do about it.

mod diagnosis;

use crate::statistics::Statistics;
use diagnosis::diagnose;
use std::fmt::{self, Display, Formatter};
use valleywarp_core::LpId;
use valleywarp_platform::cores::default_threads;

/// Less than this share of the workers' time is not worth a word.
const NOTABLE_LOSS: f64 = 0.15;

impl Statistics {
    /// What held the run back, if a known cause cost much of the workers' time or kept many of them
    /// parked. It takes the workers for threads of this machine, so it does not suit a cluster.
    ///
    /// ```
    /// # use valleywarp::{Model, Outcome};
    /// fn explain<M: Model>(outcome: &Outcome<M>) {
    ///     if let Some(advice) = outcome.statistics.advice() {
    ///         eprintln!("advice: {advice}");
    ///     }
    /// }
    /// ```
    pub fn advice(&self) -> Option<Advice> {
        diagnose(self, default_threads(), self.saved_bytes)
    }
}

/// What held a run back, from [`Statistics::advice`]. It displays as one line that ends with the
/// cure; the wording may change in any release.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "slow")]
pub struct Advice {
    /// The likeliest cause.
    pub bottleneck: Bottleneck,
    /// The share of the workers' time in use that went on waiting, undoing and saving states. The
    /// last is a low estimate.
    pub lost_share: f64,
    /// The share of all workers' time for which they were parked.
    pub parked_share: f64,
}

/// The cause that an [`Advice`] names.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bottleneck {
    /// Events were put off for want of buffers.
    Memory,
    /// One LP has more events than a worker can keep up with.
    #[non_exhaustive]
    HotLp {
        /// The LP.
        lp: LpId,
        /// A low estimate of its share of all events.
        share: f64,
    },
    /// One worker had far more than its share of the events.
    #[non_exhaustive]
    Imbalance {
        /// The worker's index.
        worker: usize,
        /// Its share of all events.
        share: f64,
        /// Whether automatic placement has moved LPs all the same.
        has_moved: bool,
    },
    /// More threads were in use than there are cores.
    #[non_exhaustive]
    TooManyThreads {
        /// The cores that the process may use.
        cores: usize,
    },
    /// Workers waited for their records to be taken.
    Output,
    /// States are costly to copy, or to rebuild from an earlier copy.
    StateSaving,
    /// Many events were undone.
    TightCoupling,
    /// Workers were parked because the run was faster without them, and no one LP is to blame.
    LittleParallelism,
}

impl Advice {
    /// The line without its cure, for a program that words the cure in its own terms.
    pub fn finding(&self) -> String {
        let Self { bottleneck, lost_share: lost, parked_share: parked } = *self;
        if lost >= NOTABLE_LOSS && bottleneck != Bottleneck::LittleParallelism {
            let lost = percent(lost);
            format!("{lost} of the workers' time went on waiting, undoing and saving; {bottleneck}")
        } else {
            format!("the workers were parked for {} of their time; {bottleneck}", percent(parked))
        }
    }
}

impl Display for Advice {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let cure = match self.bottleneck {
            Bottleneck::Memory => "raise `Simulation::memory_bytes`",
            Bottleneck::HotLp { .. } => "split it into several LPs",
            Bottleneck::Imbalance { has_moved: true, .. } => "split the busiest LPs",
            Bottleneck::Imbalance { .. } => "try another `Placement`",
            Bottleneck::TooManyThreads { .. } => "lower `Simulation::threads`, or leave it out",
            Bottleneck::Output => {
                "emit fewer records, or take work off the sink with `Simulation::formatted_output`"
            }
            Bottleneck::StateSaving => {
                "shrink them, make them `Incremental`, or declare a `Model::lookahead`"
            }
            Bottleneck::TightCoupling => {
                "try fewer threads, or keep LPs that talk to each other on one worker"
            }
            Bottleneck::LittleParallelism => {
                "that takes more LPs, more work in an event, fewer messages between LPs, or idle cores"
            }
        };
        write!(formatter, "{}: {cure}", self.finding())
    }
}

impl Display for Bottleneck {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Memory => formatter.write_str("the arena ran short"),
            Self::HotLp { lp, share } => {
                write!(formatter, "LP {lp} is hot, with at least {} of all events", percent(share))
            }
            Self::Imbalance { worker, share, has_moved } => write!(
                formatter,
                "the placement is unbalanced{}, with {} of all events on worker {worker}",
                if has_moved { " although LPs moved" } else { "" },
                percent(share)
            ),
            Self::TooManyThreads { cores } => {
                write!(formatter, "the threads outnumber the cores, of which there are {cores}")
            }
            Self::Output => formatter.write_str("the output could not keep up"),
            Self::StateSaving => formatter.write_str("the states are costly to save"),
            Self::TightCoupling => formatter.write_str("the workers' LPs are tightly coupled"),
            Self::LittleParallelism => formatter.write_str("more of them did not make it faster"),
        }
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

#[cfg(test)]
mod tests;
