//! The sequential executor: the same events in the same order, with no rollback machinery.

mod check;

pub(crate) use check::Checker;

use crate::event::{Body, Ours, Status};
use crate::host::{Host, Interrupt, Step};
use crate::key::Key;
use crate::model::{LpId, Model, Ordinal};
use crate::pending::{Entry, Keyed};
use crate::site::{Effects, Ending, EndingKind, Logging, Setback, Site};
use valleywarp_arena::{Handle, Link};

/// An interrupt waits for this many events at most, should they suddenly turn slow.
const LARGEST_BATCH: usize = 256;

pub(crate) struct Sequential<'a, M: Model> {
    pub(crate) site: Site<'a, M>,
    pub(crate) checker: Option<Checker<M>>,
    /// The most buffers that a Time Warp run would need at once with no speculation.
    pub(crate) peak_buffers: u64,
    /// The key of the next event, as of the last step.
    next: Key,
    /// Whether it has not been stepped since it was resumed.
    is_fresh: bool,
}

impl<'a, M: Model> Sequential<'a, M> {
    pub(crate) fn new(mut site: Site<'a, M>) -> Self {
        site.caller.setting.logging = Logging::Off;
        Self { site, checker: None, peak_buffers: 0, next: Key::ZERO, is_fresh: false }
    }

    pub(crate) fn gvt(&self) -> Key {
        self.site.horizon.committed(self.next)
    }

    /// After a pause, goes on from a key that is not after any pending event.
    pub(crate) fn resume(&mut self, from: Key) {
        (self.next, self.is_fresh) = (from, true);
    }

    pub(crate) fn step<H: Host<M>>(&mut self, host: &mut H) -> Step {
        if self.site.is_done {
            return Step::Done;
        }
        if let Some(barrier) = host.time_barrier() {
            let reached = if self.is_fresh { Key::ZERO } else { self.next };
            self.site.horizon.move_barrier(barrier.to_ordinal().unwrap_or(0), reached);
        }
        self.is_fresh = false;
        let handled =
            if self.site.lps.room() > 0 { self.run_inits::<H>() } else { self.run_events(host) };
        if self.site.ending.is_none() {
            self.look_ahead(host);
        }
        if let Some(ending) = self.site.ending {
            (self.next, self.site.is_done) = (ending.cut, true);
        }
        // Time Warp holds the records of `init` until all LPs are set up, so the peak counts them.
        if !self.next.is_init() || self.site.is_done {
            self.site.deliver_output(self.gvt(), host);
        }
        self.site.show_progress(self.next, 0, host);
        if handled == 0 {
            self.site.metronome.idled(host.clock());
        } else {
            self.site.metronome.worked(handled, || host.clock());
        }
        match (self.site.is_done, handled) {
            (true, _) => Step::Done,
            (false, 0) => Step::Idle,
            (false, _) => Step::Worked,
        }
    }

    /// Finds the next event, and asks the host whether to go on.
    fn look_ahead(&mut self, host: &mut impl Host<M>) {
        let site = &mut self.site;
        self.next = match site.next_to_init() {
            Some(lp) => Key::init(lp),
            None => site
                .pending
                .peek(&site.pool)
                .map_or(Key::INFINITY, |first| site.pool.get(first.handle).ours().key),
        };
        if site.output_closed_at.is_some() {
            site.ending =
                Some(Ending { cut: site.horizon.committed(self.next), kind: EndingKind::Failed });
        } else if !self.next.is_init() {
            let interrupt = host.interrupt();
            if interrupt.is_some() {
                site.horizon.interrupt(self.next);
            }
            let at_once = Ending { cut: self.next, kind: EndingKind::InterruptedAtOnce };
            site.ending = site
                .horizon
                .reached(self.next)
                .or((interrupt == Some(Interrupt::AtOnce)).then_some(at_once));
        }
    }

    #[inline(never)]
    fn run_inits<H: Host<M>>(&mut self) -> usize {
        let mut count = 0;
        while count < self.site.metronome.allowance()
            && let Some(id) = self.site.next_to_init()
        {
            match if self.checker.is_some() {
                self.init_twice::<H>(id)
            } else {
                self.site.init::<H>(id)
            } {
                Ok((lp, effects)) => {
                    self.site.add_lp(lp);
                    self.file(&effects, 0);
                }
                Err(setback) => {
                    self.site.fail(setback, id, 0);
                    self.site.ending =
                        Some(Ending { cut: Key::init(id), kind: EndingKind::Failed });
                    break;
                }
            }
            count += 1;
        }
        count
    }

    fn run_events<H: Host<M>>(&mut self, host: &mut H) -> usize {
        if self.checker.is_some() {
            self.run_events_with(host, Self::handle_twice::<H>)
        } else {
            self.run_events_with(host, Self::handle::<H>)
        }
    }

    #[inline(never)]
    fn run_events_with<H: Host<M>>(
        &mut self,
        host: &mut H,
        handle: impl Fn(&mut Self, Entry, &mut Effects),
    ) -> usize {
        let (batch, limit) =
            (self.site.metronome.allowance().min(LARGEST_BATCH), self.site.horizon.limit());
        let (mut count, mut last_lp) = (0, 0);
        while count < batch
            && let Some(entry) = self.site.pending.pop_before(limit, &self.site.pool)
        {
            self.site.prefetch_upcoming();
            if self.site.outputs.top_time() <= entry.time {
                self.site.deliver_output(self.site.pool.get(entry.handle).ours().key, host);
            }
            let mut effects = Effects::default();
            handle(self, entry, &mut effects);
            if let Some(setback) = effects.setback {
                self.fail(entry.handle, setback);
                break;
            }
            self.file(&effects, 1);
            (count, last_lp, self.site.last_committed) = (count + 1, entry.lp, entry.time);
            self.site.counters.processed_events += 1;
            if effects.wants_stop {
                let cut = self.site.pool.release(entry.handle).ours().key.successor();
                self.site.ending = Some(Ending { cut, kind: EndingKind::Requested });
                break;
            }
            self.site.pool.release(entry.handle).ours();
        }
        if count > 0 {
            self.site.hot_lps.sample(LpId(last_lp));
        }
        count
    }

    #[inline(always)]
    fn handle<H: Host<M>>(&mut self, entry: Entry, effects: &mut Effects) {
        let site = &mut self.site;
        let mut event = site.pool.lend(entry.handle).ours();
        if event.status() == Status::Blocking {
            drop(event);
            effects.setback = site.blocking_io::<H>(entry.handle).err();
            if effects.setback.is_some() {
                return;
            }
            event = site.pool.lend(entry.handle).ours();
        }
        let Body::Message { message, .. } = &event.body else {
            unreachable!("kernel bug: a record is pending")
        };
        site.caller.handle::<H>(
            &mut site.pool,
            &mut site.lps[entry.lp as usize],
            &event.key,
            message,
            effects,
        );
    }

    /// Queues what a call made. `in_hand` counts the buffer of the event itself.
    #[inline(always)]
    fn file(&mut self, effects: &Effects, in_hand: u64) {
        let (site, mut next) = (&mut self.site, effects.children);
        while let Some(handle) = next {
            let (event, sibling) = site.pool.get_linked(handle, Link::Sibling).ours();
            // With one worker, an LP's id is its index.
            let entry = event.entry(handle);
            site.file(entry);
            next = sibling;
        }
        let queued = (site.pending.len() + site.outputs.len()) as u64;
        self.peak_buffers = self.peak_buffers.max(queued + in_hand + u64::from(effects.changes));
    }

    #[cold]
    fn fail(&mut self, handle: Handle, setback: Setback) {
        let site = &mut self.site;
        let entry = site.pool.get(handle).ours().entry(handle);
        site.fail(setback, site.lps[entry.lp as usize].id, entry.time);
        site.ending =
            Some(Ending { cut: site.pool.get(entry.handle).ours().key, kind: EndingKind::Failed });
    }
}
