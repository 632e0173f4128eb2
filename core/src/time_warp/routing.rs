//! Getting messages to the pending set of their LP's PE.

use super::TimeWarp;
use crate::host::Host;
use crate::model::{Body, Model, Target};
use crate::pending::Entry;
use crate::placement::Address;
use crate::types::{ExpectOwned, LocalLp, LpId, Ordinal};
use valleywarp_arena::{Handle, Link};

#[derive(Clone, Copy, Default)]
pub(super) struct ConsecutiveLps {
    first: u32,
    count: u32,
}

impl ConsecutiveLps {
    /// With one comparison: where targets are random, each branch is mispredicted often.
    #[inline(always)]
    fn find(self, lp: LpId) -> Option<LocalLp> {
        let place = lp.0.wrapping_sub(self.first);
        (place < self.count).then_some(LocalLp(place))
    }
}

impl<M: Model> TimeWarp<'_, M> {
    /// Sends what an event at `now` made. Local messages bypass MsgQ, and none is copied.
    #[inline(always)]
    pub(super) fn route(
        &mut self,
        mut next: Option<Handle>,
        now: Ordinal,
        host: &mut impl Host<M>,
    ) {
        while let Some(handle) = next {
            let (pool, directory) = self.pe.pool_and_directory();
            let (event, sibling) = pool.get_linked(handle, Link::Sibling).expect_owned();
            next = sibling;
            if sibling.is_some() {
                self.optimism.count_extra_buffers(1);
            }
            if event.is_withdrawal() {
                // No `init` is undone, and its buffers must not wait for GVT.
                if event.key.is_init() {
                    self.pe.withdraw_for_good(handle)
                } else {
                    self.pe.withdraw(handle)
                }
                continue;
            }
            let time = event.key.time;
            let Address { worker, local } = match &mut event.body {
                Body::Message { target, .. } => {
                    if let Some(lp) = self.own_lps.find(target.id()) {
                        *target = Target::routed(lp);
                        self.pe.enqueue_event(Entry { time, handle, lp });
                        continue;
                    }
                    let address = directory.locate(target.id());
                    *target = Target::routed(address.local);
                    address
                }
                _ => Address {
                    worker: self.output.gateway().unwrap_or(pool.id()),
                    local: LocalLp::OUTPUT,
                },
            };
            let entry = Entry { time, handle, lp: local };
            if worker == self.pe.id() {
                self.pe.enqueue(entry);
            } else {
                self.unsaved.on_remote_send(now, time);
                self.pe.pool_mut().transfer(handle, worker).expect_owned();
                self.mail.send(worker, entry, self.pe.pool(), host);
            }
        }
    }

    pub(super) fn find_own_lps(&mut self) {
        self.own_lps = match self.pe.lps() {
            lps @ [first, .., last] if (last.id.0 - first.id.0) as usize + 1 == lps.len() => {
                ConsecutiveLps { first: first.id.0, count: lps.len() as u32 }
            }
            _ => ConsecutiveLps::default(),
        };
    }

    /// The same, away from the hot paths.
    #[inline(never)]
    pub(super) fn route_cold(
        &mut self,
        next: Option<Handle>,
        now: Ordinal,
        host: &mut impl Host<M>,
    ) {
        self.route(next, now, host);
    }

    /// Moves the messages that have come to the pending set. Under Time Warp a straggler is noticed
    /// later, when it is about to run.
    pub(super) fn enqueue_messages(&mut self) {
        while let Some(entry) = self.mail.next_message(self.pe.pool()) {
            #[cfg(feature = "internals")]
            if self.is_audited
                && self.pe.pool().get(entry.handle).expect_owned().status()
                    == crate::model::Status::Cancelled
            {
                self.pe.counters_mut().cancelled_in_transit += 1;
            }
            if self.unsaved.may_be_late(entry.time) {
                self.check_arrival(entry.handle);
            }
            self.pe.enqueue(entry);
        }
    }
}
