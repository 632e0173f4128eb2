//! The hold model: take the first event, and put it back an exponential delay later.

use criterion::{BenchmarkId, Criterion};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Add;
use valleywarp_arena::{Handle, Memory, Pool, Pools, Quota};
use valleywarp_core::internals::{Entry, Key, Keyed, LocalLp, Ordinal, PendingSet};
use valleywarp_core::{LpId, LpRng, Queue, Time};

struct Event(Key);

impl Keyed for Event {
    fn key(&self) -> &Key {
        &self.0
    }

    fn rank(&self) -> u32 {
        0
    }

    fn entry(&self, handle: Handle) -> Entry {
        Entry { time: self.0.time, handle, lp: LocalLp(0) }
    }

    fn is_cancelled(&self) -> bool {
        false
    }
}

fn later(ordinal: Ordinal, rng: &mut LpRng) -> Ordinal {
    // Ordinals are within reach only by way of the trait `Time`.
    fn plus<T: Time + Add<Output = T>>(ordinal: Ordinal, delay: T) -> Ordinal {
        (T::from_ordinal(ordinal) + delay).to_ordinal().unwrap()
    }
    plus(ordinal, rng.exponential(1.0))
}

struct Hold<'a> {
    set: PendingSet<'a, f64, Event>,
    pool: Pool<'a, Event>,
    rng: LpRng,
}

impl<'a> Hold<'a> {
    fn new(memory: &mut Memory<'a>, queue: Queue, events: u32) -> Self {
        let pool = Pools::new(memory, events, Quota::new(64, 64)).unwrap().next().unwrap();
        let set = PendingSet::new(memory, queue, 4 * events as usize).unwrap();
        let mut hold = Self { set, pool, rng: LpRng::new(1, LpId(0)) };
        for sender in 0..events {
            let key = Key { sender, ..Key::start_of(later(Ordinal::ZERO, &mut hold.rng)) };
            let handle = hold.pool.allocate(Event(key)).ok().unwrap();
            hold.set.push(Event(key).entry(handle), &hold.pool);
        }
        hold
    }

    #[inline]
    fn hold(&mut self) {
        let first = self.set.pop(&self.pool).unwrap();
        // As the kernel does.
        if let Some(upcoming) = self.set.upcoming() {
            self.pool.prefetch(upcoming.handle);
        }
        let time = later(first.time, &mut self.rng);
        self.pool.get_mut(first.handle).unwrap().0.time = time;
        self.set.push(Entry { time, ..first }, &self.pool);
    }
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("hold, by pending events");
    for events in [1 << 10, 1 << 15, 1 << 20] {
        for (name, queue) in [("calendar", Queue::Calendar), ("skew heap", Queue::SkewHeap)] {
            let mut block = crate::block(512);
            let mut hold = Hold::new(&mut Memory::new(&mut block), queue, events);
            group.bench_function(BenchmarkId::new(name, events), |bencher| {
                bencher.iter(|| hold.hold());
            });
        }
        let rng = &mut LpRng::new(1, LpId(0));
        let mut heap: BinaryHeap<_> =
            (0..events).map(|lp| Reverse((later(Ordinal::ZERO, rng), lp))).collect();
        group.bench_function(BenchmarkId::new("BinaryHeap, for comparison", events), |bencher| {
            bencher.iter(|| {
                let Reverse((time, _)) = &mut *heap.peek_mut().unwrap();
                *time = later(*time, rng);
            });
        });
    }
}
