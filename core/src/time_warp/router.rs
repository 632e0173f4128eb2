//! Getting messages to the pending set of their LP's PE.

use super::mode::may_run_unsaved;
use crate::host::Host;
use crate::mail::Endpoint;
use crate::model::{Body, Model, Target};
use crate::pe::{Lp, Pe};
use crate::pending::Entry;
use crate::placement::Address;
use crate::types::{AsOrdinal, ExpectOwned, LocalLp, LpId, Ordinal};
use valleywarp_arena::{Handle, Link, PoolId};

/// A PE's LPs, if their ids are evenly spaced, as those of a block and of round robin are. A send to one
/// of them then needs no directory.
#[derive(Clone, Copy, Default)]
struct OwnLps {
    first: u32,
    /// The space between two is an odd number times a power of two: the inverse of that number, and the exponent.
    inverse: u32,
    exponent: u32,
    count: u32,
}

impl OwnLps {
    /// `ids` rise.
    fn of(mut ids: impl ExactSizeIterator<Item = LpId>) -> Self {
        let count = ids.len() as u32;
        let (Some(LpId(first)), Some(LpId(second))) = (ids.next(), ids.next()) else {
            return Self::default();
        };
        let (space, exponent) = (second - first, (second - first).trailing_zeros());
        if !(2..).zip(ids).all(|(place, id)| u64::from(id.0 - first) == place * u64::from(space)) {
            return Self::default();
        }
        // Newton's method: an odd number is its own inverse in 3 bits, and each step doubles those.
        let odd = space >> exponent;
        let step = |guess: u32, _| guess.wrapping_mul(2u32.wrapping_sub(odd.wrapping_mul(guess)));
        Self { first, inverse: (0..4).fold(odd, step), exponent, count }
    }

    /// With one comparison: where targets are random, each branch is mispredicted often. An exact
    /// multiple of the space gives its quotient, and any other number more than there can be LPs.
    #[inline(always)]
    fn find(self, lp: LpId) -> Option<LocalLp> {
        let distance = lp.0.wrapping_sub(self.first);
        let place = distance.wrapping_mul(self.inverse).rotate_right(self.exponent);
        (place < self.count).then_some(LocalLp(place))
    }
}

pub(super) struct Router<'a> {
    pub(super) mail: Endpoint<'a>,
    own_lps: OwnLps,
    /// Where records go when they are emitted, if they do not stay.
    output_gateway: Option<PoolId>,
    /// Of the messages to other PEs since it was last taken.
    least_delay: f64,
}

impl<'a> Router<'a> {
    pub(super) fn new(mail: Endpoint<'a>, output_gateway: Option<PoolId>) -> Self {
        Self { mail, own_lps: OwnLps::default(), output_gateway, least_delay: f64::INFINITY }
    }

    /// The PE has got all its LPs, or other ones.
    pub(super) fn on_new_lps<S>(&mut self, lps: &[Lp<S>]) {
        self.own_lps = OwnLps::of(lps.iter().map(|lp| lp.id));
        self.least_delay = f64::INFINITY;
    }

    pub(super) fn take_least_delay(&mut self) -> f64 {
        core::mem::replace(&mut self.least_delay, f64::INFINITY)
    }

    /// Sends what an event at `now` made, and says how many buffers that is beyond one. Local messages
    /// bypass MsgQ, and none is copied. Firmware has one copy of this, to spare its flash.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn route<M: Model>(
        &mut self,
        pe: &mut Pe<'_, M>,
        mut next: Option<Handle>,
        now: Ordinal,
        host: &mut impl Host<M>,
    ) -> usize {
        let mut extra_buffers = 0;
        while let Some(handle) = next {
            let (pool, directory) = pe.pool_and_directory();
            let (event, sibling) = pool.get_linked(handle, Link::Sibling).expect_owned();
            next = sibling;
            extra_buffers += usize::from(sibling.is_some());
            if event.is_withdrawal() {
                // No `init` is undone, and its buffers must not wait for GVT.
                if event.key.is_init() {
                    pe.withdraw_for_good(handle)
                } else {
                    pe.withdraw(handle)
                }
                continue;
            }
            let time = event.key.time;
            let Address { worker, local } = match &mut event.body {
                Body::Message { target, .. } => {
                    if let Some(lp) = self.own_lps.find(target.id()) {
                        *target = Target::routed(lp);
                        pe.enqueue_event(Entry { time, handle, lp });
                        continue;
                    }
                    let address = directory.locate(target.id());
                    *target = Target::routed(address.local);
                    address
                }
                _ => Address {
                    worker: self.output_gateway.unwrap_or(pool.id()),
                    local: LocalLp::OUTPUT,
                },
            };
            let entry = Entry { time, handle, lp: local };
            if worker == pe.id() {
                pe.enqueue(entry);
            } else {
                if may_run_unsaved::<M>() && M::Time::distance(now, time) < self.least_delay {
                    self.least_delay = M::Time::distance(now, time);
                }
                pe.pool_mut().transfer(handle, worker).expect_owned();
                self.mail.send(worker, entry, pe.pool(), host);
            }
        }
        extra_buffers
    }

    /// The same, away from the hot paths.
    #[inline(never)]
    pub(super) fn route_cold<M: Model>(
        &mut self,
        pe: &mut Pe<'_, M>,
        next: Option<Handle>,
        now: Ordinal,
        host: &mut impl Host<M>,
    ) -> usize {
        self.route(pe, next, now, host)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    #[test]
    fn exactly_the_own_lps_are_found_for_any_space_between_them() {
        for (first, space) in [0, 5, u32::MAX - 5000]
            .into_iter()
            .flat_map(|first| (1..100).map(move |space| (first, space)))
        {
            let ids = Vec::from_iter((0..50).map(|place| LpId(first + place * space)));
            let own = OwnLps::of(ids.iter().copied());
            for lp in (0..11_000).map(|offset| LpId(first.wrapping_sub(5000).wrapping_add(offset)))
            {
                let place = ids.binary_search(&lp).ok().map(|place| LocalLp(place as u32));
                assert_eq!(own.find(lp), place, "{first} + {space} n");
            }
        }
    }

    #[test]
    fn unevenly_spaced_lps_are_left_to_the_directory() {
        let own = OwnLps::of([0, 2, 3, 6].map(LpId).into_iter());
        assert!((0..8).all(|lp| own.find(LpId(lp)).is_none()));
    }
}
