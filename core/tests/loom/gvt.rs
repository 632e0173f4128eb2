//! Rounds of GVT against a message in flight.
//!
//! The first worker handles its one event, at `PARENT`, and so sends one at `CHILD` to the second,
//! who never handles it. Whatever the schedule, no verdict may pass `CHILD`.

use crate::{explore, memory, pools};
use valleywarp_arena::{Handle, Pool, PoolId};
use valleywarp_core::GvtAlgorithm::{self, Async, Barrier};
use valleywarp_core::internals::{Entry, Key, MailQueue, Member, Outbox, Report, Rounds, Tray};

const PARENT: u32 = 10;
const CHILD: u32 = 11;

/// It has the time in every field, so that a torn report shows.
fn key(time: u32) -> Key {
    Key { time: time.into(), depth: time, sender: time, sequence: time.into() }
}

/// The kernel's step, with at most one pending event.
struct Worker {
    member: Member<'static>,
    pool: Pool<'static, ()>,
    queue: &'static MailQueue<'static, Entry>,
    tray: Tray<'static, Entry>,
    pending: Option<u32>,
    verdicts: Vec<Key>,
}

impl Worker {
    fn team<const N: usize>(algorithm: GvtAlgorithm) -> [Self; N] {
        let memory = &mut memory();
        let rounds = Rounds::new(memory, N).unwrap();
        let queue = MailQueue::new(memory, 1).unwrap();
        let queue = &*memory.place(queue).unwrap();
        pools(memory, 0).map(|pool| Self {
            member: Member::new(rounds, pool.id(), algorithm),
            queue,
            tray: Tray::new(memory, 1).unwrap(),
            pending: (pool.id() == PoolId(0)).then_some(PARENT),
            verdicts: Vec::new(),
            pool,
        })
    }

    fn step(&mut self, handles_event: bool) {
        self.verdicts.extend(self.member.note().map(|verdict| verdict.minimum));
        if self.pool.id() == PoolId(1) && self.queue.collect(&mut self.tray, || ()) {
            self.pending = self.tray.items.pop().map(|entry| entry.time as u32);
        }
        if self.member.is_asked() {
            let minimum = self.pending.map_or(Key::INFINITY, key);
            self.member.report(Report { minimum, ..Report::NOTHING });
        }
        if handles_event && self.member.may_work() && self.pending == Some(PARENT) {
            self.pending = None;
            let mut outbox = Outbox::<_, 1>::default();
            let child = Entry { time: CHILD.into(), handle: Handle::from_index(0), lp: 0 };
            assert!(outbox.add(PoolId(1), child));
            outbox.flush(|_| self.queue, &self.pool, || ());
            self.member.posted(key(PARENT));
        }
        self.member.pause();
    }

    /// `r` asks for a round, `s` is a step, and `w` a step that handles the event.
    fn follow(mut self, script: &str) -> Self {
        for action in script.chars() {
            if action == 'r' { self.member.request() } else { self.step(action == 'w') }
        }
        self
    }
}

/// Runs a script for each worker on a thread of its own, and then more rounds on one thread.
fn race<const N: usize>(algorithm: GvtAlgorithm, preemptions: usize, scripts: [&'static str; N]) {
    explore(preemptions, move || {
        let team = Worker::team::<N>(algorithm).into_iter().zip(scripts);
        let spawn =
            |(worker, script): (Worker, _)| loom::thread::spawn(move || worker.follow(script));
        let threads: Vec<_> = team.map(spawn).collect();
        let mut team: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();

        let is_exact = |worker: &Worker| worker.verdicts.last() == Some(&key(CHILD));
        for turn in 0.. {
            assert!(turn < 16, "GVT never reaches the child");
            for worker in &mut team {
                worker.step(true);
                worker.member.request();
                let is_safe = |&verdict: &Key| verdict == key(PARENT) || verdict == key(CHILD);
                assert!(worker.verdicts.iter().all(is_safe), "wrong GVT: {:?}", worker.verdicts);
            }
            if team.iter().all(is_exact) {
                break;
            }
        }
        let first = &team[0].verdicts;
        assert!(team.iter().all(|other| other.verdicts.iter().zip(first).all(|(a, b)| a == b)));
    });
}

#[test]
fn mail_posted_against_the_start_of_a_round() {
    race(Async, 4, ["ws", "rs"]);
}

#[test]
fn mail_posted_as_a_third_worker_starts_a_round() {
    race(Async, 2, ["w", "s", "r"]);
}

#[test]
fn mail_posted_between_a_report_and_its_verdict() {
    race(Async, 3, ["rw", "ssrs"]);
}

#[test]
fn two_consecutive_asynchronous_rounds() {
    race(Async, 2, ["rssrws", "rssrss"]);
}

#[test]
fn mail_posted_on_the_way_to_the_barrier() {
    race(Barrier, 3, ["wss", "rsss"]);
}

#[test]
fn two_consecutive_barrier_rounds() {
    race(Barrier, 2, ["rsssrwss", "sssrsss"]);
}
