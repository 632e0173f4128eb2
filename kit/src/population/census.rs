//! Finding that a population is beyond its capacity, without a count that every birth has to visit.
//!
//! While no group has more than its share, the population fits, and nothing is sent. The first group
//! that has more tells the first LP, which has all groups report their sizes, and from then on each
//! change.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Signal {
    /// To the first LP: a group has more than its share.
    Crowded,
    /// From it, to all.
    Report,
    /// To it: the sender's size, or a change of that.
    Change(i64),
    /// From it to itself, after all changes of one time.
    Check,
}

/// A group's part in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Census {
    stage: Stage,
    /// At the first LP, once it has asked for reports.
    total: Option<i64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Stage {
    #[default]
    Silent,
    Crowded,
    Reporting,
}

/// What a group has to do about a signal.
pub(super) enum Reaction {
    Nothing,
    TellAll(Signal),
    TellFirst(Signal),
    Check,
    Full,
}

impl Census {
    /// What the first LP has to be told of a change after which the group has `size` members.
    pub(super) fn on_change(&mut self, change: i64, size: u64, share: u64) -> Option<Signal> {
        match self.stage {
            Stage::Reporting => Some(Signal::Change(change)),
            Stage::Silent if size > share => {
                self.stage = Stage::Crowded;
                Some(Signal::Crowded)
            }
            _ => None,
        }
    }

    pub(super) fn on_signal(&mut self, signal: Signal, size: u64, capacity: u64) -> Reaction {
        let is_beyond = |total: i64| u64::try_from(total).is_ok_and(|total| total > capacity);
        match (signal, &mut self.total) {
            (Signal::Crowded, total @ None) => {
                *total = Some(0);
                Reaction::TellAll(Signal::Report)
            }
            (Signal::Report, _) => {
                self.stage = Stage::Reporting;
                Reaction::TellFirst(Signal::Change(size as i64))
            }
            (Signal::Change(change), Some(total)) => {
                *total += change;
                let is_new = is_beyond(*total) && !is_beyond(*total - change);
                if is_new { Reaction::Check } else { Reaction::Nothing }
            }
            (Signal::Check, Some(total)) if is_beyond(*total) => Reaction::Full,
            _ => Reaction::Nothing,
        }
    }
}
