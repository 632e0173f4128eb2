//! Rounds of GVT against a message in flight.
//!
//! The first worker handles its one event, at `PARENT`, and so sends one at `CHILD` to the second,
//! who never handles it. Whatever the schedule, no result may pass `CHILD`.

use crate::{explore, memory, pools};
use valleywarp_arena::{Handle, Pool, PoolId};
use valleywarp_core::GvtAlgorithm::{self, Async, Barrier};
use valleywarp_core::internals::{Endpoint, Entry, Key, Keyed, LocalLp, Ordinal, Report, Shared};
use valleywarp_core::{Context, Init, Model, ModelError};

const PARENT: u32 = 10;
const CHILD: u32 = 11;

/// It has the time in every field, so that a torn report shows.
fn key(time: u32) -> Key {
    Key { time: Ordinal(time.into()), depth: time, sender: time, sequence: time.into() }
}

/// Stands in for a model and for a buffer's contents. The mail reads neither.
struct Unused;

impl Model for Unused {
    type Time = u64;
    type State = ();
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        unreachable!()
    }

    fn init(&self, _: &mut Init<Self>) -> Result<(), ModelError> {
        unreachable!()
    }

    fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
        unreachable!()
    }
}

impl Keyed for Unused {
    fn key(&self) -> &Key {
        unreachable!()
    }

    fn rank(&self) -> u32 {
        unreachable!()
    }

    fn entry(&self, _: Handle) -> Entry {
        unreachable!()
    }

    fn is_cancelled(&self) -> bool {
        unreachable!()
    }
}

/// The kernel's own endpoint, with at most one pending event.
struct Worker {
    mail: Endpoint<'static>,
    pool: Pool<'static, Unused>,
    pending: Option<u32>,
    results: Vec<Key>,
    /// It is the last to report, and publishes the result itself.
    is_gateway: bool,
}

impl Worker {
    fn team<const N: usize>(algorithm: GvtAlgorithm, scripts: [&str; N]) -> [Self; N] {
        let memory = &mut memory();
        let shared = Shared::new(memory, N, 0).unwrap();
        pools(memory, 0).map(|pool| Self {
            mail: Endpoint::new(memory, shared, pool.id(), algorithm, 0).unwrap(),
            pending: (pool.id() == PoolId(0)).then_some(PARENT),
            results: Vec::new(),
            is_gateway: scripts[pool.id().index()].contains('g'),
            pool,
        })
    }

    fn step(&mut self, handles_event: bool) {
        self.results.extend(self.mail.participant.poll().map(|result| result.minimum));
        let others = if self.is_gateway { self.mail.participant.others() } else { None };
        if self.pool.id() == PoolId(1) && self.mail.collect::<Unused>(&mut ()) {
            while let Some(entry) = self.mail.next_message(&self.pool) {
                self.pending = Some(entry.time.0 as u32);
            }
        }
        let own = Report { minimum: self.pending.map_or(Key::INFINITY, key), ..Report::NOTHING };
        if let Some((reports, highest)) = others {
            assert_eq!(highest, key(PARENT));
            self.mail.participant.conclude(own.merged(reports));
            self.results.push(own.merged(reports).minimum);
        } else if !self.is_gateway && self.mail.participant.is_asked() {
            self.mail.participant.publish_highest_processed(key(PARENT));
            self.mail.participant.report(own);
        }
        if handles_event && self.mail.participant.may_work() && self.pending == Some(PARENT) {
            self.pending = None;
            let child =
                Entry { time: key(CHILD).time, handle: Handle::from_index(0), lp: LocalLp(0) };
            self.mail.expect_sends_from(&key(PARENT));
            self.mail.send::<_, Unused>(PoolId(1), child, &self.pool, &mut ());
        }
        self.mail.finish_posting::<_, Unused>(&self.pool, &mut ());
        self.mail.participant.arrive_at_barrier();
    }

    /// `r` asks for a round, `s` is a step, `w` a step that handles the event, and `g` a gateway's
    /// step.
    fn follow(mut self, script: &str) -> Self {
        for action in script.chars() {
            if action == 'r' { self.mail.participant.request() } else { self.step(action == 'w') }
        }
        self
    }
}

/// Runs a script for each worker on a thread of its own, and then more rounds on one thread.
fn race<const N: usize>(algorithm: GvtAlgorithm, preemptions: usize, scripts: [&'static str; N]) {
    explore(preemptions, move || {
        let team = Worker::team(algorithm, scripts).into_iter().zip(scripts);
        let spawn =
            |(worker, script): (Worker, _)| loom::thread::spawn(move || worker.follow(script));
        let threads: Vec<_> = team.map(spawn).collect();
        let mut team: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();

        let is_exact = |worker: &Worker| worker.results.last() == Some(&key(CHILD));
        for turn in 0.. {
            assert!(turn < 16, "GVT never reaches the child");
            for worker in &mut team {
                worker.step(true);
                worker.mail.participant.request();
                let is_safe = |&result: &Key| result == key(PARENT) || result == key(CHILD);
                assert!(worker.results.iter().all(is_safe), "wrong GVT: {:?}", worker.results);
            }
            if team.iter().all(is_exact) {
                break;
            }
        }
        let first = &team[0].results;
        assert!(team.iter().all(|other| other.results.iter().zip(first).all(|(a, b)| a == b)));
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

#[test]
fn mail_posted_to_a_gateway_that_concludes_the_round() {
    race(Async, 3, ["wss", "rgg"]);
}

#[test]
fn two_consecutive_rounds_with_a_gateway() {
    race(Async, 2, ["rssrws", "ggrgg"]);
}
