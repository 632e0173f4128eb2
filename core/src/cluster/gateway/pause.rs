//! A gateway between two parts of a run.

use super::round::NodeRound;
use super::{Gateway, Stage};
use crate::cluster::Distributable;
use crate::model::{Body, Event};
use crate::pending::Keyed;
use crate::types::{Cause, ExpectOwned, Key, LpId};

impl<M: Distributable> Gateway<'_, M> {
    pub(in crate::cluster) fn is_paused(&self) -> bool {
        self.stage == Stage::Done && !self.is_aborted
    }

    pub(in crate::cluster) fn has_lost_events(&self) -> bool {
        self.discarded > 0
    }

    /// The pending events that it holds itself, each with its receiver or the LP that has emitted it.
    pub(in crate::cluster) fn held_events(&self) -> impl Iterator<Item = (&Event<M>, LpId)> {
        let events = self.unsendable.iter(&self.pool).map(|it| self.pool.get(it).expect_owned());
        events.filter(|event| !event.is_cancelled()).filter_map(|event| match event.body {
            Body::Message { target, .. } => Some((event, target.id())),
            Body::Output { lp, .. } => Some((event, lp)),
            Body::Inverse(_) | Body::Withdrawal { .. } => None,
        })
    }

    /// Its node has been restored, and so is paused before its first step.
    pub(in crate::cluster) fn pause_restored(&mut self) {
        self.stage = Stage::Done;
    }

    /// Goes on from a key that is not after any pending event. All packets of events have arrived, and
    /// all others are lost, so each gateway starts its GVT algorithm and its credit afresh.
    pub(in crate::cluster) fn resume(&mut self, from: Key) {
        self.stage = Stage::Running;
        self.is_ending = false;
        self.is_discarding = false;
        self.round = NodeRound::resumed(from);
        self.algorithm.restart();
        self.peers.settle_credit();
        self.proxies.release_all(&mut self.pool);
        if self.has_lost_events() {
            self.fail(None, from, Cause::OutOfMemory { arena_bytes: self.arena_bytes });
        }
    }
}
