//! One round among the node's workers for each round among the nodes.
//!
//! The workers report once. Their reports, with all that the gateway has passed on to them since,
//! bound everything on the node from then on, so they serve for every sample that the round asks for.

use super::{Gateway, Stage, packet};
use crate::cluster::Distributable;
use crate::cluster::gvt::{Bound, Event, Gvt, Load};
use crate::error::Cause;
use crate::event::{Body, Ours};
use crate::gvt::{Report, Signals};
use crate::key::Key;
use crate::model::LpId;
use crate::pending::Keyed;
use serde::{Deserialize, Serialize};

/// After this many verdicts in a row that nobody has anything more to give, one try at least was
/// made with all the node's free buffers.
const HOPELESS_ROUNDS: u32 = 3;

/// A [`Report`] as it travels between nodes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Stake(Key, u32, Option<u64>);

impl Stake {
    /// While a packet is under way, the run has not settled.
    pub(super) fn of_packet(minimum: Key, gvt: Key) -> Self {
        let mut signals = Signals::UNSETTLED;
        signals.set(Signals::LANDING, minimum <= gvt);
        Report { minimum, signals, ..Report::NOTHING }.into()
    }
}

impl From<Report> for Stake {
    fn from(Report { minimum, signals, barrier }: Report) -> Self {
        Self(minimum, signals.bits(), Some(barrier).filter(|&barrier| barrier < u64::MAX))
    }
}

impl From<Stake> for Report {
    fn from(Stake(minimum, signals, barrier): Stake) -> Self {
        Self {
            minimum,
            signals: Signals::from_bits_retain(signals),
            barrier: barrier.unwrap_or(u64::MAX),
        }
    }
}

impl Bound for Stake {
    const NOTHING: Self = Self(Key::INFINITY, 0, None);
    const MAX_ENCODED_BYTES: usize = (10 + 5 + 5 + 10) + 5 + 11;

    fn merge(self, other: Self) -> Self {
        Report::from(self).merged(other.into()).into()
    }
}

pub(super) struct Round {
    pub(super) gvt: Key,
    /// GVT, once the workers have gone on from it. The verdict that ends an interrupted run can be
    /// beyond its end, and then what lies between is undone.
    pub(super) committed: Key,
    /// Whether the last verdict left GVT where it was.
    is_stuck: bool,
    /// Whether it said to cancel back.
    pub(super) is_starved: bool,
    hopeless_rounds: u32,
    /// Whether the algorithm knows of this round: it has been asked for it, or has asked for a sample.
    is_joined: bool,
    is_sample_wanted: bool,
    was_congested: bool,
    /// The workers' merged reports, once all are in.
    reports: Option<Report>,
    /// A bound on the packets sent since a sample was asked for.
    pub(super) sent_min: Key,
    /// Whether any mail has moved since the last sample.
    pub(super) has_traffic: bool,
}

impl Round {
    pub(super) const FIRST: Self = Self {
        gvt: Key::ZERO,
        committed: Key::ZERO,
        is_stuck: false,
        is_starved: false,
        hopeless_rounds: 0,
        is_joined: false,
        is_sample_wanted: false,
        was_congested: false,
        reports: None,
        sent_min: Key::INFINITY,
        has_traffic: false,
    };

    /// A key below `doomed`. GVT must not reach a message whose anti-message is under way: at GVT it
    /// could fail, stop or do I/O for good.
    pub(super) fn bound_for_cancelling(&self, doomed: Key) -> Key {
        doomed.sequence.checked_sub(1).map_or(self.gvt, |sequence| Key { sequence, ..doomed })
    }
}

impl<M: Distributable> Gateway<'_, M> {
    /// Looks for the workers' reports. The caller then collects all mail posted before them.
    pub(super) fn note_reports(&mut self) {
        self.post.member.note();
        self.traffic.round_steps += u64::from(!self.post.member.is_between_rounds());
        if self.round.reports.is_none()
            && let Some((reports, lead)) = self.post.member.others()
        {
            self.round.reports = Some(reports);
            self.is_ending = reports.signals.contains(Signals::ENDING);
            if !self.is_ending {
                self.round.committed = self.round.gvt;
            }
            self.proxies.note_lead(lead);
        }
    }

    /// Does what the GVT algorithm asks for, as far as it can without the workers.
    pub(super) fn advance_round(&mut self) {
        while self.stage == Stage::Running {
            if self.round.is_sample_wanted {
                let Some(reports) = self.round.reports else { return };
                let sample = self.sample(reports).into();
                self.algorithm.on_sample(sample).expect("kernel bug: no sample was wanted");
                self.round.is_sample_wanted = false;
            }
            match self.algorithm.poll_event() {
                Some(Event::SampleWanted) => {
                    let round = &mut self.round;
                    (round.is_joined, round.is_sample_wanted, round.sent_min) =
                        (true, true, Key::INFINITY);
                    self.post.member.request();
                }
                Some(Event::RoundEnded(result)) => self.conclude(result.into()),
                None if self.round.is_joined || self.post.member.is_between_rounds() => return,
                None => {
                    self.round.is_joined = true;
                    self.algorithm.request_round(Load::new(self.proxies.len()));
                }
            }
        }
    }

    fn sample(&mut self, reports: Report) -> Report {
        let gvt = self.round.gvt;
        let minimum = self.held_minimum().min(self.round.sent_min).min(self.post.member.send_min());
        let has_traffic = core::mem::take(&mut self.round.has_traffic);
        let has_backlog = self.outlets.iter().any(|outlet| outlet.unsent.front().is_some());
        let mut signals = Signals::empty();
        signals.set(Signals::UNSETTLED, has_traffic || self.unsent_anti_messages > 0);
        signals.set(Signals::LANDING, minimum <= gvt);
        signals.set(Signals::BACKLOG, has_backlog);
        signals.set(Signals::SHORT | Signals::CONGESTED, self.is_congested);
        signals.set(Signals::STARVED, self.is_congested && self.round.is_stuck);
        signals.set(Signals::FAILED, self.failure.is_some());
        self.round.was_congested |= self.is_congested;
        // After a failure messages are discarded, so GVT has to stay where it is.
        let minimum = if self.failure.is_some() { gvt } else { minimum };
        reports.merged(Report { minimum, signals, ..Report::NOTHING })
    }

    /// A bound on all that waits in the gateway.
    fn held_minimum(&mut self) -> Key {
        let mut minimum = self.unsendable.purge(&mut self.pool);
        if minimum <= self.round.gvt && !self.is_ending {
            self.fail_to_send(minimum);
        }
        for outlet in self.outlets.iter_mut() {
            if outlet.unsent_min <= self.round.gvt || self.round.is_starved {
                outlet.unsent_min = outlet.unsent.purge(&mut self.pool);
            }
            minimum = minimum.min(outlet.unsent_min);
            if outlet.anti_messages.is_some() {
                minimum = minimum.min(self.round.bound_for_cancelling(outlet.anti_min));
            }
        }
        let inlets = self.inlets.iter().take_while(|_| self.docked > 0);
        inlets.fold(minimum, |minimum, inlet| minimum.min(inlet.minimum()))
    }

    /// A message that cannot be sent fails the run only once GVT has reached it: until then it may
    /// be cancelled.
    #[cold]
    fn fail_to_send(&mut self, key: Key) {
        let events = self.unsendable.iter(&self.pool).map(|handle| self.pool.get(handle).ours());
        let Some(event) = events.min_by_key(|event| (event.key, event.rank())) else { return };
        let sender = if let Body::Output { lp, .. } = event.body { lp } else { LpId(key.sender) };
        let fault = packet::why_unsendable(event, self.packet_bytes);
        self.fail(Some(sender), key, Cause::Cluster(fault));
    }

    /// Turns the algorithm's result into the verdict, the same on every node, and gives it to the workers.
    fn conclude(&mut self, mut verdict: Report) {
        let signals = &mut verdict.signals;
        // A backlog will clear, unless its receiver has no buffers.
        if signals.contains(Signals::BACKLOG) && !signals.contains(Signals::CONGESTED) {
            signals.insert(Signals::UNSETTLED);
        }
        // A stop commits the event at GVT, so its records have to be in first. Its worker will ask again.
        if signals.contains(Signals::LANDING) {
            signals.remove(Signals::STOPPED);
        }
        let (signals, round) = (*signals, &mut self.round);
        let is_settled = !signals.contains(Signals::UNSETTLED);
        round.is_stuck = verdict.minimum <= round.gvt;
        round.gvt = round.gvt.max(verdict.minimum);
        round.is_starved = signals.contains(Signals::STARVED);
        let is_hopeless = round.was_congested && round.is_stuck && round.is_starved && is_settled;
        round.hopeless_rounds = if is_hopeless { round.hopeless_rounds + 1 } else { 0 };
        self.traffic.congested_rounds += u64::from(core::mem::take(&mut round.was_congested));
        (round.is_joined, round.reports) = (false, None);
        if round.hopeless_rounds >= HOPELESS_ROUNDS {
            self.fail(None, self.round.gvt, Cause::OutOfMemory { arena_bytes: self.arena_bytes });
        }
        if signals.contains(Signals::SHORT) {
            self.pool.surrender();
        }
        if signals.contains(Signals::ENDING) && is_settled {
            self.stage = Stage::Leaving;
        }
        self.proxies.end_round();
        self.post.member.conclude(verdict);
    }
}
