//! Moving LPs between workers, in a pause.

use super::{Engine, Worker};
use crate::model::{Body, Model, Target};
use crate::pe::Inits;
use crate::pending::Entry;
use crate::placement::Directory;
use crate::policies::Policies;
use crate::time_warp::TimeWarp;
use crate::types::{ExpectOwned, LpId};
use valleywarp_arena::{Handle, Link, PoolId};

impl<'a, M: Model, P: Policies> Engine<'a, M, P> {
    /// Gives each LP, with its pending events, to its worker in `directory`, which names only the first
    /// `workers`. Only an initial placement can take over with `init`s left.
    #[inline(never)]
    pub(super) fn move_lps(&mut self, directory: Directory<'a>, workers: usize, inits: Inits) {
        let before = self.workers_in_use;
        self.workers.iter_mut().for_each(|worker| worker.pe_mut().purge_cancelled());
        // The places of LPs that stay change too, so all events are addressed anew.
        let mut events = None;
        for at in 0..before {
            events = self.take_events(at, events);
        }
        self.directory = directory;
        (0..before).for_each(|at| self.send_lps_away(at));
        self.workers.iter_mut().for_each(|worker| worker.pe_mut().rearrange(directory, inits));
        self.workers.iter_mut().filter_map(Worker::time_warp).for_each(TimeWarp::on_move);
        self.queue_events(events);
        (workers..before).for_each(|at| self.vacate(at));
        self.workers[0].pe_mut().counters_mut().moves += 1;
    }

    /// Puts a worker's events before those of a list, each with the id of its LP.
    fn take_events(&mut self, at: usize, mut list: Option<Handle>) -> Option<Handle> {
        let pe = self.workers[at].pe_mut();
        pe.drain_events(|pe, entry| {
            // With `init`s left, one worker has all LPs, and their places are their ids.
            let id = pe.lps().get(entry.lp.index()).map_or(LpId(entry.lp.0), |lp| lp.id);
            if let Body::Message { target, .. } =
                &mut pe.pool_mut().get_mut(entry.handle).expect_owned().body
            {
                *target = Target::unrouted(id);
            }
            pe.pool().set_link(entry.handle, Link::Next, list.replace(entry.handle));
        });
        list
    }

    fn send_lps_away(&mut self, from: usize) {
        for index in (0..self.workers[from].pe().lps().len()).rev() {
            let to = self.directory.locate(self.workers[from].pe().lps()[index].id).worker.index();
            if to != from {
                let lp = self.workers[from].pe_mut().swap_remove_lp(index);
                self.workers[to].pe_mut().adopt_lp(lp);
            }
        }
    }

    fn queue_events(&mut self, mut next: Option<Handle>) {
        while let Some(handle) = next {
            let first = self.workers[0].pe().pool();
            next = first.link(handle, Link::Next);
            let owner = first.owner(handle).expect("kernel bug: a pending event has no owner");
            let pool = self.workers[owner.index()].pe_mut().pool_mut();
            let event = pool.get_mut(handle).expect_owned();
            let Body::Message { target, .. } = &mut event.body else {
                unreachable!("kernel bug: a record is pending")
            };
            let address = self.directory.locate(target.id());
            *target = Target::routed(address.local);
            let entry = Entry { time: event.key.time, handle, lp: address.local };
            pool.transfer(handle, address.worker).expect_owned();
            self.workers[address.worker.index()].pe_mut().requeue(entry);
        }
    }

    /// Hands the records and the free buffers of a worker that is to be parked to the others.
    fn vacate(&mut self, at: usize) {
        let [first, parked] =
            self.workers.get_disjoint_mut([0, at]).expect("the first is never parked");
        while let Some(record) = parked.pe_mut().pop_record() {
            parked.pe_mut().pool_mut().transfer(record, PoolId(0)).expect_owned();
            let entry = first.pe().entry_of(record);
            first.pe_mut().enqueue(entry);
        }
        parked.pe_mut().pool_mut().surrender();
    }
}
