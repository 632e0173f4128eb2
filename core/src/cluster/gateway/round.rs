//! One round among the node's workers for each round among the nodes.
//!
//! The workers report once. Their reports, with all that the gateway has passed on to them since,
//! bound everything on the node from then on, so they serve for every sample that the round asks
//! for.

use super::peers::Peer;
use super::{Gateway, Stage};
use crate::cluster::contribution::{BACKLOG, CONGESTED, TRANSIENT_AT_GVT};
use crate::cluster::gvt::{Event, Gvt, Load};
use crate::cluster::{Distributable, packet};
use crate::gvt::{Report, Signals};
use crate::model::Body;
use crate::pending::Keyed;
use crate::types::{Cause, ExpectOwned, Key, LpId, RunError};

/// After this many results in a row that nobody has anything more to give, one try at least was
/// made with all the node's free buffers.
const HOPELESS_ROUNDS: u32 = 3;

pub(super) struct NodeRound {
    pub(super) gvt: Key,
    /// GVT, once the workers have gone on from it. The result that ends an interrupted run can be
    /// beyond its end, and then what lies between is undone.
    pub(super) committed: Key,
    /// Whether the last result left GVT where it was.
    is_stuck: bool,
    /// Whether it said to cancel back.
    pub(super) is_cancelling_back: bool,
    hopeless_rounds: u32,
    /// Whether the algorithm knows of this round: it has been asked for it, or has asked for a
    /// sample.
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

impl NodeRound {
    pub(super) const FIRST: Self = Self {
        gvt: Key::ZERO,
        committed: Key::ZERO,
        is_stuck: false,
        is_cancelling_back: false,
        hopeless_rounds: 0,
        is_joined: false,
        is_sample_wanted: false,
        was_congested: false,
        reports: None,
        sent_min: Key::INFINITY,
        has_traffic: false,
    };

    /// After a pause, from a key that is not after any pending event.
    pub(super) const fn resumed(from: Key) -> Self {
        Self { gvt: from, committed: from, ..Self::FIRST }
    }

    /// A key below `cancelled`. GVT must not reach a message whose anti-message is under way: at
    /// GVT it could fail, stop or do I/O for good.
    pub(super) fn bound_for_cancelling(&self, cancelled: Key) -> Key {
        cancelled.sequence.checked_sub(1).map_or(self.gvt, |sequence| Key { sequence, ..cancelled })
    }
}

impl<M: Distributable> Gateway<'_, M> {
    /// Looks for the workers' reports. The caller then collects all mail posted before them.
    pub(super) fn note_reports(&mut self) {
        self.mail.participant.poll();
        self.traffic.round_steps += u64::from(!self.mail.participant.is_between_rounds());
        if self.round.reports.is_none()
            && let Some((reports, highest)) = self.mail.participant.others()
        {
            self.round.reports = Some(reports);
            self.is_ending = reports.signals.contains(Signals::ENDING);
            if !self.is_ending {
                self.round.committed = self.round.gvt;
            }
            self.proxies.note_highest_processed(highest);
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
                    self.round.is_joined = true;
                    self.round.is_sample_wanted = true;
                    self.round.sent_min = Key::INFINITY;
                    self.mail.participant.request();
                }
                Some(Event::RoundEnded(result)) => self.conclude(result.into()),
                None if self.round.is_joined || self.mail.participant.is_between_rounds() => return,
                None => {
                    self.round.is_joined = true;
                    self.algorithm.request_round(Load::new(self.proxies.len()));
                }
            }
        }
    }

    fn sample(&mut self, reports: Report) -> Report {
        let gvt = self.round.gvt;
        let minimum =
            self.held_minimum().min(self.round.sent_min).min(self.mail.participant.send_min());
        let has_traffic = core::mem::take(&mut self.round.has_traffic);
        let has_backlog = (0..self.peers.busy_count())
            .any(|index| self.peers.busy(index).outgoing.unsent.front().is_some());
        let mut signals = Signals::empty();
        signals.set(Signals::ACTIVE, has_traffic || self.unsent_anti_messages > 0);
        signals.set(TRANSIENT_AT_GVT, minimum <= gvt);
        signals.set(BACKLOG, has_backlog);
        signals.set(Signals::LOW_MEMORY | CONGESTED, self.is_congested);
        signals.set(Signals::NO_BUFFER_AT_GVT, self.is_congested && self.round.is_stuck);
        signals.set(Signals::FAILED, self.failure.is_some());
        let is_out_of_memory = self.failure.as_ref().is_some_and(RunError::is_out_of_memory);
        signals.set(Signals::OUT_OF_MEMORY, is_out_of_memory);
        self.round.was_congested |= self.is_congested;
        // After a failure messages are discarded, so GVT has to stay where it is.
        let minimum = if self.failure.is_some() { gvt } else { minimum };
        reports.merged(Report { minimum, signals, in_transit: minimum.time, ..Report::NOTHING })
    }

    /// A bound on all that waits in the gateway.
    fn held_minimum(&mut self) -> Key {
        let mut minimum = self.unsendable.purge(&mut self.pool);
        if minimum <= self.round.gvt && !self.is_ending {
            self.fail_to_send(minimum);
        }
        for index in 0..self.peers.busy_count() {
            let Peer { outgoing: channel, incoming, .. } = self.peers.busy(index);
            if incoming.has_packets() {
                minimum = minimum.min(incoming.minimum());
            }
            if channel.unsent_min <= self.round.gvt || self.round.is_cancelling_back {
                channel.unsent_min = channel.unsent.purge(&mut self.pool);
            }
            minimum = minimum.min(channel.unsent_min);
            if channel.anti_messages.is_some() {
                minimum = minimum.min(self.round.bound_for_cancelling(channel.anti_min));
            }
        }
        minimum
    }

    /// A message that cannot be sent fails the run only once GVT has reached it: until then it may
    /// be cancelled.
    #[cold]
    fn fail_to_send(&mut self, key: Key) {
        let events =
            self.unsendable.iter(&self.pool).map(|handle| self.pool.get(handle).expect_owned());
        let Some(event) = events.min_by_key(|event| (event.key, event.rank())) else { return };
        let sender = if let Body::Output { lp, .. } = event.body { lp } else { LpId(key.sender) };
        let fault = packet::why_unsendable(event, self.packet_bytes);
        self.fail(Some(sender), key, Cause::Cluster(fault));
    }

    /// Amends the algorithm's result, in the same way on every node, and gives it to the workers.
    fn conclude(&mut self, mut result: Report) {
        let signals = &mut result.signals;
        // A backlog will clear, unless its receiver has no buffers.
        if signals.contains(BACKLOG) && !signals.contains(CONGESTED) {
            signals.insert(Signals::ACTIVE);
        }
        // A stop commits the event at GVT, so its records have to be in first. Its worker will ask
        // again.
        if signals.contains(TRANSIENT_AT_GVT) {
            signals.remove(Signals::STOPPED);
        }
        let (signals, round) = (*signals, &mut self.round);
        let is_quiescent = !signals.contains(Signals::ACTIVE);
        round.is_stuck = result.minimum <= round.gvt;
        round.gvt = round.gvt.max(result.minimum);
        round.is_cancelling_back = signals.contains(Signals::NO_BUFFER_AT_GVT);
        let is_ending = signals.contains(Signals::ENDING);
        let has_all_buffers = is_ending || (round.is_stuck && round.is_cancelling_back);
        let is_hopeless = round.was_congested && has_all_buffers && is_quiescent;
        round.hopeless_rounds = if is_hopeless { round.hopeless_rounds + 1 } else { 0 };
        self.traffic.congested_rounds += u64::from(core::mem::take(&mut round.was_congested));
        round.is_joined = false;
        round.reports = None;
        if round.hopeless_rounds >= HOPELESS_ROUNDS && is_ending {
            self.is_discarding = true;
        } else if round.hopeless_rounds >= HOPELESS_ROUNDS {
            self.fail(None, self.round.gvt, Cause::OutOfMemory { arena_bytes: self.arena_bytes });
        }
        if signals.contains(Signals::LOW_MEMORY) {
            self.pool.surrender();
        }
        // A run pauses with all its events in the pending sets, if they have the room.
        if is_ending && signals.contains(CONGESTED) {
            result.signals.insert(Signals::ACTIVE);
        } else if is_ending && is_quiescent {
            self.stage = Stage::Leaving;
        }
        self.proxies.end_round();
        self.mail.participant.conclude(result);
    }
}
